"""The headline averaged with outside forecasts."""

import numpy as np
import pandas as pd
import pytest

from bmidas_core.errors import BmidasWarning, InputError
from bmidas_flows import open_study
from bmidas_schemas.study import Benchmark
from bmidas_tasks.sources.outside import as_published

QUARTERS = pd.period_range("2005Q1", "2019Q3", freq="Q")
GROWTH = pd.Series(np.random.default_rng(0).normal(2, 1, len(QUARTERS)), QUARTERS)
STUDY = """
name = "others"
models = ["blend", "ar1", "rw"]
target = { series = "growth", transform = "level" }
sources = [{ name = "gdp", files = ["gdp.csv"], lag_days = 30 }]
benchmarks = [{ name = "Sharp", files = ["sharp.csv"] }, { name = "Wild", files = ["wild.csv"], optional = true }]
"""


def forecasts_of(sd, days_before_the_end, seed):
    values = GROWTH + np.random.default_rng(seed).normal(0, sd, len(GROWTH))
    days = QUARTERS.end_time.normalize() - pd.Timedelta(days=days_before_the_end)
    return pd.DataFrame({"made_on": days, "target": QUARTERS, "value": values.to_numpy()})


SHARP, WILD = forecasts_of(0.1, 0, 1), forecasts_of(3, 10, 2)


def study_with(folder, text=STUDY, **tables):
    folder.mkdir(exist_ok=True)
    GROWTH.rename("growth").to_csv(folder / "gdp.csv", index_label="date")
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def last_forecasts(folder, **tables):
    record = open_study(study_with(folder, **tables)).backtest(
        "consensus,ar1", start="2019Q3", horizons=0, progress=False
    )
    assert "consensus uses outside forecasts, and is not our own record" in repr(record)
    return record.forecasts.set_index("model")


pytestmark = pytest.mark.filterwarnings("ignore:models. blend cannot be made")


def test_it_leans_on_whoever_has_been_right_and_builds_on_the_first_model_that_can_be_made(tmp_path):
    rows = last_forecasts(tmp_path, sharp=SHARP, wild=WILD)
    weights = rows.loc["consensus", ["weight_ar1", "weight_Sharp", "weight_Wild"]].to_numpy(float)
    assert weights == pytest.approx([0, 1, 0], abs=0.06)
    members = [rows["mean"]["ar1"], SHARP["value"].iloc[-1], WILD["value"].iloc[-1]]
    assert rows["mean"]["consensus"] == pytest.approx(weights @ members)
    assert rows["sd"]["consensus"] < 0.7 * rows["sd"]["ar1"]


def test_only_the_last_figure_published_by_each_day_counts(tmp_path):
    others = [forecasts_of(5, days, 3) for days in (-1, 1)]
    clean, more = (
        last_forecasts(tmp_path / str(len(rows)), sharp=pd.concat(rows)) for rows in ([SHARP], [SHARP, *others])
    )
    pd.testing.assert_frame_equal(clean, more)


@pytest.mark.parametrize("last", [WILD[:0], forecasts_of(3, 61, 2)[-1:]])
def test_it_goes_on_without_one_that_is_absent_or_too_old(tmp_path, last):
    rows = last_forecasts(tmp_path / "stopped", sharp=SHARP, wild=pd.concat([WILD[:-1], last]))
    pd.testing.assert_frame_equal(rows, last_forecasts(tmp_path / "absent", sharp=SHARP))
    with pytest.warns(BmidasWarning, match="it is ar1 alone"):
        rows = last_forecasts(tmp_path / "alone", sharp=SHARP[:-1])
    assert rows.loc["consensus", ["mean", "sd"]].tolist() == rows.loc["ar1", ["mean", "sd"]].tolist()


def test_it_needs_benchmarks_and_a_model_of_our_own(tmp_path):
    for text, message in (
        (STUDY[: STUDY.index("benchmarks")], r"give it \[\[benchmarks\]\]"),
        (STUDY.replace('"blend", "ar1", "rw"', '"consensus"'), "needs a headline"),
    ):
        with pytest.raises(InputError, match=message):
            open_study(study_with(tmp_path, text, sharp=SHARP)).nowcast("consensus")


def test_figures_that_were_worked_out_later_are_no_members():
    days = pd.to_datetime(["2015-06-05", "2016-04-15", "2021-08-27", "2023-09-01", "2023-09-08"])
    rows = pd.concat(pd.DataFrame({"benchmark": name, "made_on": days}) for name in ("Fed", "Own", "Dropped"))
    kept = as_published(rows, [Benchmark(name="Fed", reader="ny-fed"), Benchmark(name="Own")])
    assert kept.groupby("benchmark")["made_on"].agg(list).to_dict() == {"Fed": list(days[[1, 2, 4]]), "Own": list(days)}


def test_a_run_labels_it_and_keeps_it_out_of_the_confidence_set(cli, tmp_path):
    text = STUDY.replace('"blend", "ar1"', '"ar1", "consensus"') + "backtest = { last = 8, horizons = [0] }"
    coming = pd.DataFrame({"made_on": [pd.Timestamp("2019-10-25")], "target": ["2019Q4"], "value": [9.0]})
    study = study_with(tmp_path, text, sharp=pd.concat([SHARP, coming]))
    assert "consensus uses outside forecasts" in cli("run", study)
    assert cli.table("nowcasts", study).query("model == 'consensus'")["mean"].iloc[0] > 3
    assert cli.table("scores", study).dropna(subset="mcs_p_value")["model"].tolist() == ["ar1", "rw"]
    assert "not our own record" in next(cli.home.rglob("*.html")).read_text("utf-8")
