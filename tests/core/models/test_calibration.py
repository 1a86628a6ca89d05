"""Each model's density against the true one, on long samples drawn from the model itself.

Errors are far from one in size, and so is the target, so that a lost scale or square root shows. The last months are
a boom, so that a wrong sign does.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, signal, stats
from statsmodels.tsa.arima_process import arma_acovf

from bmidas_core.design.align import build_design
from bmidas_core.models import make_model
from synthetic import panel_of

pytestmark = pytest.mark.filterwarnings("ignore:EM reached maximum")

SEED = 0
SIGMA = 3.0
TENT = np.array([1, 2, 3, 2, 1]) / 9
ALMON = np.arange(11, -1, -1) ** 2 / 121
FACTOR, NOISE = np.array([1, -0.5, -0.2]), np.array([1, -0.3])  # lag polynomials
# Errors of constant size: all of them count alike, and a boom is no reason for a wider density.
STEADY = {"half_life": 1e6, "clip": 0}


class Known(NamedTuple):
    """A design, and the true mean and standard deviation of its outcome."""

    design: object
    mean: float
    sd: float


def design_of(y, x, steps=1):
    """From quarters, and from months x series with NaN for what is not yet out. The last quarter is the target."""
    months = pd.date_range("1800-01-31", periods=len(x), freq="ME")
    predictors = {f"x{at}": pd.Series(column, months).dropna() for at, column in enumerate(x.T)}
    panel = panel_of(pd.Series(y, months[2::3])[:-steps], predictors, months[-1].date())
    return build_design(panel, months[-1].to_period("Q"))


def filtered(weights, values, polynomial=(1,)):
    return signal.lfilter(weights, polynomial, values, axis=0)


def assert_calibrated(found, known, centre=0.5):
    assert found.sd == pytest.approx(known.sd, rel=0.12)
    assert found.mean == pytest.approx(known.mean, abs=centre * known.sd)


@cache
def midas_economy(copies=0, freedom=None, quarters=1000, number=0, boom=True):
    """y = 5 + y_{t-1} / 2 + Almon lags of one series + error. It comes beside useless series, or as noisy `copies`."""
    rng = np.random.default_rng([SEED, number])
    x = filtered([1], rng.normal(size=(3 * quarters, 3)), NOISE)
    if boom:
        x[-12:, 0] = np.linspace(0, 1.5, 12)
    errors = rng.standard_t(freedom, quarters) if freedom else rng.normal(size=quarters)
    driven = 5 + 2 * filtered(ALMON, x[:, 0])[2::3]
    y = filtered([1], driven + SIGMA * errors, [1, -0.5])
    if copies:
        x = x[:, :1] + rng.uniform(0.1, 0.2, copies) * rng.normal(size=(len(x), copies))
    return Known(design_of(y, x), driven[-1] + y[-2] / 2, SIGMA * (stats.t(freedom).std() if freedom else 1))


def bridge_economy(quarters, drift, number=0, boom=True):
    """A moving mean, and four series that each count a little. The truth is the local level's Kalman filter."""
    rng = np.random.default_rng([SEED, number])
    x, signs = rng.normal(size=(3 * quarters, 4)), np.array([1, 1, -1, 1])
    if boom:
        x[-6:] = 0.5 * signs
    driven = SIGMA * 0.8 * filtered(TENT, x @ signs)[2::3]
    rest = SIGMA * (drift * rng.normal(size=quarters).cumsum() + rng.normal(size=quarters))
    uncertainty = linalg.solve_discrete_are(1, 1, drift**2, 1).item()
    gain = uncertainty / (1 + uncertainty)
    level = filtered([gain], rest[:-1], [1, gain - 1])[-1]
    return Known(design_of(10 + driven + rest, x), 10 + driven[-1] + level, SIGMA * np.sqrt(1 + uncertainty))


def factor_economy(quarters, series, months_short, own_noise, number=0, boom=True):
    """An AR(2) factor and AR(1) noise. The truth is Gaussian conditioning on the last three years.

    The target's own noise is one more monthly autoregression, or else is drawn anew each quarter.
    """
    rng = np.random.default_rng([SEED, number])
    loadings, shocks = np.resize([1.0, -0.8, 1.2], series), rng.normal(size=3 * quarters)
    if boom:
        shocks[-12:] = 0.7
    factor = filtered([1], shocks, FACTOR)
    x = np.outer(factor, loadings) + 0.7 * filtered([1], rng.normal(size=(len(factor), series)), NOISE)
    x[len(x) - months_short :] = np.nan
    monthly, quarterly = (1.0, 0.0) if own_noise == "monthly" else (0.0, 1.0)
    growth = factor + monthly * filtered([1], rng.normal(size=len(factor)), NOISE)
    y = SIGMA * (filtered(TENT, growth)[2::3] + quarterly * rng.normal(size=quarters))

    months = 36
    common, own = (linalg.toeplitz(arma_acovf(polynomial, [1], months)) for polynomial in (FACTOR, NOISE))
    tents = SIGMA * filtered(TENT, np.eye(months))[5::3]
    readings = np.vstack([np.kron(loadings[:, None], np.eye(months)), tents])
    covariance = readings @ common @ readings.T + linalg.block_diag(
        np.kron(np.eye(series), 0.7**2 * own),
        monthly * tents @ own @ tents.T + quarterly * SIGMA**2 * np.eye(len(tents)),
    )
    values = np.concatenate([x[-months:].T.ravel(), y[-len(tents) : -1]])
    seen = np.flatnonzero(~np.isnan(values))
    weights = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen, -1])
    sd = np.sqrt(covariance[-1, -1] - weights @ covariance[seen, -1])
    return Known(design_of(10 + y, 2 + 5 * x), 10 + weights @ values[seen], sd)


