"""Which runs and fits are spent, and giving their room back."""

from contextlib import suppress
from datetime import datetime

import duckdb

from bmidas_core.errors import StoreError
from bmidas_tasks.atomic import whole_file
from bmidas_tasks.store.connections import connect
from bmidas_tasks.store.database import BUSY_SECONDS, Connection, Database
from bmidas_tasks.store.runs import track_record


def spent_runs(database: Database, cutoff: datetime) -> list[int]:
    """Old runs that did not finish, and old backtests that a later one has replaced in the report."""
    shown = set()
    for study, last in database.query("SELECT study, run FROM latest_runs WHERE kind = 'backtest'").to_numpy():
        own, backfills = track_record(database, study, last)
        shown |= {last, own.number, *(backfill.number for backfill in backfills)}
    # The last run stays whatever it is, or the next would take its number.
    sql = """SELECT run FROM runs WHERE started_at < ? AND (status <> 'done' OR kind = 'backtest')
             AND run < (SELECT max(run) FROM runs)"""
    return [run for run in database.query(sql, [cutoff])["run"].tolist() if run not in shown]


def spent_fits(database: Database, cutoff: datetime, runs: list[int]) -> list[str]:
    """Old fits that no run shows once `runs` are gone, except those that the next run would only make again.

    Those are the unexplained fits that others are built from, such as a pool's track record, which no run ever
    showed. Of them, the newest of each forecast stays, if it is by the same release as the newest fit of all.
    """
    sql = """
        WITH links AS (SELECT key, bool_and(list_contains($runs::INTEGER[], run)) AS spent FROM run_fits GROUP BY key),
        judged AS (
            SELECT key, created_at, coalesce(spent, (
                error IS NOT NULL OR explanation IS NOT NULL
                OR code_version <> arg_max(code_version, created_at) OVER ()
                OR created_at < max(created_at) OVER (PARTITION BY series, model, target, as_of, explanation IS NULL)
            )) AS spent
            FROM fits LEFT JOIN links USING (key)
        )
        SELECT key FROM judged WHERE spent AND created_at < $cutoff"""
    with database.reading() as connection:
        return [key for (key,) in connection.execute(sql, {"runs": runs, "cutoff": cutoff}).fetchall()]


def drop(database: Database, runs: list[int], fits: list[str]) -> None:
    with database.writing() as connection:
        for table in _tables_with(connection, "run"):
            connection.execute(f"DELETE FROM {table} WHERE run IN (SELECT unnest(?::INTEGER[]))", [runs])
        for table in _tables_with(connection, "key"):
            connection.execute(f"DELETE FROM {table} WHERE key IN (SELECT unnest(?::TEXT[]))", [fits])


def compact(database: Database) -> None:
    """DuckDB reuses the room of deleted rows but does not give it back, so the store is copied to a new file."""
    problem = f"{database.path} is whole, but could not be copied to shrink it"
    # A log outlives its connection only on a full disk, and must not be replayed on another file.
    if database.path.with_name(f"{database.path.name}.wal").exists():
        raise StoreError(f"{problem}: make some room on its disk first")
    quoted = str(database.path).replace("'", "''")
    with whole_file(database.path) as draft, connect(draft, False, BUSY_SECONDS) as connection:
        try:
            (copy,) = connection.execute("SELECT current_database()").fetchall()[0]
            connection.execute(f"ATTACH '{quoted}' AS original (TYPE duckdb, READ_ONLY)")
            connection.execute(f'COPY FROM DATABASE original TO "{copy}"')
            connection.execute("CHECKPOINT")
        except duckdb.Error as error:
            raise StoreError(f"{problem}: {error}") from None
        finally:
            with suppress(duckdb.Error):
                connection.execute("DETACH original")


def _tables_with(connection: Connection, column: str) -> list[str]:
    sql = "SELECT table_name FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_oid) WHERE column_name = ?"
    return [table for (table,) in connection.execute(sql, [column]).fetchall()]
