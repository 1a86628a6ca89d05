"""A target that we adjusted is forecast as it will be published too, and rates are taken only of levels."""

import numpy as np
import pandas as pd
import pytest

from bmidas_core import BMIDAS, InputError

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


def test_no_rate_is_taken_of_a_rate():
    rates = fit(KNOWN.rename("y"), KNOWN, "level", 0, cpi={"year_on_year": True}, y={"quarterly_of": "cpi"})
    with pytest.raises(InputError, match="y is made from cpi, which year_on_year makes a rate already"):
        rates.forecasts_of("year-on-year")
