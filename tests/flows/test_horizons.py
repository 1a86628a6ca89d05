"""Horizons on any day, backfills and earlier runs, through the commands."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bmidas_core import plots
from bmidas_tasks import scoring
from synthetic import edit_csv, write_study

LATE = "lag_days = 45, released = { 2018Q4 = 2019-03-02 }"


@pytest.fixture(scope="module")
def weekly(new_cli, tmp_path_factory):
    """A run at weekly horizons (nowcast 1, backtest 3), then a backfill (4). One release is late, on a Saturday."""
    cli, study = new_cli(), write_study(tmp_path_factory.mktemp("study"))
    text = study.read_text("utf-8").replace("lag_days = 30", LATE).replace('"agl-ss", "ar1"', '"ar1"')
    text = text.replace(
        'start = "2018Q1", horizons = ["0", "1/3"]', 'start = "2018Q4", horizons = ["2/3", "eve", "weekly"]'
    )
    study.write_text(text, "utf-8")
    cli("run", study)
    cli("backtest", study, "--start", "2011Q1", "--end", "2011Q4", "--horizons", "0")
    return cli, study


def exported(cli, study, name, run):
    cli("export", name, study, "--run", run, "--output", cli.home / "table.csv")
    return pd.read_csv(cli.home / "table.csv", dtype={"horizon": str})


def test_forecasts_and_scores_go_by_days_to_the_true_release(weekly):
    forecasts, scores, tests = (exported(*weekly, name, 3) for name in ("forecasts", "scores", "tests"))
    own = forecasts[forecasts["model"] == "ar1"]
    eve = own[own["horizon"] == "eve"]
    assert eve["as_of"].tolist() == ["2019-03-01", "2019-05-14", "2019-08-13", "2019-11-13"]
    assert own[own["as_of"] == "2019-03-01"].query("target == '2018Q4'")["horizon"].tolist() == ["eve", "1w"]
    releases = pd.to_datetime(own["as_of"]) + pd.to_timedelta(own["days_to_release"], "D")
    assert set(releases.astype(str)) == {"2019-03-02", "2019-05-15", "2019-08-14", "2019-11-14"}
    errors = ((own["mean"] - own["actual"]) ** 2).groupby(own["horizon"])
    scores = scores[scores["model"] == "ar1"].set_index("horizon")
    assert scores["n"].to_dict() == errors.size().to_dict()
    np.testing.assert_allclose(scores["rmsfe"], errors.mean()[scores.index] ** 0.5)
    # At the end of a quarter's first month, the quarter before it is still unpublished.
    assert tests.groupby("horizon")["steps"].max()[["eve", "2/3"]].tolist() == [1, 2]


def test_a_backfill_adds_to_the_record_and_earlier_runs_stay_readable(weekly):
    cli, study = weekly
    assert set(cli.table("forecasts", study)["target"].str[:4]) == {"2011"}
    assert re.findall(r"^ *(\d+) +toy +(\w+)", cli("status"), re.M) == [
        ("4", "backtest"),
        ("3", "backtest"),
        ("1", "nowcast"),
    ]
    page = Path(cli("report", study).split()[-1]).read_text("utf-8")
    for expected in ("Forecasts of 2018Q4 to 2019Q3", "Error by days to the release", "2011Q1 to 2011Q4, run 4"):
        assert expected in page
    assert "Forecasts of 2011Q1 to 2011Q4" in Path(cli("report", study, "--run", 4).split()[-1]).read_text("utf-8")
    assert "there is no run 7" in cli("export", "scores", study, "--run", 7, code=1)


def test_a_repeat_neither_scores_nor_draws_again_but_a_revised_outcome_does(cli, tmp_path, monkeypatch):
    study = write_study(tmp_path)
    cli("run", study, "--models", "ar1,rw")
    first = cli.table("scores", study)
    with monkeypatch.context() as patch:
        patch.delattr(scoring, "evaluate_fits")
        patch.delattr(plots, "Figure")
        cli("run", study, "--models", "ar1,rw")
    pd.testing.assert_frame_equal(cli.table("scores", study), first, check_exact=True)
    charts = (cli.home / "charts/toy.json").read_bytes()
    # No backtest forecast saw this value, so every key stays the same.
    edit_csv(
        tmp_path / "quarterly.csv", lambda table: table.mul(np.where(table.index == "2019-09-30", 1.01, 1), axis=0)
    )
    assert " 0 fits made" in cli("backtest", study, "--models", "ar1,rw")
    assert (cli.table("scores", study)["rmsfe"] != first["rmsfe"]).all()
    cli("report", study, "--run", 7)
    assert (cli.home / "charts/toy.json").read_bytes() != charts
