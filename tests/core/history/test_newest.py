"""A newest value far outside its series' history is named as its source has it, and an ordinary one is not."""

import warnings

import numpy as np
import pandas as pd
import pytest

from bmidas_core import BMIDAS
from bmidas_core.errors import WildValueWarning

MONTHS = pd.period_range("2005-01", "2019-12", freq="M")
DAYS = pd.bdate_range("2005-01-01", "2019-12-31")
WEEKS = pd.date_range("2005-01-01", "2019-12-31", freq="W-SAT")


def walk(index, seed=0, name="sales"):
    return pd.Series(100 * np.exp(np.random.default_rng(seed).normal(0, 0.005, len(index)).cumsum()), index, name=name)


def ending(series, value):
    return series.where(series.index != series.index[-1], value)


GDP = walk(MONTHS.asfreq("Q").unique()[:-1], 1, "gdp")


def named(predictors=None, y=GDP, **arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        BMIDAS("ar1").fit(y, predictors, target_transform="log-diff", **arguments)
    texts = [str(one.message) for one in caught if one.category is WildValueWarning]
    return [text.partition(", which")[0] for text in texts if "newest" in text]


@pytest.mark.parametrize("transform", range(1, 8))
@pytest.mark.parametrize("index", [MONTHS, DAYS], ids=["monthly", "daily"])
def test_a_third_of_the_usual_size_is_named_whatever_the_transformation(transform, index):
    sales = walk(index).round(2)
    assert named(sales, transforms=transform) == []
    assert named(ending(sales, 33.25), transforms=transform) == [
        f"sales: its newest value, of 2019-12-31, is 33.25 after {sales.iloc[-2]:g}"
    ]


def test_the_targets_own_is_named_even_where_it_is_set_aside():
    gdp = GDP.round(1)
    assert named(y=ending(gdp, 31.5)) == [f"gdp: its newest value, of 2019Q3, is 31.5 after {gdp.iloc[-2]:g}"]


def test_an_adjusted_or_derived_series_is_quoted_as_its_source_has_it():
    sales = ending((walk(MONTHS) * (1 + 0.5 * (MONTHS.month == 12))).round(), 100.0)
    before = f"100 after {sales.iloc[-2]:g}"
    assert named(sales, series={"sales": {"seasonal": True}}) == [
        f"sales: its newest value, of 2019-12-31, is {before}"
    ]
    series = {"sales": {"seasonal": True, "use": False}, "twice": {"sum_of": ["sales", "sales"]}}
    (text,) = named(sales, series=series)
    assert text.startswith(f"twice: its newest value, of 2019-12-31, is made from sales ({before})")


def test_an_old_mistake_hides_no_new_one_and_its_correction_is_none():
    sales = walk(MONTHS)
    assert len(named(ending(sales.mask(MONTHS == "2010-05", 1000), 33), transforms=5)) == 1
    assert named(sales.mask(MONTHS == "2019-09", 33), transforms=5) == []


@pytest.mark.parametrize(
    ("index", "start", "end", "first"),
    [
        (WEEKS, "2019-12", "2020", "2019-12-07"),
        (DAYS, "2019-12", "2020", "2019-12-02"),
        (MONTHS, "2019-11", "2020", "2019-11-30"),
        (MONTHS, "2019-10", "2019-11", "2019-10-31"),
    ],
    ids=["weeks", "days", "two months", "a month that others have followed"],
)
def test_the_first_value_of_a_part_month_is_named_in_a_trending_series(index, start, end, first):
    sales = walk(index) * np.geomspace(1, 10, len(index))
    sales = sales.mask((index >= start) & (index < end), sales / 3).round(2)
    own, before = sales[:first].iloc[[-1, -2]]
    assert named(sales, transforms=5) == [f"sales: one of its newest values, of {first}, is {own:g} after {before:g}"]


def test_a_series_last_month_is_judged_though_the_target_is_as_new():
    sales = walk(WEEKS) * np.geomspace(1, 10, len(WEEKS))
    (text,) = named(sales.mask(WEEKS >= "2019-12", sales / 3), walk(MONTHS, 1, "y"), transforms=5)
    assert "of 2019-12-07" in text


def test_a_components_source_is_judged_though_it_is_no_predictor():
    shops = walk(MONTHS, 2, "shops") * np.geomspace(1, 10, len(MONTHS))
    (text,) = named(
        [GDP.rename("goods") * 0.6, GDP.rename("rest") * 0.4, shops.mask(MONTHS >= "2019-11", shops / 3)],
        components=[{"series": "goods", "sources": {"shops": 1}}, {"series": "rest"}],
        series={"shops": {"use": False, "transform": "log-diff"}},
        as_of="2019-12",
    )
    assert text.startswith("shops: one of its newest values, of 2019-11-30")


def test_a_total_after_a_gap_is_judged_by_its_share():
    totals = (walk(MONTHS) * (1 + 0.5 * (MONTHS.month == 12))).groupby(MONTHS.year).cumsum().drop(MONTHS[-2])
    series = {"sales": {"year_to_date": True, "seasonal": True, "transform": "log-diff"}}
    assert named(totals, series=series) == []
    assert len(named(ending(totals, totals.iloc[-2] + 50), series=series)) == 1


def test_only_the_value_that_was_newest_on_the_day_is_judged():
    assert named(ending(walk(MONTHS), 33), as_of="2019-11") == []
    assert named(ending(walk(MONTHS)[:"2017"], 33), as_of="2019-12") == []


def test_dummies_policy_rates_and_fat_tails_are_ordinary():
    rng = np.random.default_rng(0)
    moves = rng.choice([-0.25, 0, 0.25], len(DAYS), p=[0.004, 0.992, 0.004])
    moves[-1] = 0.5
    returns = pd.Series(rng.standard_t(3, len(DAYS)), DAYS)
    traps = {
        "strike": pd.Series(MONTHS == "2019-12", MONTHS, dtype=float),
        "policy": pd.Series(3 + moves.cumsum(), DAYS),
        # Ten robust standard deviations, as such a series has every other year.
        "returns": ending(returns, 11.5),
    }
    assert named(traps) == []
