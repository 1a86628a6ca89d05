"""A disk that fills up leaves every file as it was, and the error names the file."""

import contextlib
import os
import re

import numpy as np
import pandas as pd
import pytest

from bmidas_core.errors import BmidasError
from bmidas_tasks.atomic import whole_file
from bmidas_tasks.report.export import write_table
from bmidas_tasks.store import database
from bmidas_tasks.store.archive import archive
from bmidas_tasks.store.database import Database

NOISE = pd.DataFrame({"value": np.random.default_rng(0).normal(size=100_000)})


@contextlib.contextmanager
def no_file_grows_past(size):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".tex"])
def test_an_export_that_does_not_fit_leaves_the_last_one(tmp_path, suffix):
    path = tmp_path / f"table{suffix}"
    write_table(NOISE[:3], path)
    before = path.read_bytes()
    with pytest.raises(BmidasError, match=re.escape(f"{path} cannot be written")), no_file_grows_past(2_000):
        write_table(NOISE[:1_000], path)
    assert (path.read_bytes(), os.listdir(tmp_path)) == (before, [path.name])


def test_a_raw_file_that_does_not_fit_leaves_no_stump(tmp_path):
    with pytest.raises(OSError, match="cannot be written"), no_file_grows_past(2_000):
        archive(tmp_path, bytes(10_000))
    assert os.listdir(tmp_path / "raw") == []


@pytest.mark.parametrize("name", ["home", "home?"] if os.name == "posix" else ["home"])
def test_a_store_that_cannot_grow_keeps_what_it_had_and_works_afterwards(tmp_path, name):
    store = Database(tmp_path / name)
    with store.writing() as connection:
        connection.execute("CREATE TABLE kept AS SELECT 1.5::DOUBLE AS value")

    def add_noise():
        with store.writing() as connection:
            database.insert(connection, "kept", NOISE)

    with pytest.raises(BmidasError, match=re.escape(f"{store.path} cannot be written")), no_file_grows_past(100_000):
        add_noise()
    assert list(store.query("FROM kept")["value"]) == [1.5]
    add_noise()
    assert len(store.query("FROM kept")) == len(NOISE) + 1
    assert os.listdir(tmp_path) == [name]


def test_a_store_is_not_migrated_without_its_whole_backup(tmp_path, monkeypatch):
    Database(tmp_path).migrate()
    version = len(database.MIGRATIONS)
    monkeypatch.setattr(database, "MIGRATIONS", [*database.MIGRATIONS, "CREATE TABLE later (a INTEGER)"])
    backup = tmp_path / f"store-format-{version}.duckdb"
    with pytest.raises(BmidasError, match=re.escape(f"{backup} cannot be")), no_file_grows_past(20_000):
        Database(tmp_path).migrate()
    assert not backup.exists()
    before = (tmp_path / "store.duckdb").read_bytes()
    Database(tmp_path).migrate()
    assert backup.read_bytes() == before


@pytest.mark.skipif(os.name != "posix", reason="links and modes differ on Windows")
def test_a_link_stays_a_link_and_a_private_file_stays_private(tmp_path):
    target, link = tmp_path / "target.txt", tmp_path / "link.txt"
    target.touch(0o600)
    link.symlink_to(target)
    with whole_file(link) as draft:
        draft.write_bytes(b"new")
    assert (link.is_symlink(), target.read_bytes(), target.stat().st_mode & 0o777) == (True, b"new", 0o600)


def test_a_file_that_is_open_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(13, "in use")], os.replace

    def replace_as_on_windows(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(os, "replace", replace_as_on_windows)
    with whole_file(tmp_path / "report.html") as draft:
        draft.write_bytes(b"new")
    assert (tmp_path / "report.html").read_bytes() == b"new"
