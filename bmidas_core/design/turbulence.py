"""Extreme predictor values: noise if they tell little of the target, and else a real shock of unusual size."""

from dataclasses import dataclass

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.autoregression import CLIP_SDS, reach_of_lags
from bmidas_core.design.regression import Design
from bmidas_core.rounding import exceeds

_CALM = 1.2  # times the distance that nine training rows in ten keep within: up to this, nothing changes
_QUORUM = 0.25  # a shock must reach the columns that hold this share of the votes
_LEAST_NOISE = 0.01  # of the target's variance, so that an exact identity has a finite vote
_IQR_IN_SDS = 1.349
_FLAT = 1e-6  # below this share of the standard deviation, the interquartile range is no measure of spread


@dataclass(frozen=True, eq=False)
class Tamed:
    """A design's Z, then its unpenalised columns, clipped and standardised, beside the standardised target.

    `turbulence` multiplies each row's error scale. `low` and `high` are the last row's bounds.
    """

    X: Floats
    y: Floats
    turbulence: Floats
    centre: Floats
    scale: Floats
    y_centre: float
    y_scale: float
    low: Floats
    high: Floats


def tame(design: Design, y: Floats, clip: float, equal_votes: bool = False) -> Tamed:
    """Hold each value within `clip` robust standard deviations of its median, times its row's turbulence.

    Everything is measured on the training rows, turbulent ones weighing less. A `clip` of zero only standardises.
    Regressors known ahead are not clipped, and say nothing about turbulence. A missing value becomes the centre.
    Columns count towards it by what they tell of the target. With `equal_votes` they count alike, and a lone extreme
    value is an outlier even in the best predictor.
    """
    Z = np.column_stack([design.Z, design.unpenalised])
    measured = np.append(np.ones(design.Z.shape[1], bool), ~design.known_ahead)
    median, spread = median_and_spread(Z[:-1])
    # A persistent target, such as an inflation rate, may wander far from its median.
    spread[design.Z.shape[1] :] *= reach_of_lags(y) / CLIP_SDS
    turbulence = np.ones(len(Z))
    if clip:
        scores = ((Z - median) / spread)[:, measured]
        if equal_votes:
            more_than_one_series = (design.group_sizes.max(initial=0) + 0.5) / scores.shape[1]
            turbulence = _turbulence(scores, np.ones(scores.shape[1]), max(_QUORUM, more_than_one_series))
        else:
            turbulence = _turbulence(scores, _relevance(scores[:-1], y), _QUORUM)
    reach = np.where(measured, clip or np.inf, np.inf) * spread * turbulence[:, None]
    Z = Z.clip(median - reach, median + reach)

    training = np.column_stack([Z[:-1], y])
    weights = ~np.isnan(training) * turbulence[:-1, None] ** -2.0
    training = np.nan_to_num(training)
    centre = np.average(training, axis=0, weights=weights)
    scale = np.sqrt(np.average((training - centre) ** 2, axis=0, weights=weights))
    scale[scale == 0] = 1.0
    return Tamed(
        X=np.nan_to_num((Z - centre[:-1]) / scale[:-1]),
        y=(y - centre[-1]) / scale[-1],
        turbulence=turbulence,
        centre=centre[:-1],
        scale=scale[:-1],
        y_centre=float(centre[-1]),
        y_scale=float(scale[-1]),
        low=median - reach[-1],
        high=median + reach[-1],
    )


def median_and_spread(values: Floats) -> tuple[Floats, Floats]:
    """Each column's median and robust standard deviation, which is never zero. NaN is ignored."""
    lower, median, upper = _quantiles(values, [0.25, 0.5, 0.75])
    deviation = np.nanstd(values, axis=0)
    spread = np.where(upper - lower > _FLAT * deviation, (upper - lower) / _IQR_IN_SDS, deviation)
    return median, np.where(spread > 0, spread, 1.0)


def _turbulence(scores: Floats, relevance: Floats, quorum: float) -> Floats:
    """How far each row's columns typically are from their medians, against a calm row's; one at the least."""
    distances = np.where(np.abs(scores) <= _FLAT, 0.0, np.abs(scores))
    order = np.argsort(distances, axis=1)
    votes = np.cumsum(np.take_along_axis(relevance * ~np.isnan(scores), order, axis=1), axis=1)
    deciding = np.argmax(exceeds(votes, (1 - quorum) * votes[:, -1:]), axis=1)
    typical = np.take_along_axis(distances, order, axis=1)[np.arange(len(scores)), deciding]
    calm = _CALM * np.quantile(typical[:-1], 0.9)
    return np.maximum(1, typical / calm) if calm else np.ones(len(typical))


def _relevance(scores: Floats, y: Floats) -> Floats:
    """Each column's signal about the target, over its noise."""
    (median,), (spread,) = median_and_spread(y[:, None])
    both = np.nan_to_num(np.column_stack([scores, (y - median) / spread])).clip(-CLIP_SDS, CLIP_SDS)
    both -= both.mean(axis=0)
    squares = np.sum(both**2, axis=0)
    explained = (both[:, -1] @ both[:, :-1]) ** 2 / (squares[-1] * squares[:-1]).clip(_FLAT)
    return (explained + _FLAT) / (1 + _LEAST_NOISE - explained)


def _quantiles(values: Floats, levels: list[float]) -> Floats:
    """By column, ignoring NaN. NumPy's nanquantile loops over the columns, which would be most of a fit's time."""
    ordered, last = np.sort(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0) - 1
    places = np.outer(levels, last)
    below, above = (np.take_along_axis(ordered, at.astype(int), axis=0) for at in (np.floor(places), np.ceil(places)))
    return below + (places % 1) * (above - below)
