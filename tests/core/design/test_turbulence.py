from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bmidas_core.design.align import SampleSpec, build_design
from bmidas_core.design.regression import Control
from bmidas_core.design.turbulence import median_and_spread, tame
from bmidas_core.models import make_model
from synthetic import economy, panel_of, small_design

SEED = 0
TEMPLATE = small_design()
ROWS = len(TEMPLATE.y)


def design_of(Z, y, ar):
    predictors = tuple(replace(TEMPLATE.predictors[0], lags=column[:, None], basis=np.eye(1)) for column in Z.T)
    return replace(TEMPLATE, predictors=predictors, y=y, ar=ar)


def drawn(columns):
    """Columns, a target that the first of them carries, and a useless AR term."""
    rng = np.random.default_rng(SEED)
    Z = 5 + 3 * rng.normal(size=(ROWS + 1, columns))
    return Z, Z[:-1, 0] + rng.normal(size=ROWS), rng.normal(size=ROWS + 1)


def tamed_of(Z, y, ar, clip=4):
    return tame(design_of(Z, y, ar), y, clip)


def in_units(tamed):
    return tamed.centre + tamed.scale * tamed.X


def robust_sd(values):
    return stats.iqr(values, axis=0, scale="normal", nan_policy="omit")


def test_the_median_and_spread_are_the_usual_ones_and_ignore_missing_values():
    values = np.random.default_rng(SEED).standard_t(3, size=(50, 4))
    values[:7, 1] = values[::3, 2] = np.nan
    np.testing.assert_allclose(median_and_spread(values), [np.nanmedian(values, axis=0), robust_sd(values)], rtol=1e-4)


def test_a_column_that_seldom_moves_gets_its_standard_deviation_and_a_constant_one_gets_one():
    values = np.column_stack([np.arange(10) == 3, np.full(10, 2.0)])
    np.testing.assert_allclose(median_and_spread(values), [[0, 2], [0.3, 1]])


@pytest.mark.parametrize("columns", [2, 12])
@pytest.mark.parametrize(("row", "side", "clip"), [(-1, 1, 4), (-1, -1, 6), (30, -1, 4)])
def test_an_extreme_value_in_a_column_that_tells_little_is_clipped(columns, row, side, clip):
    Z, y, ar = drawn(columns)
    Z[row, :2] = 5, side * 300
    tamed = tamed_of(Z, y, ar, clip)
    assert tamed.turbulence[row] == 1
    median, reach = np.median(Z[:-1, 1]), clip * robust_sd(Z[:-1, 1])
    assert in_units(tamed)[row, 1] == pytest.approx(median + side * reach, rel=1e-4)
    bounds = median + reach * tamed.turbulence[-1] * np.array([-1, 1])
    assert (tamed.low[1], tamed.high[1]) == pytest.approx(bounds, abs=1e-4 * reach)


@pytest.mark.parametrize("columns", [1, 2, 12, 40])
def test_an_extreme_value_in_the_column_that_carries_the_target_passes_with_a_larger_turbulence(columns):
    Z, y, ar = drawn(columns)
    Z[-1, 0] = -85
    tamed = tamed_of(Z, y, ar)
    assert in_units(tamed)[-1, 0] == pytest.approx(-85)
    distances = np.abs(Z[:, 0] - np.median(Z[:-1, 0]))
    expected = np.maximum(1, distances / (1.2 * np.quantile(distances[:-1], 0.9)))
    np.testing.assert_allclose(tamed.turbulence, expected)
    assert tamed.turbulence[-1] > 10
    assert tamed.low[0] < -85


@pytest.mark.parametrize(("shocked", "passes"), [(2, False), (7, True)])
def test_among_equally_telling_columns_a_shock_must_reach_a_quarter(shocked, passes):
    noise, y, ar = drawn(17)
    Z = noise[:, :1] + 0.5 * noise[:, 1:]
    Z[-1] = np.where(np.arange(16) < shocked, 100, np.median(Z[:-1], axis=0))
    tamed = tamed_of(Z, y, ar)
    assert (tamed.turbulence[-1] > 5) == passes
    assert (in_units(tamed)[-1, 0] == pytest.approx(100)) == passes


