"""A target that we adjusted is forecast as it will be published too, and rates are taken only of levels."""

import warnings

import numpy as np
import pandas as pd
import pytest

from bmidas_core import BMIDAS, InputError
from bmidas_core.errors import BmidasWarning, FilledGapWarning, WildValueWarning

pytestmark = pytest.mark.filterwarnings("ignore::bmidas_core.errors.BmidasWarning")
MONTHS = pd.period_range("2008-01", "2020-12", freq="M")
TREND = 100 * np.exp(np.random.default_rng(0).normal(0.002, 0.0003, len(MONTHS)).cumsum())
# January falls by a tenth, and the summer is high.
PRICES = pd.Series(TREND * np.exp(0.03 * np.isin(MONTHS.month, (7, 8)) - 0.1 * (MONTHS.month == 1)), MONTHS, name="cpi")
KNOWN = PRICES[:"2019-12"]


def fit(target=KNOWN, predictors=None, transform="log-diff", ahead=11, **series):
    return BMIDAS("ar1").fit(target, predictors, target_transform=transform, target_scale=1, ahead=ahead, series=series)


@pytest.mark.parametrize("y", [KNOWN, KNOWN.drop(pd.Period("2019-11"))], ids=["whole", "with a gap"])
def test_the_seasons_come_back_in_every_quantity(y):
    result = fit(y, cpi={"seasonal": True})
    assert result.forecasts["mean"].to_numpy() == pytest.approx(0.002, abs=0.001)
    truths = {"target": np.log(PRICES).diff(), "level": PRICES, "year-on-year": 100 * PRICES.pct_change(12)}
    for (quantity, truth), tolerance in zip(truths.items(), (0.002, 0.5, 0.5), strict=True):
        found = result.forecasts_of(quantity, unadjusted=True)["mean"]
        assert found.to_numpy() == pytest.approx(truth["2020":].to_numpy(), abs=tolerance)
    # Growth starts from the published December.
    level, growth = (result.density("2020-01", name, unadjusted=True).quantile(0.5) for name in ("level", "target"))
    assert growth == pytest.approx(np.log(level / KNOWN.iloc[-1]))


def test_it_needs_no_setting_and_says_whose_adjustment_it_is():
    result, plain = fit(ahead=0, cpi={"seasonal": True}), fit(ahead=0)
    assert result.reported["seasonal"].tolist() == ["adjusted", "unadjusted"]
    assert result.reported["mean"].tolist() == pytest.approx([0.002, -0.098], abs=0.002)
    assert "seasonally adjusted by bmidas" in result.summary()
    assert "Not adjusted, as published" in result.summary()
    assert "adjusted" not in plain.summary()
    assert plain.forecasts_of("target", unadjusted=True).equals(plain.forecasts)


def test_the_seasons_of_what_the_target_is_made_from_come_back():
    recipes = {"cpi": {"seasonal": True, "use": False}, "y": {"quarterly_of": "cpi"}}
    result = fit(KNOWN.rename("y"), KNOWN, ahead=3, **recipes)
    quarters = PRICES["2020":].groupby(MONTHS[-12:].asfreq("Q")).mean()
    found = result.forecasts_of("level", unadjusted=True)["mean"]
    assert found.to_numpy() == pytest.approx(quarters.to_numpy(), abs=0.5)


def test_a_total_since_january_has_the_level_of_its_own_month_and_loses_none_of_its_year():
    flows = pd.Series(TREND, MONTHS, name="tax")
    totals = flows.groupby(MONTHS.year).cumsum()[MONTHS.month > 1][:"2020-11"]
    result = fit(totals, ahead=0, tax={"year_to_date": True})
    december = result.forecasts_of("level")["q50"]["2020-12"]
    assert december == pytest.approx(flows.iloc[-1], rel=0.002)
    expected = 100 * ((totals["2020-11"] + december) / totals["2019-12"] - 1)
    assert result.forecasts_of("annual-growth")["q50"]["2020"] == pytest.approx(expected)


