"""Which periods models learn from."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from numbers import Integral, Real
from typing import Any

import numpy as np

from bmidas_core.arrays import Bools, Days
from bmidas_core.design.calendar import days_of, period_range
from bmidas_core.errors import InputError

MIN_ROWS = 12
MAX_AR_LAGS = 24
WILD_SDS = 8.0  # the worst US quarters of 1980-2019 are about five robust standard deviations out


@dataclass(frozen=True, init=False)
class SampleSpec:
    """The periods that models learn from, and how many of the target's own lags they get.

    Parameters
    ----------
    start : date, period or text, optional
        The first training period. By default the sample begins once three quarters of the predictors have.
    window : int, optional
        Train on this many of the latest periods only.
    exclude : text, or a sequence of texts, periods or (first, last) pairs
        No model learns from a value dated in these periods, whether as an outcome or as a lag.
    ar_lags : int
        How many of the target's latest known values enter the regression.
    wild_sds : float
        A value of the target this many robust standard deviations from its median, which no predictor confirms,
        is set aside with a warning. Zero keeps every value.

    Examples
    --------
    >>> SampleSpec("1990Q1", exclude="2008Q1:2009Q2").exclude
    ((datetime.date(2008, 1, 1), datetime.date(2009, 6, 30)),)
    """

    start: date | None = None
    window: int | None = None
    exclude: tuple[tuple[date, date], ...] = ()
    ar_lags: int = 1
    wild_sds: float = WILD_SDS

    def __init__(
        self,
        start: Any = None,
        window: int | None = None,
        exclude: Any = (),
        ar_lags: int = 1,
        wild_sds: float = WILD_SDS,
    ) -> None:
        if window is not None and not (isinstance(window, Integral) and window >= 0):
            raise InputError(f"window must be a whole number of periods, {MIN_ROWS} or more, not {window!r}")
        if not (isinstance(ar_lags, Integral) and 1 <= ar_lags <= MAX_AR_LAGS):
            raise InputError(f"ar_lags must be a whole number from 1 to {MAX_AR_LAGS}, not {ar_lags!r}")
        if not (isinstance(wild_sds, Real) and (wild_sds == 0 or wild_sds >= 4)):
            raise InputError(f"wild_sds must be 4 or more, or 0 to keep every value, not {wild_sds!r}")
        object.__setattr__(self, "start", _first_day(start))
        object.__setattr__(self, "window", int(window) if window else None)
        object.__setattr__(self, "exclude", _ranges(exclude))
        object.__setattr__(self, "ar_lags", int(ar_lags))
        object.__setattr__(self, "wild_sds", float(wild_sds))

    def excludes(self, dates: Days) -> Bools:
        inside = np.zeros(np.shape(dates), bool)
        for first, last in self.exclude:
            inside |= (dates >= np.datetime64(first)) & (dates <= np.datetime64(last))
        return inside

    def admits(self, dates: Days) -> Bools:
        return (dates >= np.datetime64(self.start or date.min)) & ~self.excludes(dates)


def _first_day(start: Any) -> date | None:
    try:
        return None if start is None else days_of(start)[0]
    except InputError as error:
        raise InputError(f"start: {error}") from None


def _ranges(exclude: Any) -> tuple[tuple[date, date], ...]:
    if exclude is None:
        return ()
    items = [exclude] if isinstance(exclude, str) or not isinstance(exclude, Iterable) else list(exclude)
    if len(items) == 2 and all(isinstance(item, date | np.datetime64) for item in items):
        items = [items]
    try:
        return tuple(_range(item) for item in items)
    except InputError as error:
        raise InputError(f"exclude: {error}") from None


def _range(item: Any) -> tuple[date, date]:
    if isinstance(item, slice):
        item = (item.start, item.stop)
    if isinstance(item, str):
        first, last = period_range(item)
    elif isinstance(item, Iterable):
        ends = list(item)
        if len(ends) != 2:
            raise InputError(f'a range is text such as "2020Q1:2021Q2" or a (first, last) pair, not {item!r}')
        first, last = days_of(ends[0])[0], days_of(ends[1])[1]
    else:
        first, last = days_of(item)
    if first > last:
        raise InputError(f"the range from {first} to {last} ends before it starts")
    if first == last and not isinstance(item, tuple | list):
        raise InputError(f'{first} is one day: name its period, such as "2020Q2", or a (first, last) pair')
    return first, last
