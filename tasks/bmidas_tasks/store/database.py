"""Opening the store: short connections and format migrations."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import UTC, datetime
from fnmatch import fnmatch
from importlib import resources
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
from filelock import FileLock

from bmidas_core.errors import StoreError
from bmidas_tasks.atomic import whole_file
from bmidas_tasks.store import connections

Connection = connections.Connection
SETTINGS = connections.SETTINGS


def _migration_scripts() -> list[str]:
    folder = resources.files("bmidas_tasks.store")
    count = sum(fnmatch(file.name, "format_*.sql") for file in folder.iterdir())
    return [(folder / f"format_{number}.sql").read_text("utf-8") for number in range(1, count + 1)]


# Each script takes the store from the format before it. A released script never changes.
MIGRATIONS = _migration_scripts()
BUSY_SECONDS = 60


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def insert(connection: Connection, table: str, rows: pd.DataFrame, **constants: Any) -> None:
    if len(rows):
        connection.register("incoming", rows.assign(**constants))
        connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming")
        connection.unregister("incoming")


class Database:
    """DuckDB lets one process write and then none read, so no connection outlives one step."""

    def __init__(self, home: Path) -> None:
        self.home, self.path = home, home / "store.duckdb"
        self._current = False

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> pd.DataFrame:
        with self.reading() as connection:
            return connection.execute(sql, parameters).df()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """Opening the file takes some 10 ms, which reads nested in this one share. Nothing can write meanwhile."""
        if not self.path.exists():
            raise StoreError(f"nothing is stored in {self.home} yet; run a study first, or set --home")
        with self._connect(self.path, read_only=True) as connection:
            self._current = self._current or self._version(connection) == len(MIGRATIONS)
            if self._current:
                yield connection
                return
        self.migrate()
        with self._connect(self.path, read_only=True) as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction: all of it is stored, or none."""
        self.migrate()
        with self._connect(self.path, read_only=False) as connection:
            connection.begin()
            yield connection
            connection.commit()

    def migrate(self) -> None:
        if self._current:
            return
        if not self.path.exists() or self._stored_version() < len(MIGRATIONS):
            self.home.mkdir(parents=True, exist_ok=True)
            # Commands that only read migrate too, and they do not hold the run's lock.
            with FileLock(self.home / "format.lock"):
                if self.path.exists():
                    self._upgrade()
                else:
                    self._create()
        self._current = True

    def _create(self) -> None:
        with whole_file(self.path) as draft, self._connect(draft, read_only=False) as connection:
            connection.execute("CREATE TABLE store_format AS SELECT 0 AS version")
            _apply(connection, 0)
            connection.execute("CHECKPOINT")

    def _upgrade(self) -> None:
        with self._connect(self.path, read_only=False) as connection:
            version = self._version(connection)
            connection.execute("CHECKPOINT")
        if version == len(MIGRATIONS):
            return
        # Copied while closed: opening the file by other means would drop DuckDB's lock on it.
        with whole_file(self.home / f"store-format-{version}.duckdb") as backup:
            shutil.copyfile(self.path, backup)
        with self._connect(self.path, read_only=False) as connection:
            _apply(connection, version)

    def _stored_version(self) -> int:
        with self._connect(self.path, read_only=True) as connection:
            return self._version(connection)

    def _version(self, connection: Connection) -> int:
        try:
            version = connection.execute("SELECT version FROM store_format").fetchall()[0][0]
        except duckdb.CatalogException:
            raise StoreError(f"{self.path} is not a bmidas store") from None
        if version > len(MIGRATIONS):
            raise StoreError(
                f"{self.path} has format {version}; this release reads up to {len(MIGRATIONS)}: upgrade bmidas"
            )
        return version

    def _connect(self, path: Path, read_only: bool) -> AbstractContextManager[Connection]:
        return connections.connect(path, read_only, BUSY_SECONDS)


def _apply(connection: Connection, version: int) -> None:
    connection.begin()
    for script in MIGRATIONS[version:]:
        connection.execute(script)
    connection.execute("UPDATE store_format SET version = ?", [len(MIGRATIONS)])
    connection.commit()
