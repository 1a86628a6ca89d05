"""Short connections to a DuckDB file, which wait for their turn."""

import os
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
from filelock import FileLock

from bmidas_core.errors import StoreError
from bmidas_tasks.atomic import whole_file

Connection = duckdb.DuckDBPyConnection

SETTINGS: dict[str, Any] = {"autoinstall_known_extensions": False, "storage_compatibility_version": "v1.0.0"}
# What DuckDB says of a file that is in use: by another process on POSIX and on Windows, and by this process.
_SIGNS_OF_USE = ("set lock", "another process", "already open", "file handle conflict", "already attached")
_DISK_FAULTS = (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException)


class _BusyError(Exception):
    """The file is in use, and may be free in a moment."""


class _Engine:
    """A DuckDB instance that attaches one file while it is used. That takes a fifth of the time of a new instance."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._instance: Connection | None = None
        self._lock = threading.Lock()
        self._users = 0
        self._read_only = True

    def open(self, read_only: bool) -> Connection:
        with self._lock:
            if self._instance is None:
                # Without a folder of its own, it would spill into the working directory.
                self._instance = duckdb.connect(config=SETTINGS | {"temp_directory": f"{self._path}.tmp"})
            if not self._users:
                self._attach(self._instance, read_only)
            elif read_only != self._read_only:
                raise _BusyError("another connection of this process has it open")
            connection = self._instance.cursor()
            connection.execute("USE store")
            self._users += 1
            return connection

    def close(self, connection: Connection) -> None:
        with self._lock:
            connection.close()
            self._users -= 1
            if self._instance is not None and not self._users:
                try:
                    self._instance.execute("DETACH store")
                except duckdb.Error:
                    # A full disk spoils the instance. What was committed is in the file or in its log.
                    self._instance.close()
                    self._instance = None

    def _attach(self, instance: Connection, read_only: bool) -> None:
        mode = "READ_ONLY" if read_only else "READ_WRITE"
        quoted = str(self._path).replace("'", "''")
        try:
            instance.execute(f"ATTACH '{quoted}' AS store (TYPE duckdb, {mode})")
        except duckdb.Error as error:
            if any(sign in str(error) for sign in _SIGNS_OF_USE):
                raise _BusyError(str(error)) from None
            instance.close()
            self._instance = None
            raise StoreError(f"{self._path} cannot be opened: {error}") from None
        self._read_only = read_only


_engine_of = lru_cache(maxsize=4)(_Engine)


def connect(path: Path, read_only: bool, patience_seconds: float) -> AbstractContextManager[Connection]:
    path = path.resolve()
    if os.sep != "\\" and "\\" in str(path):
        raise StoreError(f"{path.parent}: DuckDB cannot use a folder with a backslash in its name; choose another home")
    if "?" in str(path) and not read_only:
        return _connect_to_copy(path, patience_seconds)
    return _connect_in_place(path, read_only, patience_seconds)


@contextmanager
def _connect_to_copy(path: Path, patience_seconds: float) -> Iterator[Connection]:
    """DuckDB takes a question mark for the start of a URL's query, and would write its log outside the folder."""
    with FileLock(path.with_name("copy.lock"), timeout=patience_seconds), TemporaryDirectory() as folder:
        copy = Path(folder, path.name)
        with whole_file(path) as draft:
            if path.exists():
                shutil.copyfile(path, copy)
            with _connect_in_place(copy, False, patience_seconds) as connection:
                yield connection
                connection.execute("CHECKPOINT")
            shutil.copyfile(copy, draft)


@contextmanager
def _connect_in_place(path: Path, read_only: bool, patience_seconds: float) -> Iterator[Connection]:
    engine = _engine_of(path)
    deadline = time.monotonic() + patience_seconds
    while True:
        try:
            connection = engine.open(read_only)
            break
        except _BusyError as error:
            if time.monotonic() > deadline:
                raise StoreError(f"{path} has been held by another program for {patience_seconds} s: {error}") from None
            time.sleep(0.03)
    try:
        yield connection
    except _DISK_FAULTS as error:
        raise StoreError(f"{path} cannot be {'read' if read_only else 'written'}: {error}") from None
    finally:
        engine.close(connection)
