"""The paper's data-generating processes (sections 5.3 and 6.1)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bmidas_core.arrays import Floats
from bmidas_core.design.bases import LagSpec, lag_basis
from bmidas_core.design.calendar import FIRST_YEAR, month_end, month_number
from bmidas_core.design.panel import Series
from bmidas_core.design.regression import Design, Predictor

# Weights are exp(a c + b c^2), normalised. The paper plots them only; these reproduce its noise levels.
DECAYS = {1: (7e-4, -0.07), 2: (7e-4, -0.009), 3: (0.0, -5e-4)}
ACTIVE_SLOPES = (0, 0.3, 0.5, 0, 0.3, 0.5, 0, 0, 0.8)
_SETTLING_MONTHS = 200
_FIRST_QUARTER_END = int(month_number(f"{FIRST_YEAR}-03-31"))  # the dates are labels only


@dataclass(frozen=True, eq=False)
class Simulated:
    """A sample with one period held out. The paper's simulated regressions have no AR term."""

    x: Floats
    y: Floats
    slopes: Floats
    sigma: float
    lag_count: int

    @property
    def outcome(self) -> float:
        return float(self.y[-1])

    def design(self, restrictions: int = 2) -> Design:
        spec = LagSpec(restrictions=restrictions, months=self.lag_count)
        positions = _positions(len(self.x), len(self.y))
        dates = month_end(np.arange(len(self.x)) - positions[0] + _FIRST_QUARTER_END)
        predictors = tuple(
            Predictor(
                Series(f"x{number}", "monthly", dates, values, lags=spec),
                positions,
                values[positions[:, None] - np.arange(self.lag_count)],
                lag_basis(spec, "monthly"),
                0,
            )
            for number, values in enumerate(self.x.T, 1)
        )
        history = Series("y", "quarterly", dates[positions[:-1]], self.y[:-1])
        target = pd.Period(dates[-1].item(), "Q")
        return Design(target, 1, history.dates, history.values, np.zeros(len(self.y)), predictors, history)


def lag_weights(dgp: int, count: int = 24) -> Floats:
    linear, quadratic = DECAYS[dgp]
    lag = np.arange(1, count + 1)
    weights = np.exp(linear * lag + quadratic * lag**2)
    return weights / weights.sum()


def simulate(dgp: int, predictors: int, correlation: float, rng: np.random.Generator, periods: int = 200) -> Simulated:
    """AR(1) monthly predictors, five of which matter, with noise of a fifth of the signal's variance."""
    from scipy import signal  # slow to import, and every run imports this module

    months = 3 * (periods + 1) + 24
    distance = np.abs(np.subtract.outer(np.arange(predictors), np.arange(predictors)))
    shocks = rng.standard_normal((months + _SETTLING_MONTHS, predictors)) @ np.linalg.cholesky(correlation**distance).T
    x = signal.lfilter([1], [1, -0.9], 0.1 + shocks, axis=0)[_SETTLING_MONTHS:]
    slopes = np.pad(ACTIVE_SLOPES, (0, predictors - len(ACTIVE_SLOPES)))
    driven = _aggregate(x @ slopes, lag_weights(dgp), periods + 1)
    sigma = float(np.sqrt(0.2 * driven[:-1].var()))
    return Simulated(x, 0.5 + driven + sigma * rng.standard_normal(periods + 1), slopes, sigma, 24)


def tuning_example(rng: np.random.Generator, periods: int = 500) -> Simulated:
    """Four white-noise predictors, of which the second has a slope of one."""
    x, slopes = rng.standard_normal((3 * (periods + 1) + 12, 4)), np.array([0.0, 1.0, 0.0, 0.0])
    driven = _aggregate(x @ slopes, lag_weights(1, 12), periods + 1)
    return Simulated(x, driven + rng.standard_normal(periods + 1), slopes, 1.0, 12)


def _positions(months: int, periods: int) -> np.ndarray:
    return months - 1 - 3 * np.arange(periods)[::-1]


def _aggregate(monthly: Floats, weights: Floats, periods: int) -> Floats:
    return monthly[_positions(len(monthly), periods)[:, None] - np.arange(len(weights))] @ weights
