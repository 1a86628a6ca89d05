"""`bmidas prune`, on a home that real runs have filled."""

import os
import sqlite3
from contextlib import closing
from datetime import timedelta
from pathlib import Path

from bmidas_tasks.store.database import Database, now
from bmidas_tasks.store.pruning import prefect_history
from synthetic import write_study

KEPT_WHOLE = ("observations", "vintages", "vintage_series", "raw_files", "nowcast_history")


def test_prune_drops_replaced_work_and_nothing_that_is_shown(cli, tmp_path):
    study, database = write_study(tmp_path), Database(cli.home)
    study.write_text(study.read_text().replace('["agl-ss", "ar1", "rw"]', '["agl-ss", "rw"]'))
    cli("run", study, "--as-of", "2019-06-30", "--seed", "1")
    cli("run", study, "--as-of", "2019-09-30")
    (cli.home / "reports" / "toy-2019-06-30-run-1.html").touch()

    def shown():
        exports = {name: cli("export", name, study) for name in ("forecasts", "scores", "news", "inclusion")}
        return exports | {name: database.query(f"FROM {name} ORDER BY ALL").to_csv() for name in KEPT_WHOLE}

    def counts():
        return tuple(database.query("SELECT (SELECT count(*) FROM runs), (SELECT count(*) FROM fits)").iloc[0])

    before, (runs, fits), size = shown(), counts(), database.path.stat().st_size
    first_backtest = "FROM run_fits WHERE run = (SELECT min(run) FROM runs WHERE kind = 'backtest')"
    raw, replaced = sorted(cli.home.glob("raw/*")), len(database.query(first_backtest))
    cli("prune")
    assert f"{replaced} fits" in cli("prune", "--keep-days", "0", "--dry-run")
    assert (counts(), len(list(cli.home.glob("reports/*")))) == ((runs, fits), 3)

    cli("prune", "--keep-days", "0")
    assert counts() == (runs - 1, fits - replaced)
    assert (shown(), sorted(cli.home.glob("raw/*"))) == (before, raw)
    assert database.path.stat().st_size < size
    assert sorted(path.stem for path in cli.home.glob("reports/*")) == ["toy-2019-06-30", "toy-2019-09-30"]
    cli("report", study, "--run", "1")
    assert " 0 fits made" in cli("backtest", study, "--as-of", "2019-09-30")

    # A copy of the test server's database, which now has these runs.
    history = tmp_path / "prefect.db"
    with closing(sqlite3.connect(Path(os.environ["PREFECT_HOME"], "prefect.db"))) as live:
        live.execute("VACUUM INTO ?", [str(history)])
    size = history.stat().st_size
    assert prefect_history.prune(history, now() - timedelta(1), dry_run=False) == 0
    assert prefect_history.prune(history, now(), dry_run=False) >= 12
    with closing(sqlite3.connect(history)) as pruned:
        assert not pruned.execute("SELECT * FROM flow_run WHERE state_type = 'COMPLETED'").fetchall()
        assert not pruned.execute("PRAGMA foreign_key_check").fetchall()
        assert pruned.execute("SELECT * FROM flow").fetchall()
    assert history.stat().st_size < size


def test_prune_makes_no_home(cli):
    assert "nothing is stored" in cli("prune", code=1)
    assert not list(cli.home.iterdir())