def test_turbulent_rows_weigh_less_in_the_centres_and_scales():
    Z, y, ar = drawn(1)
    Z[30, 0] = y[30] = -85
    tamed = tamed_of(Z, y, ar)
    assert tamed.turbulence[30] > 10
    weights = tamed.turbulence[:-1] ** -2.0
    for values, centre, scale in ((Z[:-1, 0], tamed.centre[0], tamed.scale[0]), (y, tamed.y_centre, tamed.y_scale)):
        assert centre == pytest.approx(np.average(values, weights=weights))
        assert scale**2 == pytest.approx(np.cov(values, aweights=weights, ddof=0))
    np.testing.assert_allclose(tamed.y_centre + tamed.y_scale * tamed.y, y)


def test_a_clip_of_zero_only_standardises_and_a_missing_value_becomes_the_centre():
    Z, y, ar = drawn(3)
    Z[-1, :2], Z[:20, 2] = 300, np.nan
    tamed, columns = tamed_of(Z, y, ar, clip=0), np.column_stack([Z, ar])
    expected = (columns - np.nanmean(columns[:-1], axis=0)) / np.nanstd(columns[:-1], axis=0)
    np.testing.assert_allclose(tamed.X, np.nan_to_num(expected), atol=1e-12)
    assert (tamed.turbulence == 1).all()


def test_a_regressor_known_ahead_is_not_clipped_and_makes_no_turbulence():
    Z, y, ar = drawn(2)
    Z[-1], ar[-1] = (300, 5), 0
    ahead = Control(replace(TEMPLATE.history, name="ahead", known_ahead=True), np.ones(1), Z[:, 0])
    tamed = tame(replace(design_of(Z[:, 1:], y, ar), controls=(ahead,)), y, 4)
    assert in_units(tamed)[-1, -1] == pytest.approx(300)
    assert tamed.turbulence[-1] == 1


@pytest.mark.parametrize("persistent", [True, False])
def test_the_targets_own_lag_may_wander_far_only_if_the_target_is_persistent(persistent):
    path = np.sin(np.arange(ROWS + 1) / 8)
    if not persistent:
        path = np.random.default_rng(SEED).permutation(path)
    ar = np.append(path[:-1], np.median(path) + 12 * robust_sd(path))
    # A predictor that knows the target, and is calm, so that no turbulence can be what lets the lag through.
    tamed = tamed_of(np.append(path[1:], np.median(path))[:, None], path[1:], ar)
    assert tamed.turbulence[-1] == 1
    if persistent:
        assert in_units(tamed)[-1, -1] == pytest.approx(ar[-1])
    else:
        assert in_units(tamed)[-1, -1] < np.median(path) + 5 * robust_sd(path)


def forecast_of_a_crash(name, crashed, others, depth, sample=None):
    y, x = economy(SEED, noise_series=others)
    x = {key: values for key, values in x.items() if key not in ("weekly", "daily")}
    x |= {key: x[key] - depth * x[key].std() * (x[key].index >= "2019-10") for key in crashed}
    design = build_design(panel_of(y, x, date(2019, 12, 31)), pd.Period("2019Q4"), sample)
    return make_model(name, sweeps=600).fit(design, 0)


@pytest.mark.parametrize("others", [0, 1, 10])
def test_bridge_forecasts_a_crash_alike_whether_or_not_its_period_is_excluded(others):
    calm, crash, deeper = (forecast_of_a_crash("bridge", ["signal"], others, depth).predictive for depth in (0, 20, 40))
    excluded = forecast_of_a_crash("bridge", ["signal"], others, 20, SampleSpec(exclude="2019Q4")).predictive
    assert (excluded.mean, excluded.sd) == pytest.approx((crash.mean, crash.sd))
    assert crash.mean < calm.mean - 10 * calm.sd
    assert deeper.mean - calm.mean == pytest.approx(2 * (crash.mean - calm.mean), rel=0.02)
    assert crash.sd > 5 * calm.sd


@pytest.mark.parametrize(("name", "others"), [("bridge", 1), ("one-factor", 2), ("robust", 2)])
def test_a_forecast_stops_following_a_useless_series_once_it_is_extreme(name, others):
    far, further = (forecast_of_a_crash(name, ["noise0"], others, depth).predictive for depth in (1e3, 1e5))
    assert (further.mean, further.sd) == pytest.approx((far.mean, far.sd))


def test_robusts_spread_widens_by_the_turbulence():
    calm, crash = (forecast_of_a_crash("robust", ["signal", "noise0", "noise1"], 2, depth) for depth in (0, 30))
    widening = crash.diagnostics["turbulence"] / calm.diagnostics["turbulence"]
    assert widening > 5
    assert crash.predictive.sd / calm.predictive.sd == pytest.approx(widening, rel=0.2)
