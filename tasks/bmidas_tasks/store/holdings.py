"""What a dataset already holds, which decides what is still to be fetched."""

from datetime import date

from bmidas_tasks.store.database import Database


def vintage_files(database: Database | None, dataset: str) -> dict[date, str]:
    """The file that each vintage came from."""
    if database is None:
        return {}
    with database.reading() as connection:
        return dict(connection.execute("SELECT known_on, file FROM vintages WHERE dataset = ?", [dataset]).fetchall())


def latest_series(database: Database, dataset: str) -> set[str]:
    """The names in the last vintage."""
    sql = "SELECT series FROM vintage_series WHERE dataset = ? QUALIFY known_on = max(known_on) OVER ()"
    with database.reading() as connection:
        return {name for (name,) in connection.execute(sql, [dataset]).fetchall()}
