"""Storing fits, the runs that point to them, and their evaluations."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from bmidas_core.predictive import Mixture
from bmidas_schemas.tables import FITS
from bmidas_tasks.store.database import Database, insert, now

_NUMBERS = ["mean", "sd", "q05", "q16", "q50", "q84", "q95", "p_negative", "half_spread"]


def pack(mixture: Mixture) -> bytes:
    return np.array([mixture.means, mixture.sds, mixture.weights], "<f8").tobytes()


def unpack(blob: bytes) -> Mixture:
    return Mixture(*np.frombuffer(blob, "<f8").reshape(3, -1))


def finished_keys(database: Database) -> set[str]:
    """Failed fits are left out, so they are tried again."""
    return set(database.query("SELECT key FROM fits WHERE error IS NULL")["key"])


def write_fits(database: Database, records: Sequence[dict[str, Any]]) -> None:
    if not records:
        return
    fits = pd.DataFrame(records)
    fits = FITS.validate(fits.assign(**fits.reindex(columns=_NUMBERS).astype(float)))
    inclusion = pd.DataFrame(
        [(record["key"], *row) for record in records for row in record["inclusion"]],
        columns=["key", "series", "probability", "selected"],
    )
    with database.writing() as connection:
        if failed := connection.execute("SELECT key FROM fits WHERE error IS NOT NULL").fetchall():
            retried = list({key for (key,) in failed} & set(fits["key"]))
            connection.execute("DELETE FROM fits WHERE list_contains(?::TEXT[], key)", [retried])
        insert(connection, "fits", fits.drop(columns="inclusion"), created_at=now())
        insert(connection, "fit_inclusion", inclusion)


@contextmanager
def recorded_run(
    database: Database, study: str, kind: str, as_of: date | None, settings: Any, invocation: str | None = None
) -> Iterator[int]:
    """A run shows in the views only once it is done. The caller holds the run lock."""
    with database.writing() as connection:
        connection.execute("UPDATE runs SET status = 'interrupted' WHERE status = 'running'")
        run = connection.execute("SELECT coalesce(max(run), 0) + 1 FROM runs").fetchall()[0][0]
        row = [run, study, kind, as_of, json.dumps(settings, default=str), now(), invocation]
        connection.execute(
            """INSERT INTO runs (run, study, kind, as_of, settings, started_at, invocation, status)
               VALUES (?, ?, ?, ?, ?, ?, ?, 'running')""",
            row,
        )
    status = "interrupted"
    try:
        yield run
        status = "done"
    except Exception:
        status = "failed"
        raise
    finally:
        with database.writing() as connection:
            connection.execute("UPDATE runs SET status = ?, finished_at = ? WHERE run = ?", [status, now(), run])


def replace_run_rows(database: Database, run: int, tables: Mapping[str, pd.DataFrame]) -> None:
    with database.writing() as connection:
        for table, rows in tables.items():
            connection.execute(f"DELETE FROM {table} WHERE run = ?", [run])
            insert(connection, table, rows, run=run)


def run_rows(database: Database, run: int, densities: bool = True) -> pd.DataFrame:
    """A run's fits with today's outcomes. The `mixture` column is nearly all of their size, and may be left out."""
    return database.query(
        f"""SELECT fits.* {"" if densities else "EXCLUDE (mixture)"}, position, data_kind, horizon, days_to_release,
               component, if(component IS NULL, outcomes.actual, component_outcomes.actual) AS actual
           FROM runs JOIN run_fits USING (run) JOIN fits USING (key) LEFT JOIN outcomes USING (study, target)
               LEFT JOIN component_outcomes USING (study, component, target)
           WHERE run = ? ORDER BY position, horizon_rank, horizon_months, target""",
        [run],
    )


def packed_densities(database: Database, keys: Sequence[str]) -> dict[str, bytes]:
    sql = "SELECT key, mixture FROM fits WHERE error IS NULL AND key IN (SELECT unnest(?::TEXT[]))"
    with database.reading() as connection:
        return dict(connection.execute(sql, [keys]).fetchall())


def has_components(database: Database, keys: Sequence[str]) -> bool:
    sql = "SELECT count(components) AS found FROM fits WHERE key IN (SELECT unnest(?::TEXT[]))"
    return bool(database.query(sql, [keys])["found"][0])


def total_failure(database: Database, run: int) -> str | None:
    """The last error, if no fit of the run succeeded."""
    sql = """SELECT error FROM run_fits JOIN fits USING (key)
             WHERE run = ? AND component IS NULL ORDER BY as_of DESC"""
    errors = database.query(sql, [run])["error"]
    return errors[0] if errors.notna().all() else None


def recent_runs(database: Database, study: str | None, count: int = 10) -> pd.DataFrame:
    return database.query(
        """SELECT run, study, kind, status, as_of, started_at, finished_at,
               (SELECT count(*) FROM run_fits WHERE run_fits.run = runs.run AND component IS NULL) AS forecasts,
               (SELECT count(*) FROM fits WHERE created_at BETWEEN started_at AND coalesce(finished_at, (
                   SELECT coalesce(min(later.started_at), TIMESTAMP '9999-01-01')
                   FROM runs later WHERE later.run > runs.run
               ))) AS fitted
           FROM runs WHERE study = coalesce(?, study) AND kind <> 'path' ORDER BY run DESC LIMIT ?""",
        [study, count],
    )


def studies(database: Database) -> list[str]:
    return database.query("SELECT DISTINCT study FROM study_sources ORDER BY study")["study"].tolist()


def outside_forecasts(database: Database, study: str) -> pd.DataFrame:
    return database.query("SELECT * EXCLUDE (study) FROM outside_forecasts WHERE study = ? ORDER BY ALL", [study])


def published(database: Database, study: str, model: str, target: str) -> pd.DataFrame:
    """Nowcasts of one target, the last for each as-of date."""
    return database.query(
        """SELECT as_of, key, data_kind, settings, seed FROM run_forecasts
           WHERE study = ? AND model = ? AND target = ? AND kind = 'nowcast' AND error IS NULL
           QUALIFY run = max(run) OVER (PARTITION BY as_of) ORDER BY as_of""",
        [study, model, target],
    )


def simulations(database: Database, settings: str) -> pd.DataFrame:
    return database.query("SELECT * EXCLUDE (settings) FROM simulations WHERE settings = ? ORDER BY ALL", [settings])


def write_simulations(database: Database, settings: str, rows: Sequence[dict[str, Any]]) -> None:
    with database.writing() as connection:
        insert(connection, "simulations", pd.DataFrame(rows), settings=settings)
