"""Awkward but ordinary data, under several patterns of rounding, gives one answer."""

import warnings

import numpy as np
import pandas as pd
import pytest

from bmidas_core import BMIDAS

rng, TIME = np.random.default_rng(0), np.arange(240)
MONTHS = pd.period_range("2005-01", "2024-12", freq="M")
X = pd.DataFrame(rng.normal(size=(240, 2)), MONTHS, ["orders", "jobs"])
Y = (2 + X["orders"].groupby(MONTHS.asfreq("Q")).mean() + rng.normal(0, 0.7, 80)).iloc[:-1]


def monthly(values):
    return pd.Series(values, MONTHS)


def with_steps(seed):
    steps = np.full(240, 0.002)
    steps[np.random.default_rng(seed).choice(240, 2)] = 0.05
    return monthly(100 * np.exp(steps.cumsum()))


TREND, TIED = pd.Series(100 + 0.5 * np.arange(79), Y.index), Y.round(1)
TIED.iloc[40:42] = 50
TIED.iloc[40:42] = TIED.median() + np.array([30.3, 10.1])
CASES = {
    "no second difference": ("bridge", Y, X.assign(a=(100 + 0.1 * TIME).round(1)), {"transforms": {"a": "diff2"}}),
    "a total less its parts": (
        "lasso",
        Y,
        X.assign(total=X.sum(axis=1)),
        {"series": {"rest": {"sum_of": ["total", "-orders", "-jobs"]}, "total": {"use": False}}},
    ),
    "calm at the medians": ("bridge", Y, pd.DataFrame({at: with_steps(at) for at in range(6)}), {"transforms": 5}),
    "constant while it trains": (
        "one-factor",
        Y,
        X.assign(a=np.exp(np.where((TIME >= 10) & (TIME < 20), 0.01, 0.002).cumsum())),
        {"transforms": {"a": "log-diff"}, "sample": {"start": "2007Q1"}},
    ),
    "on the edge of wild": ("ar1", TIED, X, {}),
    "an exact fit": ("ar1", TREND, X, {}),
    "an exact fit, sampled": ("bma", TREND, X, {}),
}


def nudged(table, seed):
    return table * (1 + 1e-15 * np.random.default_rng(seed).normal(size=table.shape))


@pytest.mark.parametrize("case", CASES)
def test_a_forecast_and_its_warnings(case):
    (model, y, predictors, arguments), found = CASES[case], []
    for seed in range(6):
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = BMIDAS(model, sweeps=60).fit(nudged(y, seed), nudged(predictors, seed), **arguments)
        found.append((result.predictive.mean, result.predictive.sd, len(caught)))
    np.testing.assert_allclose(found, [found[0]] * 6, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:EM reached maximum")
@pytest.mark.parametrize("draw", range(8))
def test_the_factor_model_on_a_persistent_series_that_is_observed_from_the_first_month(draw):
    walk = np.random.default_rng(draw).normal(size=240).cumsum()
    predictors = X.assign(jobs=X["jobs"] + X["orders"], level=walk)
    model = BMIDAS("dfm", iterations=6)
    found = [model.fit(Y, nudged(predictors, seed), transforms=1).predictive.interval() for seed in range(6)]
    np.testing.assert_allclose(found, [found[0]] * 6, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::bmidas_core.errors.NewEdgeWarning")
def test_a_scenario_on_a_month_that_never_held_a_surprise():
    rate = monthly(np.repeat(2 + 0.25 * np.random.default_rng(0).integers(-2, 3, 20).cumsum(), 12))
    for seed in range(6):
        result = BMIDAS("bridge").fit(Y, nudged(X.assign(rate=rate), seed), as_of="2024-11")
        assert result.predict({"rate": rate.tail(1) + 0.25}).predictive.mean == pytest.approx(result.predictive.mean)
