"""Each series' ragged edge, and the matching cut-off in every earlier period."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from bmidas_core.arrays import Ints
from bmidas_core.design.calendar import end_of_month, month_end, month_number
from bmidas_core.design.panel import Series
from bmidas_core.design.regression import Note
from bmidas_core.errors import DiscontinuedSeriesWarning, LateStartWarning

DISCONTINUED_AFTER_DAYS = 215  # seven months: a quarterly series may miss one release
_ANNUAL_DISCONTINUED_AFTER_DAYS = 365 + DISCONTINUED_AFTER_DAYS
# How long a series may be silent, through weekends and holidays, and still count as up to date.
_NORMAL_SILENCE_DAYS = {"weekly": 6, "business-daily": 4, "daily": 0}


@dataclass(frozen=True, eq=False)
class Located:
    """A series up to the target's end. `positions` is each row's newest observation, or -1 if it has none.

    The forecast row's newest observation is `months_short` months before the target's last month.
    """

    series: Series
    positions: Ints
    months_short: int

    @property
    def lag_count(self) -> int:
        return self.series.lags.count(self.series.frequency)

    @property
    def first_row(self) -> int:
        """The first row that has all its lags."""
        return int(np.searchsorted(self.positions, self.lag_count - 1))


def locate(whole: Series, as_of: date, period_ends: tuple[int, ...]) -> Located | Note:
    """Line a series up with the periods that end in these months, the target's last. A note says why it cannot be."""
    target_end = end_of_month(month_end(period_ends[-1]))
    series = whole.until(target_end)
    if not len(series.dates):
        return Note(
            LateStartWarning, series.name, "left out: it has no observations yet; only a later as-of date keeps it"
        )

    edge, expected = series.dates[-1].item(), as_of - timedelta(days=series.lag_days)
    if series is whole and is_discontinued(edge, expected, series.frequency):
        message = f"left out: its last observation is {edge}; update it, or raise its lag_days if it comes out so late"
        return Note(DiscontinuedSeriesWarning, series.name, message)

    expected = min(expected, target_end)
    if 0 <= (expected - edge).days <= _NORMAL_SILENCE_DAYS.get(series.frequency, -1):
        edge = expected
    cutoffs, months_short = _cutoffs(edge, period_ends)
    return Located(series, series.dates.view(np.int64).searchsorted(cutoffs, side="right") - 1, months_short)


def is_discontinued(edge: date, expected: date, frequency: str) -> bool:
    patience = _ANNUAL_DISCONTINUED_AFTER_DAYS if frequency == "annual" else DISCONTINUED_AFTER_DAYS
    return (expected - edge).days > patience


@lru_cache(maxsize=64)
def _cutoffs(edge: date, period_ends: tuple[int, ...]) -> tuple[Ints, int]:
    """The day that is as many months and days short of each period's end as `edge` is of the last one's."""
    edge_month = month_number(edge)
    months_short = int(period_ends[-1] - edge_month)
    days_short = month_end(edge_month) - np.datetime64(edge)
    return (month_end(np.array(period_ends) - months_short) - days_short).view(np.int64), months_short
