"""Extreme predictor values: a lone one is noise, while many at once are a real shock of unusual size."""

from dataclasses import dataclass

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.design.regression import Design

# Ordinary swings in the cross-section's spread, up to this multiple of its median, change nothing.
_CALM = 1.5
_MIN_COLUMNS = 8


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


def tame(design: Design, y: Floats, clip: float) -> Tamed:
    """Hold each value within `clip` robust standard deviations of its median, times its row's turbulence.

    Everything is measured on the training rows, turbulent ones weighing less. A `clip` of zero only standardises.
    Regressors known ahead are not clipped, and say nothing about turbulence.
    """
    Z = np.column_stack([design.Z, design.unpenalised])
    measured = np.append(np.ones(design.Z.shape[1], bool), ~design.known_ahead)
    lower, median, upper = np.quantile(Z[:-1], [0.25, 0.5, 0.75], axis=0)
    deviation = Z[:-1].std(axis=0)
    spread = np.where(upper - lower > 1e-6 * deviation, (upper - lower) / 1.349, np.where(deviation, deviation, 1.0))
    turbulence = np.ones(len(Z))
    if clip and measured.sum() >= _MIN_COLUMNS:
        typical = np.quantile((np.abs(Z - median) / spread)[:, measured], 0.75, axis=1)
        if usual := np.median(typical[:-1]):
            turbulence = np.maximum(1, typical / (_CALM * usual))
    reach = np.where(measured, clip or np.inf, np.inf) * spread * turbulence[:, None]
    Z = Z.clip(median - reach, median + reach)

    training, weights = np.column_stack([Z[:-1], y]), turbulence[:-1] ** -2.0
    centre = np.average(training, axis=0, weights=weights)
    scale = np.sqrt(np.average((training - centre) ** 2, axis=0, weights=weights))
    scale[scale == 0] = 1.0
    return Tamed(
        X=(Z - centre[:-1]) / scale[:-1],
        y=(y - centre[-1]) / scale[-1],
        turbulence=turbulence,
        centre=centre[:-1],
        scale=scale[:-1],
        y_centre=float(centre[-1]),
        y_scale=float(scale[-1]),
        low=median - reach[-1],
        high=median + reach[-1],
    )
