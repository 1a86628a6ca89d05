"""The one autoregression: x_t = a_1 x_{t-1} + ... + a_p x_{t-p} + e_t, to which callers may add regressors."""

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.rounding import beyond_rounding, without_rounding

CLIP_SDS = 4.0
_MOST_PERSISTENCE = 0.999  # at one, a lag's reach and the weights of a stand-in's neighbours divide by zero
_CLIP_IQRS = 4  # about six normal standard deviations from the median: only a crash or a mistake is further out


def lag_rows(values: Floats, order: int) -> Floats:
    """From consecutive values, oldest first: a row for each value that has `order` before it, then those."""
    return np.lib.stride_tricks.sliding_window_view(values, order + 1)[:, ::-1]


def fit_autoregression(rows: Floats, penalty: Floats | float | None = None, weights: Floats | float = 1.0) -> Floats:
    """The coefficients of each row's first value on its others: by least squares, or by a weighted ridge."""
    now, past = rows[:, 0], rows[:, 1:]
    if penalty is None:
        return np.linalg.lstsq(past, now)[0].astype(float)
    weighted = past.T * weights
    return np.linalg.solve(weighted @ past + penalty * np.eye(past.shape[1]), weighted @ now).astype(float)


def fit_tamed(rows: Floats) -> tuple[float, Floats]:
    """The mean and the coefficients, with outliers pulled in."""
    low, high = np.sort(rows[:, 0])[[len(rows) // 4, 3 * len(rows) // 4]]
    if beyond_rounding(high - low, rows):
        rows = rows.clip(low - _CLIP_IQRS * (high - low), high + _CLIP_IQRS * (high - low))
    return float(rows[:, 0].mean()), fit_autoregression(without_rounding(rows - rows.mean(axis=0), rows))


def continued(deviations: Floats, coefficients: Floats, steps: int) -> Floats:
    """Deviations from the mean, newest first on the first axis, with the expected next `steps` put before them."""
    for _ in range(steps):
        deviations = np.concatenate([[coefficients @ deviations[: len(coefficients)]], deviations])
    return deviations


def reach_of_lags(values: Floats) -> float:
    """How many standard deviations out a series' past values still count. A persistent one may wander far."""
    if np.isnan(values).all():
        return CLIP_SDS
    return CLIP_SDS / (1 - bounded_persistence(values) ** 2)


def bounded_persistence(values: Floats) -> float:
    return min(max(persistence_of(values), 0.0), _MOST_PERSISTENCE)


def recency_weights(count: int, half_life: float) -> Floats:
    """For so many values, oldest first."""
    return 0.5 ** (np.arange(count)[::-1] / half_life)


def persistence_of(values: Floats) -> float:
    """An AR(1)'s coefficient from the mean squared change, which skips holes and stays near one under a trend."""
    changes, variance = np.diff(values), float(values[~np.isnan(values)].var())
    changes = changes[~np.isnan(changes)]
    return 1 - float(np.mean(changes**2)) / (2 * variance) if variance and len(changes) else 0.0
