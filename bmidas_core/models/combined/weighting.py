"""The one way to combine forecasts: weights and a spread from their record.

    mean = sum_m w_m mean_m,    w >= 0,    sum w = 1
    w = argmin sum_t d^age_t (sum_m w_m e_mt)^2 + sum_m prior_m v_m w_m^2
    sd^2 = stretch^2 sum_m w_m (sd_m^2 + (mean_m - mean)^2)

v is a member's own mean squared error, so the prior is some outcomes at which the members' errors were independent.
The spread grows with their disagreement. stretch^2 is the mean of the average's past squared surprises against that
spread, recent ones weighing most.

Source: the weights are those of Bates and Granger (1969); the prior and the spread are ours.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from bmidas_core.arrays import Bools, Floats
from bmidas_core.autoregression import CLIP_SDS
from bmidas_core.models.combined.track import discounts
from bmidas_core.rounding import ROUNDING

_SPREAD_DISCOUNT = 0.85  # volatility changes within a year or two, and a member's merit more slowly
_USUAL_SURPRISES = 3.0  # credited beforehand, so that a few lucky periods do not halve the intervals
_LARGEST_SURPRISE = 3.0  # in standard deviations, so that one crisis does not widen years of intervals


class PastForecasts(NamedTuple):
    """Periods, oldest first, by members. An error is NaN where a member was absent. Some periods `teach` no weights."""

    errors: Floats
    sds: Floats
    teach: Bools


class Weighing(NamedTuple):
    weights: Floats
    mean: float
    sd: float
    stretch: float


def weigh(means: Floats, sds: Floats, past: PastForecasts, discount: float, prior_outcomes: Floats) -> Weighing:
    """`sd` is before the stretch."""
    lessons = past.errors[past.teach]
    weights = least_squares_weights(lessons, discounts(len(lessons), discount) * _tamed(lessons), prior_outcomes)
    errors = _filled(past.errors)
    surprises = np.abs(errors @ weights / _spread(errors, past.sds, weights)).clip(max=_LARGEST_SURPRISE)
    importance = discounts(len(errors), _SPREAD_DISCOUNT)
    stretch = np.sqrt((importance @ surprises**2 + _USUAL_SURPRISES) / (importance.sum() + _USUAL_SURPRISES))
    return Weighing(weights, float(means @ weights), float(_spread(means, sds, weights)), float(stretch))


def least_squares_weights(errors: Floats, importance: Floats, prior_outcomes: float | Floats) -> Floats:
    """Weights, not negative and adding to one, from outcomes by members.

    A member that was absent is taken to have said what the others did, plus an error of its own usual size.
    """
    absent, filled = np.isnan(errors), _filled(errors)
    seen, squares = importance @ ~absent, importance @ np.nan_to_num(errors) ** 2
    usual = np.ones(len(seen))
    if squares.any():
        squares = np.maximum(squares, ROUNDING * squares.max())
        # One outcome of a middling size, so that a single lucky forecast does not take all the weight.
        middling = np.exp(np.log(squares[seen > 0] / seen[seen > 0]).mean())
        usual = (squares + middling) / (seen + 1)
    covariance = filled.T * importance @ filled + np.diag((prior_outcomes + importance @ absent) * usual)
    root = np.linalg.cholesky(covariance / usual.mean()).T
    # Minimising w'Sw - 2 sum(w) over w >= 0 gives the direction of the least w'Sw on the simplex.
    found = optimize.nnls(root, np.linalg.solve(root.T, np.ones(len(usual))))[0]
    return found / found.sum()


def _spread(means: Floats, sds: Floats, weights: Floats) -> Floats:
    return np.sqrt((sds**2 + (means - (means @ weights)[..., None]) ** 2) @ weights)


def _filled(errors: Floats) -> Floats:
    return np.where(np.isnan(errors), np.nanmean(errors, axis=1, keepdims=True), errors)


def _tamed(errors: Floats) -> Floats:
    """Each period's weight: a crash that nobody excluded counts as errors of four times the usual size would."""
    sizes = np.sqrt(np.nanmean(errors**2, axis=1))
    limit = CLIP_SDS * np.median(sizes) if len(sizes) else 0.0
    return np.maximum(1, sizes / limit) ** -2.0 if limit else np.ones(len(sizes))
