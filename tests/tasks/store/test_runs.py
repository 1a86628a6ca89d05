import contextlib

import pytest

from bmidas_core.errors import InputError
from bmidas_tasks.store.database import Database
from bmidas_tasks.store.fits import recorded_run
from bmidas_tasks.store.runs import runs_at, track_record

BACKFILL = {"start": "2011Q1", "end": "2011Q4"}
RUNS = {
    1: ("backtest", "a", BACKFILL),
    2: ("nowcast", "b", {}),
    3: ("path", "b", {}),
    4: ("backtest", "b", {}),
    5: ("backtest", "c", BACKFILL),
    6: ("backtest", "d", {"models": ["rw"]}),
    7: ("nowcast", "e", {"horizons": ["eve"]}),
    8: ("backtest", "e", {"horizons": ["eve"]}),
}


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    database = Database(tmp_path_factory.mktemp("runs"))
    for kind, invocation, options in RUNS.values():
        with recorded_run(database, "s", kind, None, {"options": options}, invocation):
            pass
    with contextlib.suppress(ZeroDivisionError), recorded_run(database, "s", "backtest", None, {}):
        raise ZeroDivisionError
    return database


def test_a_run_comes_with_the_others_of_its_command_and_no_later_ones(database):
    assert runs_at(database, "s", 1) == {"backtest": 1}
    assert runs_at(database, "s", 2) == runs_at(database, "s", 4) == {"nowcast": 2, "path": 3, "backtest": 4}
    assert runs_at(database, "s", 5) == {"nowcast": 2, "path": 3, "backtest": 5}
    assert runs_at(database, "s", 7) == {"nowcast": 7, "backtest": 8}
    with pytest.raises(InputError, match="run 9 did not finish"):
        runs_at(database, "s", 9)


@pytest.mark.parametrize(
    ("last", "leading", "own", "backfills"),
    [(1, None, 1, []), (4, None, 4, [1]), (6, None, 4, [6, 5]), (6, 6, 6, [5]), (9, None, 8, [6, 5])],
)
def test_backfills_stand_beside_the_studys_own_backtest_each_once(database, last, leading, own, backfills):
    first, others = track_record(database, "s", last, leading)
    assert (first.number, [run.number for run in others]) == (own, backfills)
