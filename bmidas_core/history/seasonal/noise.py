"""How noisy a series is once its seasons are out, value by value: outliers get a variance of their own.

A running median tells a spike, which is an outlier in the level, from a break, which is one in the trend. These are
X-13's additive outliers and level shifts, discounted instead of dropped.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from bmidas_core.arrays import Floats
from bmidas_core.design.wild import SDS_PER_MEDIAN_DEVIATION

# A spike lasts one or two periods.
_MEDIAN_PERIODS = 5
# X-13's critical values run from 3 to 4, by the series' length.
OUTLIER_DEVIATIONS = 3.0
# Of an outlier's square. With all of it, a large Easter effect is set aside before it can be learned.
_OUTLIER_VARIANCE = 0.25
# Neither kind of noise is ever ruled out.
_TREND_SHARES = (0.1, 0.9)


class Noise(NamedTuple):
    """`level` and `trend` are variances over `scale` squared. `moves` are the errors without their spikes."""

    scale: float
    level: Floats
    trend: Floats
    moves: Floats


def scale_of(errors: Floats, series: Floats) -> float:
    """A robust standard deviation, which stays positive where most errors are zero, or all are only rounding."""
    sizes, levels = np.sort(np.abs(errors)), np.sort(np.abs(series))
    median = (sizes[(len(sizes) - 1) // 2] + sizes[len(sizes) // 2]) / 2
    rounding = 1e-7 * (levels[len(levels) // 2] or levels[-1] or 1.0)
    return float(max(SDS_PER_MEDIAN_DEVIATION * median, sizes[: len(sizes) * 9 // 10 + 1].mean() / 2, rounding))


def noise_in(errors: Floats, series: Floats, spans: Floats, per_year: int, power: int) -> Noise:
    """From the errors in a series' changes, each over `spans` periods.

    An outlier's variance grows as this `power` of its size: with 1 it keeps a bounded say, with 2 a vanishing one.
    """
    # The seasons have already fitted some of the noise.
    unfitted = len(errors) / max(len(errors) - per_year, per_year)
    one, two = (scale_of(own, series) for own in (errors, errors[1:] + errors[:-1]))
    # A change over two periods has twice the trend's variance, and the same from the level.
    trend_share = min(max((two / one) ** 2 - 1, _TREND_SHARES[0]), _TREND_SHARES[1])
    path = np.append(0.0, np.cumsum(errors))
    middle = median_filter(path, _MEDIAN_PERIODS, mode="mirror")
    scale, moves = unfitted * one, np.diff(middle)

    def excess(sizes: Floats) -> Floats:
        beyond = np.abs(sizes / scale / OUTLIER_DEVIATIONS) ** power - 1
        return _OUTLIER_VARIANCE * OUTLIER_DEVIATIONS**2 * np.maximum(0, beyond)

    return Noise(scale, (1 - trend_share) / 2 + excess(path - middle), trend_share * spans + excess(moves), moves)
