import numpy as np
import pytest
from sklearn.linear_model import Ridge
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima_process import ArmaProcess

from bmidas_core.autoregression import continued, fit_autoregression, fit_tamed, lag_rows, persistence_of

SHOCKS = np.random.default_rng(0).standard_normal
VALUES = ArmaProcess([1, -0.6, 0.2]).generate_sample(400, distrvs=SHOCKS)


def test_coefficients_and_forecasts_are_statsmodels():
    theirs, ours = AutoReg(VALUES, 3, trend="n").fit(), fit_autoregression(lag_rows(VALUES, 3))
    assert ours == pytest.approx(theirs.params)
    assert continued(VALUES[::-1], ours, 4)[3::-1] == pytest.approx(theirs.forecast(4))
    assert fit_tamed(lag_rows(VALUES + 5, 3))[1] == pytest.approx(AutoReg(VALUES, 3).fit().params[1:])


def test_the_weighted_ridge_is_scikit_learns():
    rows, weights = lag_rows(VALUES, 2), np.linspace(0.1, 1, 398)
    theirs = Ridge(30, fit_intercept=False).fit(rows[:, 1:], rows[:, 0], weights)
    assert fit_autoregression(rows, 30.0, weights) == pytest.approx(theirs.coef_)


def test_a_crash_is_pulled_in_and_rounding_is_no_signal():
    crashed = np.where(np.arange(400) == 200, -500, VALUES)
    assert fit_tamed(lag_rows(crashed, 2))[1] == pytest.approx([0.6, -0.2], abs=0.15)
    assert not fit_tamed(lag_rows(3 + 1e-15 * VALUES, 2))[1].any()


def test_persistence_skips_holes():
    values = ArmaProcess([1, -0.8]).generate_sample(20_000, distrvs=SHOCKS)
    assert persistence_of(np.where(np.arange(20_000) % 7, values, np.nan)) == pytest.approx(0.8, abs=0.02)
