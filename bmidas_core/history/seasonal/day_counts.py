"""What kind of day each day is: the regressors of calendar effects, as counts of days in each period.

The counts are those of X-13ARIMA-SEATS: weekends against weekdays, each day of the week, the leap day, and windows
before, during and after each moving feast.
"""

from datetime import date
from typing import Any

import numpy as np

from bmidas_core.arrays import Days, Floats
from bmidas_core.design.calendar import MONTHS_IN, as_days, month_end, month_number
from bmidas_core.history.seasonal.feasts import BLACK_FRIDAY
from bmidas_core.history.seasonal.national_days import days_off, feasts_of, weekends

_WEEK = 7
_SATURDAY = 5


def day_counts(dates: Days, frequency: str, country: str, known_to: date) -> list[Floats]:
    """Groups of regressors, each dates x columns, for the periods that end on `dates`, as known on `known_to`.

    The groups depend only on the frequency and the country, so any dates and vintages get the same columns.
    """
    if frequency in MONTHS_IN:
        before = month_end(month_number(dates) - MONTHS_IN[frequency])
    else:
        before = dates - np.timedelta64(_WEEK, "D")
    years = range(before.min().item().year - 1, dates.max().item().year + 2)
    days = np.arange(f"{years[0]}-01-01", f"{years[-1] + 1}-01-01", dtype="datetime64[D]")
    starts, stops = (before - days[0]).astype(int) + 1, (dates - days[0]).astype(int) + 1

    def counted(marks: Any, shifts: Any = (0,)) -> Floats:
        totals = np.concatenate([[0.0], np.cumsum(marks)])
        return totals[np.subtract.outer(stops, shifts)] - totals[np.subtract.outer(starts, shifts)]

    groups = []
    weekend = _weekday(days) >= _SATURDAY
    if country:
        weekend = weekends(country, years)
        # A week may be dated by its first day, and work lost in one week is made up in the next.
        shifts = (0,) if frequency in MONTHS_IN else (-_WEEK, 0, _WEEK)
        groups.append(counted(days_off(country, years, known_to), shifts))
    if frequency in MONTHS_IN:
        lengths = (stops - starts)[:, None]
        once_more = (np.arange(_WEEK) - _weekday(days[starts])[:, None]) % _WEEK < lengths % _WEEK
        in_1970 = np.diff(month_end(np.add.outer(month_number(dates) % 12, [-MONTHS_IN[frequency], 0]))).astype(int)
        groups += [
            counted(weekend) - lengths * 2 / _WEEK,
            once_more - once_more.mean(axis=1, keepdims=True),
            (lengths - in_1970).astype(float),  # the leap day
        ]
    # Black Friday moves between weeks, but stays in its month.
    for feast in feasts_of(country) + (() if frequency in MONTHS_IN else (BLACK_FRIDAY,)):
        marks = np.zeros(len(days))
        marks[(as_days([day for year in years for day in feast.days_in(year)]) - days[0]).astype(int)] = 1
        offsets = np.arange(feast.edges[0], feast.edges[-1])
        edges = np.array(feast.edges)
        if frequency not in MONTHS_IN:
            # Weeks show a feast's shape more finely than months do.
            edges = np.union1d(edges, (edges[1:] + edges[:-1]) // 2)
        windows = np.add.reduceat(counted(marks, offsets), edges[:-1] - edges[0], axis=1)
        groups.append(windows / np.sqrt(np.diff(edges)))
    return groups


def _weekday(days: Days) -> Any:
    """Monday is 0. NumPy counts days from a Thursday."""
    return (days.astype(np.int64) + 3) % _WEEK
