"""Patterns within the year: seasons, totals that start again, and the echo that year-on-year rates have."""

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats
from bmidas_core.design.calendar import MONTHS_IN, PER_YEAR
from bmidas_core.history.adjustment import period_numbers, place_in_year
from bmidas_core.history.seasonal import YEARS_FOR_SEASONS

# What matters is how the series is published now.
_RECENT_YEARS = 15
_SEASONAL_P_VALUE = 0.002
# Adjusted data often keeps a trace of its seasons, which is not worth removing.
_SEASONAL_SHARE = 0.25
# A total of equal flows is `place + 1` times the first. Seasons may move it this far from that, either way.
_TOTAL_TOLERANCE = 1.6
# A year-on-year rate undoes each move a year later: for a random walk that correlation is -0.5.
_ECHO = -0.3
_PERSISTENT = 0.5
_SURE_STANDARD_ERRORS = 3


def rank_correlation(left: Floats, right: Floats) -> float:
    """By ranks, so that one crisis does not hide how a series usually behaves. Zero where it cannot be had."""
    if len(left) < 4 or not np.ptp(left) or not np.ptp(right):
        return 0.0
    return float(np.corrcoef(pd.Series(left).rank(), pd.Series(right).rank())[0, 1])


def is_seasonal(dates: Days, values: Floats, frequency: str) -> bool:
    """The Kruskal-Wallis test that changes do not depend on the time of year, and a share worth removing."""
    from scipy.stats import kruskal

    if frequency not in ("quarterly", "monthly", "weekly"):
        return False
    per_year = PER_YEAR[frequency]
    dates, values = dates[-_RECENT_YEARS * per_year :], values[-_RECENT_YEARS * per_year :]
    if len(values) <= YEARS_FOR_SEASONS * per_year:
        return False
    consecutive = np.diff(period_numbers(dates, frequency)) == 1
    changes = np.diff(np.log(values) if values.min() > 0 else values)[consecutive]
    if frequency in MONTHS_IN:
        seasons = place_in_year(dates, frequency, 1)[1:][consecutive]
    else:
        seasons = ((dates - dates.astype("datetime64[Y]")).astype(int) // 7)[1:][consecutive]
    groups = [changes[seasons == season] for season in np.unique(seasons)]
    if len(groups) < 2 or not np.ptp(changes):
        return False
    statistic, p_value = kruskal(*groups)
    return bool(p_value < _SEASONAL_P_VALUE and statistic / (len(changes) - 1) > _SEASONAL_SHARE)


def year_to_date_start(dates: Days, values: Floats, frequency: str) -> int | None:
    """The month in which a running total starts again each year. None for any other series."""
    if frequency not in ("quarterly", "monthly") or len(values) < 2 * PER_YEAR[frequency]:
        return None
    for month in range(1, 13, MONTHS_IN[frequency]):
        place = place_in_year(dates, frequency, month)
        sizes = pd.Series(np.abs(values)).groupby(place).median()
        per_period = (sizes / (sizes.index + 1)).to_numpy()
        usual = np.median(per_period)
        steady = (per_period < _TOTAL_TOLERANCE * usual) & (per_period > usual / _TOTAL_TOLERANCE)
        # A season's peak also rises and falls back, but not over the whole year.
        if len(sizes) >= PER_YEAR[frequency] * 3 // 4 and (np.diff(sizes) > 0).all() and steady.mean() >= 0.75:
            first, last = sizes.iloc[0], sizes.iloc[-1]
            if (
                last / max(first, np.finfo(float).tiny)
                > (sizes.index[-1] + 1) / (sizes.index[0] + 1) / _TOTAL_TOLERANCE
            ):
                return month
    return None


def echoes_a_year_later(values: Floats, frequency: str) -> bool:
    """Whether a growth rate behaves as one on a year earlier: it persists, and its moves are undone after a year."""
    per_year, changes = PER_YEAR[frequency], np.diff(values)
    if frequency not in ("quarterly", "monthly") or len(values) < 6 * per_year:
        return False
    persists = rank_correlation(values[1:], values[:-1]) > _PERSISTENT
    return persists and rank_correlation(changes[per_year:], changes[:-per_year]) < _ECHO


def echoes_sharply(values: Floats, frequency: str) -> bool:
    """Whether such an echo is beyond chance, and comes after just a year: a smooth cycle also turns back by then."""
    year, changes = PER_YEAR[frequency], np.diff(values)
    before, at, after = (
        rank_correlation(changes[lag:], changes[:-lag]) for lag in (year - year // 4, year, year + year // 4)
    )
    # Each correlation has a variance of one over its pairs, and the mean of two has half that.
    standard_error = np.sqrt(1.5 / (len(changes) - year))
    return bool(at - (before + after) / 2 < min(_ECHO, -_SURE_STANDARD_ERRORS * standard_error))
