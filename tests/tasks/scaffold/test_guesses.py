"""`init` on levels with zeros, indices on a moving base, and copies of the target."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.scaffold.draft import draft_study
from knowing import knowledge_of

MONTHS = pd.date_range("1995-01-31", "2019-12-31", freq="ME")
SEASONS = np.resize([0.3, 0.4, 0.6, 1, 1.5, 2, 3, 3, 1.5, 1, 0.5, 0.4], len(MONTHS))


def noise(seed, dates=MONTHS):
    return pd.Series(np.random.default_rng(seed).normal(size=len(dates)), dates)


def index(seed):
    return 60 * np.exp((0.003 + 0.006 * noise(seed)).cumsum())


MONTHLY_GDP = (0.6 * index(0) + 0.4 * index(1)).rename("monthly GDP")
GDP = MONTHLY_GDP.resample("QE").mean()
GROWTH = 100 * GDP.pct_change()


def drafted(folder, target, **tables):
    paths = [folder / f"{name}.csv" for name in tables]
    for path, table in zip(paths, tables.values(), strict=True):
        pd.DataFrame(table).to_csv(path, index_label="date")
    draft = draft_study(paths, target, folder / "study.toml", ReadOptions())
    return draft.text, draft.guesses.set_index("Series")


def left_out(text):
    return {name for name, own in tomllib.loads(text)["series"].items() if not own.get("use", True)}


@pytest.mark.parametrize(("seasons", "zeros"), [(SEASONS, [40]), (SEASONS, [40, 41, -1]), (1, [40])])
@pytest.mark.parametrize("target", ["nights", "other"])
def test_a_level_with_a_zero_is_a_level(tmp_path, target, seasons, zeros):
    nights = 1000 * index(2) * seasons
    nights.iloc[zeros] = 0
    text, guesses = drafted(tmp_path, target, m={"nights": nights, "other": index(3)})
    assert guesses.Transform["nights"] == "diff"
    assert "level" in guesses["Because it is"]["nights"]
    knowledge = knowledge_of(tmp_path, text)
    assert len(knowledge.panel(knowledge.own_date())[0].predictors) == 1


@pytest.mark.parametrize(
    ("name", "trend", "yearly"),
    [
        ("CPI, same month last year = 100", 0, True),
        ("CPI, same month last year = 100", 80, True),
        ("居民消费价格指数(上年同月=100)", 80, True),
        ("cpi", 0, True),
        ("CPI, 2015 = 100", 0, False),
    ],
)
def test_an_index_on_a_year_earlier_is_a_rate(tmp_path, name, trend, yearly):
    prices = 100 * index(2) / index(2).shift(12) + np.linspace(0, trend, len(MONTHS))
    _, guesses = drafted(tmp_path, "gdp", q={"gdp": GDP}, m={name: prices})
    assert ("on a year earlier" in guesses["Because it is"][name]) == yearly
    assert guesses.Transform[name] == ("level" if yearly else "log-diff")


def test_a_smooth_cycle_about_100_is_no_rate_on_a_year_earlier(tmp_path):
    cycle = 100 + 2 * np.sin(np.arange(len(MONTHS)) * 2 * np.pi / 30) + 0.05 * noise(2)
    _, guesses = drafted(tmp_path, "gdp", q={"gdp": GDP}, m={"cycle": cycle})
    assert "on a year earlier" not in guesses["Because it is"]["cycle"]


@pytest.mark.parametrize("target", ["gdp", "growth", "yearly"])
def test_copies_of_the_target_are_left_out_and_its_parts_are_kept(tmp_path, target):
    forms = {"gdp": GDP, "growth": GROWTH.round(2), "yearly": 100 * GDP.pct_change(4)}
    copies = forms | {"rebased": 100 * GDP / GDP["2015"].mean(), "logged": np.log(GDP)}
    if target == "gdp":
        copies["unadjusted"] = GDP * np.resize([0.9, 1, 1, 1.1], len(GDP)) * (1 + 0.002 * noise(5, GDP.index))
        copies["as it was"] = (0.8 * GDP * (1 + 0.002 * noise(6, GDP.index)))[:-1]
    parts = {f"part{seed}": index(seed).resample("QE").mean() for seed in (0, 1)}
    text, guesses = drafted(tmp_path, target, q=copies | parts, m=MONTHLY_GDP)
    assert left_out(text) == set(copies) - {target}
    assert "left out: it is the target again" in guesses["Because it is"]["rebased"]


@pytest.mark.parametrize("names", [("GDP first release", "GDP 2nd"), ("a", "b")])
def test_earlier_releases_are_known_by_name_or_by_their_newest_values(tmp_path, names):
    revisions = 0.5 * noise(5, GDP.index)
    if names == ("a", "b"):
        revisions.iloc[-2:] = 0
    second = GROWTH + revisions
    quarterly = {"GDP": GROWTH, names[0]: second + 0.05 * noise(6, GDP.index), names[1]: second}
    quarterly["spending first release"] = GROWTH + 0.5 * noise(7, GDP.index)
    assert left_out(drafted(tmp_path, "GDP", q=quarterly)[0]) == set(names)


@pytest.mark.parametrize(("last", "kept"), [(-1, True), (None, False)])
def test_a_close_series_is_kept_if_it_is_out_sooner(tmp_path, last, kept):
    growth = noise(2)
    text, _ = drafted(tmp_path, "y", m={"y": growth[:last], "x": 3 * (growth + 0.19 * noise(3)), "z": noise(4)})
    assert left_out(text) == (set() if kept else {"x"})


def test_a_shared_crash_makes_no_copy(tmp_path):
    crash = np.where(MONTHS.year == 2009, 0.3, 1)
    assert not left_out(drafted(tmp_path, "y", m={"y": index(2) * crash, "x": index(3) * crash})[0])
