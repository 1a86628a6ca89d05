"""Series put by month and carried forward, against answers worked out another way."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from sklearn.linear_model import Ridge

from bmidas_core import BMIDAS
from bmidas_core.design.calendar import month_number
from bmidas_core.models.accounts.extension import Extension, Monthly, breaks
from bmidas_core.models.accounts.grid import Grid, aggregated
from dated_series import MONTHS, autoregression, series_of


def monthly(values):
    return Monthly(np.asarray(values, float), np.asarray(values, float))


@pytest.mark.parametrize("code", [1, 2, 5])
@pytest.mark.parametrize("stock", [False, True])
@pytest.mark.parametrize("frequency", ["ME", "W", "B", "D", "QE"])
def test_any_frequency_aggregates_as_its_levels_by_month_do(frequency, stock, code):
    days = pd.date_range("2010-01-01", "2019-12-31", freq=frequency)
    levels = pd.Series(np.exp(autoregression(np.random.default_rng(0), len(days), 0.99, 0.05)), days)
    how = "last" if stock and code != 1 else "mean"
    quarters = levels.resample("ME").agg(how).resample("QE").agg(how)
    expected = {1: quarters, 2: quarters.diff(), 5: np.log(quarters).diff()}[code]
    series, grid = series_of("x", levels, code, 100.0), Grid(int(month_number(MONTHS[-1].date())), 3, 20)
    found = aggregated(series, grid.placed(series, stock).monthly.values, 3, stock)
    np.testing.assert_allclose(found, 100 * expected[-19:], atol=1e-9)


@pytest.mark.parametrize(("code", "stock"), [(1, False), (2, False), (2, True)])
@pytest.mark.parametrize("frequency", ["W", "B", "D"])
def test_weeks_and_days_are_carried_by_their_own_autoregression_and_traced_back(frequency, code, stock):
    days = pd.date_range("2010-01-01", "2019-12-31", freq=frequency)
    values = pd.Series(autoregression(np.random.default_rng(0), len(days), 0.8), days)
    known, grid, slopes = values[:"2019-11-18"], Grid(599, 3, 40), np.array([0.3, -1, 2, 0.5])
    series = replace(series_of("x", known), code=code)

    def in_months(values):
        by_month = (values if code == 1 else values.cumsum()).resample("ME").agg("last" if stock else "mean")
        return slopes @ (by_month if code == 1 else by_month.diff())[-4:]

    def after(day):
        return pd.Series((days >= day) * 0.8 ** (np.arange(len(days)) - days.get_loc(day)).clip(0), days)

    placed, last = grid.placed(series, stock), known.index[-1]
    variance = sum(in_months(after(day)) ** 2 for day in days[days > last])
    expected = in_months(known.combine_first(known[last] * after(last)))
    assert slopes @ placed.monthly.values[-4:] == pytest.approx(expected, abs=0.25 * np.sqrt(variance))
    assert 0.6 * variance < placed.variance(slopes) < 1.7 * variance
    weights = placed.lag_weights(slopes[None])[0]
    for lag in (0, 1, 2, 5):
        moved = replace(series, values=series.values + 1e-3 * (known.index == known.index[-1 - lag]))
        change = slopes @ (grid.placed(moved, stock).monthly.values - placed.monthly.values)[-4:]
        assert change / 1e-3 == pytest.approx(weights[lag], rel=0.02, abs=0.01)
    assert grid.lag_weights(series, slopes) == pytest.approx(grid.placed(series).lag_weights(slopes[None])[0])


def test_a_hidden_week_hides_the_months_whose_growth_it_is_in():
    weeks = pd.date_range("2010-01-01", "2019-12-31", freq="W")
    series, grid = series_of("x", pd.Series(np.arange(len(weeks)) ** 2.0, weeks), 2), Grid(599, 3, 8)
    hidden = replace(series, hidden=series.dates == np.datetime64("2019-03-17"))
    assert np.flatnonzero(np.isnan(grid.monthly(hidden).learnable[1:])).tolist() == [13, 14]
    assert np.flatnonzero(np.isnan(grid.monthly(replace(hidden, code=1)).learnable)).tolist() == [14]


def test_a_break_is_six_times_as_far_out_as_nine_values_in_ten():
    values = np.array([*[-1, 0, 1] * 20, 5.9, -6.1, np.nan])
    assert np.flatnonzero(breaks(values + 10)).tolist() == [61]
    dummy = np.eye(50)[3]
    assert (breaks(dummy).sum(), breaks(dummy, of_identity=True).sum()) == (0, 1)


def test_the_extension_recovers_an_equation_with_a_related_series():
    rng = np.random.default_rng(0)
    early = rng.normal(size=600)
    late = 3 + signal.lfilter([1], [1, -0.5], 2 * early + 0.1 * rng.normal(size=600))
    series = {"late": monthly(np.append(late[:-2], [np.nan] * 2)), "early": monthly(early)}
    extension = Extension(series, {"late": ("early",)})
    path = extension.completed(dict.fromkeys(series, np.zeros((1, 6))))["late"][0]
    assert path == pytest.approx(late[-6:], abs=0.3)
    assert extension.equations["late"].sd == pytest.approx(0.1, rel=0.2)


@pytest.mark.parametrize(("persistence", "crash_carried"), [(0.4, 4 / (1 - 0.4**2) * 0.4 / 30), (0.99, 0.99)])
def test_a_crash_is_a_new_level_for_a_growth_rate_and_lasts_in_a_persistent_series(persistence, crash_carried):
    values = autoregression(np.random.default_rng(0), 3000, persistence)
    values = np.append(values / values.std(), [-30, np.nan])
    path = Extension({"x": monthly(values)}, {}).completed({"x": np.zeros((1, 5))})["x"][0]
    assert path[-1] / -30 == pytest.approx(crash_carried, rel=0.25)


def test_a_short_series_is_expected_at_its_mean_and_tells_nothing_of_another():
    short = np.append(np.full(80, np.nan), np.arange(20.0))
    series = {"short": monthly(np.append(short[1:], np.nan)), "other": monthly(np.arange(100.0) % 7)}
    extension = Extension(series, {"other": ("short",)})
    assert extension.completed(dict.fromkeys(series, np.zeros((1, 5))))["short"][0, -1] == pytest.approx(9.5)
    assert (extension.links["other"], extension.equations["short"].sd) == ([], pytest.approx(np.arange(20).std()))


def test_the_extension_is_a_recent_robust_ridge_and_its_spread_follows_its_latest_errors():
    rng = np.random.default_rng(0)
    early = pd.Series(5 + 3 * rng.uniform(-1, 1, 200))
    late = -20 + 0.5 * early + autoregression(rng, 200, 0.5, 0.3) + 2 * (early.index == 150)
    late[[100, 198, 199]] = np.nan
    extension = Extension({"late": monthly(late), "early": monthly(early)}, {"late": ("early",)})
    own, other = ((one - one.mean()) / one.std(ddof=0) for one in (late, early))
    X = pd.concat([*(own.shift(lag) for lag in (1, 2, 3)), *(other.shift(lag) for lag in (0, 1, 2))], axis=1)
    rows = late.index[3:198].drop([100, 101, 102])
    X, y, recency = X.loc[rows].fillna(0).to_numpy(), late[rows], 0.5 ** (np.arange(len(rows))[::-1] / 120)
    units, weights, sd = np.array([1, 2, 3, 0.2, 1, 2]) ** -0.5, recency, late.std(ddof=0)
    for _ in range(3):
        ridge = Ridge(alpha=0.05 * recency.sum() * sd**2 / late.var(ddof=0)).fit(X * units, y, weights)
        errors = y - ridge.predict(X * units)
        sd = np.sqrt(np.average(errors**2, weights=weights))
        weights = recency * np.minimum(1, 2.5 * sd / errors.abs())
    equation = extension.equations["late"]
    found = [*equation.coefficients, equation.intercept, equation.sd]
    assert found == pytest.approx([*ridge.coef_ * units, ridge.intercept_, sd])
    assert extension.variance("late", np.array([9, 1, 2.0])) == pytest.approx(
        5 * (sd**2 + np.mean(errors[-6:] ** 2)) / 2
    )


def test_slopes_traced_back_are_those_of_nudges_and_stop_at_a_clipped_lag():
    rng = np.random.default_rng(0)
    early = 50 + 3 * autoregression(rng, 300, 0.3)
    late = -20 + 0.5 * early + 0.3 * np.roll(early, 1) + autoregression(rng, 300, 0.5, 0.3)
    early[-3], early[-1:], late[-3:] = -100, np.nan, np.nan
    series = {"late": monthly(late), "early": monthly(early)}
    extension, still = Extension(series, {"late": ("early",)}), dict.fromkeys(series, np.zeros((1, 8)))
    paths = {name: path[0] for name, path in extension.completed(still).items()}
    assert paths["late"][-3] == pytest.approx(-20 + 0.5 * -100 + 0.3 * early[-4], abs=3)
    slopes = {"late": np.arange(8.0)[None].copy(), "early": np.zeros((1, 8))}
    extension.trace_back(slopes, paths, {"late": np.ones(1)})
    for name in series:
        nudged = extension.completed(dict.fromkeys(series, np.zeros((8, 8))) | {name: 1e-6 * np.eye(8)})["late"]
        assert slopes[name][0] == pytest.approx((nudged - paths["late"]) @ np.arange(8.0) / 1e-6, abs=1e-4)


def test_a_price_that_is_set_once_a_year_has_moves_and_no_breaks():
    """Once adjusted, its other months are nearly equal. Learned from them alone, its coefficient would be vast."""
    rng, months = np.random.default_rng(0), pd.period_range("1995-01", "2019-12", freq="M")
    water = np.where(months.month == 4, rng.normal(0, 3, len(months)), 0.4 + rng.normal(0, 1e-6, len(months)))
    prices = pd.DataFrame({"water": water, "food": rng.normal(size=len(months))}, months)
    y = 0.05 * prices["water"] + 0.2 * prices["food"] + rng.normal(0, 0.2, len(months))
    for last in ("2019-03", "2019-04"):
        found = BMIDAS("accounts-ss", sweeps=400).fit(y[: pd.Period(last) - 1], prices[:last]).predictive
        assert found.sd < 0.4
        assert found.mean == pytest.approx(0.05 * prices["water"][last] + 0.2 * prices["food"][last], abs=0.3)
