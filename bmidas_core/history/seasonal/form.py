"""Whether a series' seasons multiply it or add to it. As in X-13, the likelihoods of the two forms decide."""

import numpy as np
from scipy.ndimage import label, median_filter

from bmidas_core.arrays import Bools, Floats, Ints
from bmidas_core.history.seasonal.noise import scale_of

# A value below this share of what is usual is a closure or an error, which a logarithm would blow up.
_TINY_SHARE = 0.05
# For each positive value.
_MOST_LAPSES = 0.1
# Only factors keep a series positive, and a moving feast alone can give levels a lead of ten: they need a clear one.
_LOG_ODDS_ON_LOGS = 15.0
# Student's errors, so that no one value decides.
_DEGREES_OF_FREEDOM = 4
_SCALES_TRIED = np.geomspace(0.5, 2, 15)[:, None]
# Beyond this, one in sixty of such errors.
_UNEXPLAINED_DEVIATIONS = 4


def medians_by(season: Ints, values: Floats) -> Floats:
    """For each value, the median of its season."""
    ordered, sizes = values[np.lexsort((values, season))], np.bincount(season)
    starts, sizes = (np.cumsum(sizes) - sizes)[season], sizes[season]
    return (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2


def in_long_closures(values: Floats, per_year: int) -> Bools:
    """Zeros that run for a year or more, which no season explains."""
    runs, _ = label(values == 0)
    return (runs > 0) & (np.bincount(runs)[runs] >= per_year)


def seldom_lapses(values: Floats) -> bool:
    """Whether they are positive but for a few errors and closures. An unbroken run of zeros is one closure."""
    return bool(label(values == 0)[1] + (values < 0).sum() <= max(1, _MOST_LAPSES * (values > 0).sum()))


def fit_for_logs(values: Floats, season: Ints) -> Bools:
    """All but a few odd values; or none, if the series is often at zero or below, or usually so in some season."""
    usual, positive = medians_by(season, values), values > 0
    if usual.min() <= 0 or not seldom_lapses(values):
        return np.zeros(len(values), bool)
    # Against the year around it too, since a series that has grown a hundredfold began small.
    relative = values / usual
    return positive & (relative > _TINY_SHARE * np.minimum(1, median_filter(relative, season.max() + 2, mode="mirror")))


def favours_logs(values: Floats, season: Ints, adjacent: Bools) -> bool:
    """Whether a fixed season explains the `adjacent` changes in logarithms about as well as those in levels."""
    if not adjacent.any():
        return True

    logs, sizes, scales = np.log(values), [], []
    for series in (logs, values):
        changes = np.diff(series)[adjacent]
        errors = changes - medians_by(season[1:][adjacent], changes)
        scales.append(scale_of(errors, series))
        sizes.append(np.abs(errors) / scales[-1])
    # What neither form explains, such as a strike or a moving feast, would count against logarithms whenever it falls.
    usual = np.minimum(*sizes) < _UNEXPLAINED_DEVIATIONS
    jacobian = (logs[1:] + logs[:-1])[adjacent][usual].sum() / 2 + usual.sum() * np.log(scales[0] / scales[1])
    return bool(_misfit(sizes[0][usual]) + jacobian < _misfit(sizes[1][usual]) + _LOG_ODDS_ON_LOGS)


def _misfit(errors: Floats) -> float:
    """Minus the log likelihood, at the best scale."""
    tails = (_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p((errors / _SCALES_TRIED) ** 2 / _DEGREES_OF_FREEDOM)
    return float((tails + np.log(_SCALES_TRIED)).sum(axis=1).min())
