"""`init` on levels with zeros, indices on a moving base, and copies of the target."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from bmidas_core.design.calendar import as_days
from bmidas_core.history.revisions import SeriesInfo
from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.scaffold.draft import draft_study
from bmidas_tasks.scaffold.files import Found
from bmidas_tasks.scaffold.guesses.copies import copies_of
from bmidas_tasks.scaffold.guesses.transforms import Nature, Shape, guess_shape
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


@pytest.mark.parametrize(
    ("name", "kept"),
    [(name, True) for name in ("M2", "v2062811", "V2", "29", "CPI 10", "CPI SA")]
    + [(name, False) for name in ("First", "third_release", "CPI release 2", "CPI flash estimate")],
)
def test_a_code_names_no_release(tmp_path, name, kept):
    text, _ = drafted(tmp_path, "CPI", m={"CPI": noise(2), name: noise(2) + noise(3), "z": noise(4)})
    assert left_out(text) == (set() if kept else {name})


def test_a_shared_season_makes_no_copy(tmp_path):
    assert not left_out(drafted(tmp_path, "y", m={"y": index(2) * SEASONS, "x": index(3) * SEASONS**0.5})[0])


@pytest.mark.parametrize("target", ["raw", "to date", "adjusted", "growth"])
def test_copies_are_seen_through_seasons_and_running_totals(tmp_path, target):
    raw = GDP * np.resize([0.95, 1, 1, 1.05], len(GDP))
    forms = {"raw": raw, "to date": raw.groupby(raw.index.year).cumsum(), "adjusted": GDP, "growth": GROWTH}
    text, _ = drafted(tmp_path, target, q=forms | {"part": index(0).resample("QE").mean()})
    assert left_out(text) == set(forms) - {target}


def nature(values, label=""):
    return guess_shape(as_days(MONTHS[: len(values)]), np.asarray(values), "monthly", label).nature


@pytest.mark.parametrize("values", [index(2), 5 * index(2), 100 + noise(2)], ids=["near", "far", "flat"])
@pytest.mark.parametrize(
    "label",
    [
        "PIB, precios del año anterior encadenados, base 100 en 2015",
        "GDP chained at prices of the previous year, index 2015 average = 100",
        "Sales of the top 100 retailers, 12-month total",
        "FTSE 100 12-month forward earnings",
    ],
)
def test_a_100_in_the_label_makes_no_rate(label, values):
    assert nature(values, label) is Nature.LEVEL


def test_the_values_can_belie_a_moving_base():
    assert nature(5 * index(2), "Output, previous year = 100, chained") is Nature.LEVEL


def test_our_own_adjustment_makes_no_echo():
    walks = (100 * np.exp(0.01 * noise(seed).cumsum() + 0.003 * noise(seed + 40)) * SEASONS**0.1 for seed in range(40))
    assert {nature(walk[:72]) for walk in walks} == {Nature.LEVEL}


@pytest.mark.parametrize("zeros", [slice(40), slice(182, 222), slice(220)])
def test_a_level_with_a_long_closure_is_a_seasonal_level(zeros):
    nights = (1000 * index(2) * SEASONS).to_numpy(copy=True)
    nights[zeros] = 0
    assert guess_shape(as_days(MONTHS), nights, "monthly") == Shape(Nature.LEVEL_WITH_ZEROS, seasonal=True)


def test_a_short_raw_target_is_known_by_its_yearly_rate():
    def found(name, values):
        return Found(name, as_days(values.index), values.to_numpy(), SeriesInfo("quarterly"))

    for seed in range(10, 22):
        raw = index(seed).resample("QE").mean()[-40:] * np.resize([0.95, 1, 1, 1.05], 40)
        assert copies_of(found("raw", raw), {"rate": found("rate", 100 * raw.pct_change(4)[4:])}, {"raw"})
