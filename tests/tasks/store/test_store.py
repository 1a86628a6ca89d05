import hashlib
import tempfile
from datetime import date
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bmidas_core.errors import StoreError
from bmidas_core.history.revisions import SeriesInfo
from bmidas_tasks.store import database as store
from bmidas_tasks.store.changes import Vintages
from bmidas_tasks.store.observations import Observations, Update, stored_history, write_update

CELLS = st.dictionaries(st.tuples(st.sampled_from("ab"), st.integers(1, 3)), st.sampled_from([1.0, 2.0]), min_size=1)


def add_vintage(database, day, cells):
    rows = pd.DataFrame([(name, pd.Timestamp(2000, 1, at), value) for (name, at), value in cells.items()])
    vintages = Vintages()
    vintages.add(day, rows.set_axis(["series", "date", "value"], axis=1))
    changes, infos = vintages.merged(*stored_history(database, "d")), {name: SeriesInfo("daily") for name, _ in cells}
    with database.writing() as connection:
        write_update(connection, Update("d", True, changes, {day: ("file", infos)}))


def as_of(observations, day):
    found = observations.as_of("d", day).items()
    return {(name, at.day): value for name, s in found for at, value in zip(s.dates.tolist(), s.values, strict=True)}


@settings(max_examples=12)
@given(st.lists(st.tuples(st.integers(1, 4), CELLS), min_size=3, max_size=5))
def test_any_order_of_arrival_gives_back_each_vintage_and_stores_only_changes(arrivals):
    with tempfile.TemporaryDirectory() as home:
        database = store.Database(Path(home))
        database.migrate()
        for month, cells in arrivals:
            add_vintage(database, date(2001, month, 1), cells)
        observations, previous, changed = Observations(database, ["d"]), {}, 0
        for month, cells in sorted(dict(arrivals).items()):
            assert as_of(observations, date(2001, month, 15)) == cells
            changed += sum(previous.get(key) != cells.get(key) for key in previous | cells)
            previous = cells
        assert len(stored_history(database, "d")[0]) == changed


def test_released_migrations_never_change():
    assert [hashlib.sha256(script.encode()).hexdigest()[:12] for script in store.MIGRATIONS[:2]] == [
        "2886c2168ff4",
        "4a4b8aba306d",
    ]


@pytest.fixture
def filled(tmp_path):
    database = store.Database(tmp_path)
    database.migrate()
    add_vintage(database, date(2001, 1, 1), {("a", 1): 1.0})
    return tmp_path


def test_an_older_store_is_backed_up_and_migrated(filled, monkeypatch):
    monkeypatch.setattr(store, "MIGRATIONS", [*store.MIGRATIONS, "ALTER TABLE observations ADD note TEXT"])
    found = store.Database(filled).query("SELECT value, note FROM observations")
    np.testing.assert_equal(found["value"].tolist(), [1.0])
    assert len(list(filled.glob("store-format-*.duckdb"))) == 1


def test_a_migration_that_fails_leaves_the_store_as_it_was(filled, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(store, "MIGRATIONS", [*store.MIGRATIONS, "DELETE FROM observations; SELECT missing"])
        with pytest.raises(duckdb.Error):
            store.Database(filled).migrate()
    assert len(store.Database(filled).query("FROM observations")) == 1


def test_a_newer_or_damaged_store_is_refused_untouched(filled):
    with store.Database(filled).writing() as connection:
        connection.execute("UPDATE store_format SET version = 99")
    with pytest.raises(StoreError, match=r"format 99.*upgrade"):
        store.Database(filled).migrate()
    (filled / "store.duckdb").write_bytes(b"not a database" * 1000)
    with pytest.raises(StoreError, match="cannot be opened"):
        store.Database(filled).migrate()
    assert (filled / "store.duckdb").read_bytes() == b"not a database" * 1000