@pytest.mark.parametrize("steps", [1, 3])
@pytest.mark.parametrize(("name", "persistence"), [("rw", 1.0), ("ar1", 0.7)])
def test_a_benchmarks_spread_grows_with_the_horizon_as_the_true_one_does(name, persistence, steps):
    shocks = np.random.default_rng(SEED).normal(size=1600)
    shocks[-steps - 3 :] = 1.5
    y = filtered([SIGMA], shocks, [1, -persistence])
    design = design_of(10 + y, np.empty((3 * len(y), 0)), steps)
    sd = SIGMA * np.linalg.norm(persistence ** np.arange(steps))
    known = Known(design, 10 + persistence**steps * y[-1 - steps], sd)
    assert_calibrated(make_model(name).fit(design, 0).predictive, known, centre=0.3)


@pytest.mark.parametrize("name", ["lasso", "enet", "scad", "mcp", "bma", "bms", "agl-ss", "agl", "al"])
def test_a_midas_regression_finds_the_true_density(name):
    known = midas_economy()
    assert_calibrated(make_model(name, sweeps=600).fit(known.design, 0).predictive, known)


@pytest.mark.parametrize(
    ("name", "options"),
    [("factor-pca", {}), ("factor-qml", {}), ("tfactor-pca", {"targets": 5}), ("comb", {})],
    ids=str,
)
def test_midas_on_factors_or_pooled_finds_the_true_density_from_noisy_copies(name, options):
    # Beside useless series comb would be too wide now and then: its weights rest on about ten outcomes.
    known = midas_economy(copies=9)
    assert_calibrated(make_model(name, options).fit(known.design, 0).predictive, known)


def test_robust_finds_the_true_density_of_heavy_tailed_errors():
    known = midas_economy(freedom=5)
    found = make_model("robust", {"freedom": 5, "volatility": 0, "drift": 0, "clip": 0}, sweeps=900).fit(
        known.design, 0
    )
    assert found.predictive.mean == pytest.approx(known.mean, abs=0.5 * SIGMA)
    for level in (0.75, 0.99):
        width = found.predictive.quantile(level) - found.predictive.quantile(1 - level)
        assert width == pytest.approx(2 * SIGMA * stats.t.ppf(level, 5), rel=0.14)


@pytest.mark.parametrize("drift", [0.03, 0.7])
def test_bridge_finds_the_true_density_around_a_moving_mean(drift):
    known = bridge_economy(700, drift)
    assert_calibrated(make_model("bridge", STEADY | {"drift": drift}).fit(known.design, 0).predictive, known)


@pytest.mark.parametrize("months_short", [0, 3])
def test_one_factor_finds_the_true_density_at_a_ragged_edge(months_short):
    known = factor_economy(700, 6, months_short, "quarterly")
    assert_calibrated(make_model("one-factor", STEADY | {"drift": 0}).fit(known.design, 0).predictive, known)


@pytest.mark.parametrize("months_short", [0, 3])
def test_dfm_finds_the_true_density_at_a_ragged_edge(months_short):
    known = factor_economy(700, 3, months_short, "monthly")
    assert_calibrated(make_model("dfm", {"iterations": 15}).fit(known.design, 0).predictive, known)


@pytest.mark.parametrize(
    ("name", "economy"),
    [
        ("bridge", lambda number: bridge_economy(120, 0.03, number, boom=False)),
        ("one-factor", lambda number: factor_economy(120, 6, 1, "quarterly", number, boom=False)),
        ("robust", lambda number: midas_economy(freedom=8, quarters=120, number=number, boom=False)),
    ],
)
def test_a_spread_that_follows_recent_errors_is_right_on_average_with_default_options(name, economy):
    model, economies = make_model(name, sweeps=300), [economy(number) for number in range(40)]
    ratios = [model.fit(known.design, 0).predictive.sd / known.sd for known in economies]
    assert np.mean(ratios) == pytest.approx(1, abs=0.15)
