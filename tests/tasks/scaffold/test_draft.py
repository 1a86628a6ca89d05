"""`init` on invented economies whose right treatment is known."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bmidas_core.design.align import build_design
from bmidas_core.errors import InputError
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.study import Study
from bmidas_tasks.scaffold.draft import draft_study
from knowing import knowledge_of

MONTHS = pd.date_range("1995-01-31", "2019-12-31", freq="ME")
SEASONS = np.resize([0.8, 0.85, 1, 1, 1.05, 1, 0.95, 0.7, 1.1, 1.1, 1.15, 1.4], len(MONTHS))


def noise(seed, dates=MONTHS):
    return pd.Series(np.random.default_rng(seed).normal(size=len(dates)), dates)


def index(seed, dates=MONTHS):
    return 60 * np.exp((0.003 + 0.006 * noise(seed, dates)).cumsum())


GDP = index(0).resample("QE").mean()[:-1]


def drafted(folder, target, options=None, **tables):
    paths = [folder / f"{name}.csv" for name in tables]
    for path, table in zip(paths, tables.values(), strict=True):
        pd.DataFrame(table).to_csv(path, index_label="date")
    text = draft_study(paths, target, folder / "study.toml", options or ReadOptions()).text
    return Study.model_validate(tomllib.loads(text)), text


def next_design(folder, text):
    knowledge = knowledge_of(folder, text)
    day = knowledge.own_date()
    return build_design(
        knowledge.panel(day)[0], knowledge.known_outcomes(day).index[-1] + 1, knowledge.study.sample.spec()
    )


def test_seasons_and_running_totals_are_found_and_nothing_else(tmp_path):
    flow = index(3)
    monthly = {
        "plain": index(1),
        "retail": index(2) * SEASONS,
        "total": flow.groupby(MONTHS.year).cumsum(),
        "fiscal": (flow * SEASONS).groupby(MONTHS.to_period("Y-MAR")).cumsum()["1995-04":],
        "flat": 95 + 3 * noise(4),
    }
    study, text = drafted(tmp_path, "gdp", q={"gdp": GDP * np.resize([0.9, 1, 1, 1.1], len(GDP))}, m=monthly)
    found = {name: (own.seasonal, own.year_to_date, own.year_starts) for name, own in study.series.items()}
    assert found == {
        "gdp": (True, False, 1),
        "plain": (False, False, 1),
        "retail": (True, False, 1),
        "total": (False, True, 1),
        "fiscal": (True, True, 4),
        "flat": (False, False, 1),
    }
    assert {study.series[name].transform for name in monthly} == {5}
    assert len(next_design(tmp_path, text).predictors) == len(monthly)


@pytest.mark.parametrize(
    ("name", "values", "yearly"),
    [
        ("x", 100 * GDP.pct_change(), False),
        ("x", 100 * GDP.pct_change(4), True),
        ("x", 5 + 100 * GDP.pct_change(4), True),
        ("GDP growth", 2 + np.linspace(0, 3, len(GDP)) + 0.01 * noise(5, GDP.index), False),
        ("GDP, same quarter of the previous year = 100", 100 * GDP / GDP.shift(4), True),
    ],
)
def test_a_growth_rate_is_never_differenced_again(tmp_path, name, values, yearly):
    study, _ = drafted(tmp_path, name, q={name: values}, m={"output": index(1)})
    assert (study.target.transform, study.target.scale) == (1, 1)
    assert study.sample.exclude == ("2020Q1:2022Q2" if yearly else "2020Q1:2021Q2",)


def test_an_annual_target(tmp_path):
    study, text = drafted(tmp_path, "gdp", a={"gdp": index(0).resample("YE").mean()[:-1]}, m={"output": index(0)})
    assert (study.target.transform, study.target.scale, study.lags.months) == (5, 100, 24)
    design = next_design(tmp_path, text)
    assert (str(design.target), len(design.predictors)) == ("2019", 1)


@pytest.mark.parametrize("survey", ["business confidence", "x1"])
def test_a_survey_that_runs_ahead_lengthens_no_other_lag(tmp_path, survey):
    days = pd.bdate_range("1995-01-01", "2019-11-20")
    monthly = {survey: noise(1)[:"2019-11"], "jobs": index(2)[:"2019-10"], "output": index(3)[:"2019-09"]}
    monthly["share prices"] = index(4)[:"2019-10"]
    study, _ = drafted(tmp_path, "gdp", q={"gdp": GDP}, m=monthly, d={"d": index(5, days)})
    lags = {name: own.lag_days for name, own in study.series.items()}
    # As of November 21, the day after the last daily value.
    assert lags == {"gdp": 45, survey: -9, "jobs": 21, "output": 28, "share prices": 1, "d": 1}
    study, _ = drafted(tmp_path, "gdp", q={"gdp": GDP}, m=monthly, d={"d": index(5, days)[:"2019-08"]})
    assert [study.series[name].lag_days for name in (survey, "jobs", "output", "d")] == [0, 28, 46, 1]


@pytest.mark.parametrize(("since", "kept"), [("1999", True), ("2013", False)])
def test_a_late_predictor_is_kept_if_it_costs_few_years(tmp_path, since, kept):
    monthly = {f"old{seed}": index(seed) for seed in range(1, 5)} | {"new": index(9)[since:]}
    _, text = drafted(tmp_path, "gdp", q={"gdp": GDP}, m=monthly)
    assert ("new" in [own.series.name for own in next_design(tmp_path, text).predictors]) == kept
    if not kept:
        start = text.split('"new": ')[1][:6]
        advised = text.replace("[sample]", f'[sample]\nstart = "{start}"')
        assert len(next_design(tmp_path, advised).predictors) == len(monthly)


def test_what_cannot_help_is_left_out_and_a_clash_of_names_is_settled(tmp_path):
    monthly = {"value": index(1), "stopped": index(2)[:"2015"], "same": 0 * index(3), "copy": index(4)}
    other = {"value": 7 * index(5), "copy": index(4)}
    study, text = drafted(tmp_path, "gdp", ReadOptions(missing=("zz",)), q={"gdp": GDP}, m=monthly, other=other)
    assert {own.series.name for own in next_design(tmp_path, text).predictors} == {"value", "copy", "value (other)"}
    assert [name for name, own in study.series.items() if not own.use] == ["stopped", "same"]
    assert {source.read.missing for source in study.sources} == {("zz",)}


def test_a_table_of_vintages_gives_its_own_lags(tmp_path):
    rows = [("output", end, max(end + pd.Timedelta(days=40), MONTHS[-12]), value) for end, value in index(1).items()]
    pd.DataFrame(rows, columns=["series_id", "date", "vintage", "value"]).to_csv(tmp_path / "v.csv", index=False)
    GDP.rename("gdp").to_csv(tmp_path / "q.csv", index_label="date")
    text = draft_study([tmp_path / "q.csv", tmp_path / "v.csv"], "gdp", tmp_path / "study.toml", ReadOptions()).text
    assert tomllib.loads(text)["series"]["output"] == {"transform": "log-diff", "lag_days": 40}
    assert knowledge_of(tmp_path, text).levels(MONTHS[-3].date())["output"].kind.label == "real time"


def test_a_short_history_gets_short_lags_or_the_reason(tmp_path):
    study, _ = drafted(tmp_path, "gdp", q={"gdp": GDP["2015-06":]}, m={"output": index(1)["2015-04":]})
    assert study.lags.months == 6
    with pytest.raises(InputError, match="needs 17 values of it, and has 14"):
        drafted(tmp_path, "gdp", q={"gdp": GDP[-14:]}, m={"output": index(1)})


def test_the_tutorial_shows_what_init_writes(tmp_path):
    root = Path(__file__).parents[3]
    files = [root / "examples/tutorial" / name for name in ("gdp.csv", "indicators.csv")]
    text = draft_study(files, "GDP", tmp_path / "study.toml", ReadOptions()).text
    shown = (root / "docs/tutorial.md").read_text("utf-8").split("```toml")[1].split("```")[0]
    assert tomllib.loads(shown)["series"] == tomllib.loads(text)["series"]


def test_a_workbook_of_vintages_is_one_series(tmp_path):
    columns = {f"GDP19Q{quarter}": GDP[: len(GDP) - 4 + quarter] for quarter in (1, 2, 3, 4)}
    study, _ = drafted(tmp_path, "GDP", q=columns, m={"output": index(1)})
    assert (study.sources[0].reader, list(study.series)) == ("gdp-vintages", ["GDP", "output"])


def test_zeros_that_pad_an_old_vintage_are_missing(tmp_path):
    columns = {"GDP_20190730": GDP[:-1].where(GDP.index[:-1] > "2000", 0), "GDP_20191030": GDP}
    _, text = drafted(tmp_path, "GDP", q=columns, m={"output": index(1)})
    assert str(knowledge_of(tmp_path, text).levels(MONTHS[-5].date())["GDP"].dates[0]) == "2000-03-31"
