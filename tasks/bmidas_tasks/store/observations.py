"""Writing datasets, and reading them as of a day."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import duckdb
import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats
from bmidas_core.design.calendar import as_days
from bmidas_schemas.snapshot import SeriesInfo
from bmidas_tasks.store.database import SETTINGS, Connection, Database, insert, now


class Binding(NamedTuple):
    """Where one of a study's sources is stored. `stale` says why its last download failed."""

    source: str
    dataset: str
    downloaded: bool
    checked_on: date
    stale: str | None = None


@dataclass
class Update:
    """New vintages of a dataset. `changes` replaces the stored ones from the first of them on."""

    dataset: str
    dated: bool
    changes: pd.DataFrame
    vintages: dict[date, tuple[str, dict[str, SeriesInfo]]]
    raw_files: dict[str, str] = field(default_factory=dict)


class Stored(NamedTuple):
    dates: Days
    values: Floats
    info: SeriesInfo


def bindings(database: Database, study: str) -> list[Binding]:
    with database.reading() as connection:
        rows = connection.execute(
            "SELECT * EXCLUDE (study) FROM study_sources WHERE study = ? ORDER BY dataset", [study]
        )
        return [Binding(*row) for row in rows.fetchall()]


def stored_checksums(database: Database, dataset: str) -> dict[str, str]:
    """The checksum under which each file name was last stored."""
    sql = "SELECT name, arg_max(checksum, stored_at) FROM raw_files WHERE dataset = ? GROUP BY name"
    with database.reading() as connection:
        return dict(connection.execute(sql, [dataset]).fetchall())


def stored_history(database: Database, dataset: str) -> tuple[pd.DataFrame, list[date]]:
    with database.reading() as connection:
        changes = connection.execute("SELECT * EXCLUDE (dataset) FROM observations WHERE dataset = ?", [dataset]).df()
        days = connection.execute("SELECT known_on FROM vintages WHERE dataset = ?", [dataset]).fetchall()
    return changes, [day for (day,) in days]


def last_date(database: Database, dataset: str) -> date:
    sql = "SELECT max(date) FROM observations_as_of(?, DATE '9999-12-31')"
    with database.reading() as connection:
        return connection.execute(sql, [dataset]).fetchall()[0][0]


def write_update(connection: Connection, update: Update) -> None:
    dataset, days = update.dataset, list(update.vintages)
    connection.execute("INSERT OR IGNORE INTO datasets VALUES (?, ?)", [dataset, update.dated])
    connection.execute("DELETE FROM observations WHERE dataset = ? AND known_on >= ?", [dataset, min(days)])
    for table in ("vintages", "vintage_series"):
        connection.execute(f"DELETE FROM {table} WHERE dataset = ? AND list_contains(?, known_on)", [dataset, days])
    files = [(day, file) for day, (file, _) in update.vintages.items()]
    series = [
        (day, name, info.frequency, info.transform, info.description)
        for day, (_, infos) in update.vintages.items()
        for name, info in infos.items()
    ]
    columns = ["known_on", "series", "frequency", "transform", "description"]
    insert(connection, "observations", update.changes, dataset=dataset)
    insert(connection, "vintages", pd.DataFrame(files, columns=["known_on", "file"]), dataset=dataset)
    insert(connection, "vintage_series", pd.DataFrame(series, columns=columns), dataset=dataset)
    raw = pd.DataFrame(update.raw_files.items(), columns=["name", "checksum"])
    insert(connection, "raw_files", raw, dataset=dataset, stored_at=now())


def replace_study_rows(connection: Connection, table: str, study: str, rows: pd.DataFrame) -> None:
    connection.execute(f"DELETE FROM {table} WHERE study = ?", [study])
    insert(connection, table, rows, study=study)


class Observations:
    """Some datasets copied into an in-memory DuckDB, where as-of queries hold no lock on the store.

    `updates` are applied to the copy alone, so that they can be checked before they are stored.
    """

    def __init__(self, database: Database, datasets: Iterable[str], updates: Iterable[Update] = ()) -> None:
        memory = self._memory = duckdb.connect(config=SETTINGS | {"threads": 1})
        wanted = list(datasets)
        with database.reading() as connection:
            for table in ("datasets", "vintages", "raw_files", "vintage_series", "observations"):
                sql = f"SELECT * FROM {table} WHERE list_contains(?::TEXT[], dataset)"
                memory.from_arrow(connection.sql(sql, params=[wanted]).to_arrow_table()).create(table)
            macro = "SELECT macro_definition FROM duckdb_functions() WHERE function_name = 'observations_as_of'"
            memory.execute(
                f"CREATE MACRO observations_as_of(wanted, day) AS TABLE {connection.execute(macro).fetchall()[0][0]}"
            )
        memory.execute("ALTER TABLE datasets ADD PRIMARY KEY (dataset)")
        for update in updates:
            write_update(memory, update)
        self.dated: dict[str, bool] = dict(memory.execute("SELECT * FROM datasets").fetchall())
        self.vintages: dict[str, dict[date, str]] = {dataset: {} for dataset in wanted}
        for dataset, day, file in memory.execute("SELECT * FROM vintages ORDER BY known_on").fetchall():
            self.vintages[dataset][day] = file

    def names(self, dataset: str) -> list[str]:
        sql = "SELECT DISTINCT series FROM vintage_series WHERE dataset = ? ORDER BY series"
        return [name for (name,) in self._memory.execute(sql, [dataset]).fetchall()]

    def as_of(self, dataset: str, vintage: date, only: str | None = None) -> dict[str, Stored]:
        """A vintage as it was published, in the order of the series' names."""
        chosen = {"dataset": dataset, "day": vintage}
        infos = self._memory.execute(
            """SELECT series, frequency, transform, description FROM vintage_series
               WHERE dataset = $dataset AND known_on <= $day AND series = coalesce($only, series)
               QUALIFY known_on = max(known_on) OVER (PARTITION BY series) ORDER BY series""",
            chosen | {"only": only},
        ).fetchall()
        rows = self._memory.execute(
            """SELECT number, date, value FROM observations_as_of($dataset, $day)
               JOIN (SELECT unnest($names::TEXT[]) AS series, unnest(range(len($names::TEXT[]))) AS number)
               USING (series)
               WHERE series = coalesce($only, series) ORDER BY number, date""",
            chosen | {"only": only, "names": [name for name, *_ in infos]},
        ).fetchnumpy()
        ends = np.searchsorted(rows["number"], np.arange(1, len(infos)))
        dates, values = np.split(as_days(rows["date"]), ends), np.split(np.asarray(rows["value"], float), ends)
        found = zip(infos, dates, values, strict=False)
        return {name: Stored(own, numbers, SeriesInfo(*info)) for (name, *info), own, numbers in found if len(own)}

    def extending_vintages(self, dataset: str, series: str) -> list[date]:
        """The vintages in which some observation of the series first appears."""
        sql = """SELECT DISTINCT min(known_on) AS day FROM observations
                 WHERE dataset = ? AND series = ? AND value IS NOT NULL GROUP BY date ORDER BY day"""
        return [day for (day,) in self._memory.execute(sql, [dataset, series]).fetchall()]