@pytest.mark.parametrize(
    "missing",
    [
        MONTHS == "2019-07",
        MONTHS == "2019-08",
        MONTHS == "2018-08",
        MONTHS.month == 1,
        (MONTHS.month == 1) & (MONTHS.year > 2012),
        (MONTHS.month < 3) & (MONTHS.year == 2019),
    ],
    ids=["July", "August", "last August", "every January", "later Januaries", "January and February"],
)
def test_a_total_after_a_gap_is_shared_by_the_seasons(missing):
    totals = PRICES.groupby(MONTHS.year).cumsum()
    with warnings.catch_warnings():
        warnings.simplefilter("error", WildValueWarning)
        result = fit(totals.mask(missing)[:"2019-09"], ahead=4, cpi={"year_to_date": True, "seasonal": True})
    shared = MONTHS[missing | np.roll(missing, 1)].end_time.normalize()
    assert not np.isin(result.designs[0].dates, shared.to_numpy()).any()
    level = result.forecasts_of("level", unadjusted=True)["mean"]
    assert level[:"2019-12"].to_numpy() == pytest.approx(PRICES["2019-10":"2019-12"].to_numpy(), rel=0.003)
    assert level["2020":].sum() == pytest.approx(totals["2020-02"], rel=0.003)
    year = result.forecasts_of("annual-average", unadjusted=True)["mean"]["2019"]
    assert 12 * year == pytest.approx(totals["2019-09"] + level[:"2019-12"].sum())


def test_a_share_of_a_total_is_named_only_where_it_counts():
    totals = PRICES.groupby(MONTHS.year).cumsum().drop(pd.Period("2018-08"))[:"2019-08"]
    result = fit(totals, ahead=3, cpi={"year_to_date": True, "seasonal": True})
    with pytest.warns(FilledGapWarning, match="year-on-year for 2019-09 rests on .* for 2018-08, 2018-09$"):
        rate = result.forecasts_of("year-on-year", unadjusted=True)["mean"]["2019-09"]
    assert rate == pytest.approx(100 * PRICES.pct_change(12)["2019-09"], abs=0.3)
    with warnings.catch_warnings():
        warnings.simplefilter("error", FilledGapWarning)
        result.forecasts_of("annual-growth")


def test_two_months_that_always_come_together_have_a_true_yearly_rate():
    totals = KNOWN.groupby(KNOWN.index.year).cumsum().mask(KNOWN.index.month == 1)
    result = fit(totals, transform="level", ahead=0, cpi={"year_to_date": True, "year_on_year": True})
    outcomes = result.designs[0].history.by_period()
    assert outcomes["2019-02"] == pytest.approx(100 * (totals["2019-02"] / totals["2018-02"] - 1))


@pytest.mark.parametrize(("key", "transform"), [("seasonal", "log-diff"), ("year_on_year", "diff")])
def test_a_quarters_missing_month_keeps_its_season(key, transform):
    months = PRICES[:"2019-03"].drop(pd.Period("2019-01"))
    result = fit(months, transform=transform, ahead=0, cpi={"quarterly_of": "cpi", key: True})
    with pytest.warns(FilledGapWarning, match="index for 2019Q2 rests on .* for 2019Q1$"):
        level = result.forecasts_of("index", unadjusted=True)["mean"]["2019Q2"]
    assert level == pytest.approx(PRICES["2019-04":"2019-06"].mean(), rel=0.003)


def test_the_level_of_a_yearly_rate_is_that_rate_and_its_growth_is_the_indexs():
    result = fit(PRICES[:"2019-11"], transform="level", ahead=0, cpi={"year_on_year": True})
    rate = result.predictive.mean
    december = PRICES["2018-12"] * (1 + rate / 100)
    expected = {
        "level": rate,
        "annual-average": (100 * PRICES.pct_change(12)["2019-01":"2019-11"].sum() + rate) / 12,
        "index": december,
        "year-on-year": rate,
        "growth": 100 * (december / PRICES["2019-11"] - 1),
        "annual-growth": 100 * ((PRICES["2019-01":"2019-11"].sum() + december) / PRICES["2018-01":"2018-12"].sum() - 1),
    }
    assert {name: result.forecasts_of(name)["q50"].item() for name in expected} == pytest.approx(expected, abs=1e-4)


def test_the_growth_of_what_may_be_a_rate_is_doubted():
    result = fit(100 * pd.Series(TREND, MONTHS).pct_change(12).rename("inflation"), transform="level", ahead=0)
    with pytest.warns(BmidasWarning, match="inflation: .* may be a rate already"):
        result.forecasts_of("year-on-year")


def test_no_rate_is_taken_of_a_rate():
    rates = fit(KNOWN.rename("y"), KNOWN, "level", 0, cpi={"year_on_year": True}, y={"quarterly_of": "cpi"})
    with pytest.raises(InputError, match="y is made from cpi, which year_on_year makes a rate already"):
        rates.forecasts_of("year-on-year")
