"""Storing a backtest's evaluation under a digest of its inputs, so that an unchanged one is not worked out again."""

from collections.abc import Mapping

import pandas as pd

from bmidas_tasks.store.database import Database, insert

_TABLES = ("run_losses", "run_scores", "run_tests", "run_comparisons")


def write_evaluation(database: Database, run: int, digest: str, tables: Mapping[str, pd.DataFrame]) -> None:
    with database.writing() as connection:
        for table in _TABLES:
            connection.execute(f"DELETE FROM {table} WHERE run = ?", [run])
            insert(connection, table, tables[table], run=run)
        connection.execute("UPDATE runs SET evaluation = ? WHERE run = ?", [digest, run])


def reuse_evaluation(database: Database, run: int, digest: str) -> bool:
    """Give the run a stored evaluation with that digest, if there is one."""
    holders = database.query("SELECT run FROM runs WHERE evaluation = ?", [digest])["run"].tolist()
    if holders and run not in holders:
        with database.writing() as connection:
            for table in _TABLES:
                connection.execute(f"DELETE FROM {table} WHERE run = ?", [run])
                copy = f"INSERT INTO {table} SELECT * REPLACE (? AS run) FROM {table} WHERE run = ?"
                connection.execute(copy, [run, holders[0]])
            connection.execute("UPDATE runs SET evaluation = ? WHERE run = ?", [digest, run])
    return bool(holders)
