"""What is known on one day: series with their holes filled and their transformations applied."""

import hashlib
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from bmidas_core.arrays import Bools, Days, Floats, Ints
from bmidas_core.design.bases import LagSpec
from bmidas_core.design.calendar import MONTHS_IN, ONE_DAY, month_end, month_number, periods_ending
from bmidas_core.design.transforms import LOG_CODES, apply_transform, check_domain

LONGEST_HOLE_DAYS = 190
_LONGEST_ANNUAL_HOLE_DAYS = 740  # one missing year


@dataclass(frozen=True, eq=False)
class Series:
    """Stationary values on increasing dates, with no holes.

    `values` are `scale` times transformation `code` of `levels`, which are on the same dates. A series that is
    `known_ahead`, such as a holiday dummy, enters unpenalised with its value in the target period. A design marks
    as `hidden` the values that no model may learn from. A target's `invented` values rest on a period that was never
    published: they serve as the forecast's own lags, and as nothing else. Messages name them by the user's `labels`.
    """

    name: str
    frequency: str
    dates: Days
    values: Floats
    lag_days: int = 0
    lags: LagSpec = field(default_factory=LagSpec)
    filled: tuple[date, ...] = ()
    known_ahead: bool = False
    code: int = 1
    scale: float = 1.0
    levels: Floats | None = None
    hidden: Bools | None = None
    invented: Bools | None = None
    labels: str = ""

    def until(self, day: date) -> "Series":
        if not len(self.dates) or self.dates[-1].item() <= day:
            return self
        count = int(np.searchsorted(self.dates, np.datetime64(day), side="right"))
        # What was interpolated towards a later value would give that value away.
        while self.invented is not None and count and self.dates[count - 1].item() in self.filled:
            count -= 1
        return self._only(slice(count))

    def for_own_lags(self, count: int) -> "Series":
        """Without the invented values that come before its last `count`."""
        if self.invented is None:
            return self
        return self._only(~self.invented | (np.arange(len(self.dates)) >= len(self.dates) - count))

    def _only(self, rows: slice | Bools) -> "Series":
        by_date = {name: getattr(self, name) for name in ("dates", "values", "levels", "hidden", "invented")}
        return replace(self, **{name: own[rows] for name, own in by_date.items() if own is not None})

    def bridged(self, unbroken: "Series", published: Days, labels: str) -> "Series":
        """With the values that only `unbroken` has, as invented ones. `published` are the dates of the true levels."""
        invented = ~np.isin(unbroken.dates, self.dates)
        if not invented.any():
            return self
        filled = tuple(np.setdiff1d(unbroken.dates, published).tolist())
        return replace(unbroken, invented=invented, filled=filled, labels=labels)

    def by_period(self) -> pd.Series:
        return pd.Series(self.values, periods_ending(self.dates, self.frequency))

    @property
    def learnable(self) -> Floats:
        """The values, with NaN for the hidden and the invented ones."""
        values = self.values if self.hidden is None else np.where(self.hidden, np.nan, self.values)
        return values if self.invented is None else np.where(self.invented, np.nan, values)

    @property
    def published(self) -> Bools:
        return np.ones(len(self.dates), bool) if self.invented is None else ~self.invented


@dataclass(frozen=True, eq=False)
class Panel:
    """The target and the predictors as known at the end of `as_of`.

    It holds nothing else: a predictor's values dated later are taken as published early, and are used.
    `first_releases` is the target as each period was first published, where vintages tell.
    """

    as_of: date
    target: Series
    predictors: tuple[Series, ...]
    first_releases: Series | None = None

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(self.as_of.isoformat().encode())
        for series in (self.target, self.first_releases, *self.predictors):
            if series is not None:
                about = (series.name, series.frequency, series.lag_days, series.lags, len(series.dates))
                digest.update(repr((*about, series.known_ahead, series.code, series.scale)).encode())
                digest.update(series.dates.tobytes())
                digest.update(series.values.tobytes())
                if series.invented is not None:
                    digest.update(series.invented.tobytes())
                if series.levels is not None:
                    digest.update(series.levels[-2:].tobytes())  # with the values, these fix the other levels
        return digest.hexdigest()


def prepare_series(
    name: str,
    frequency: str,
    dates: Days,
    levels: Floats,
    *,
    code: int = 1,
    scale: float = 1.0,
    lag_days: int = 0,
    lags: LagSpec | None = None,
    fill: bool = True,
    known_ahead: bool = False,
) -> Series:
    """Interpolate short holes between known levels, then transform.

    A series restarts after a hole of more than six months, or an annual one after more than a year. With
    `fill` off, as for a target, no value is invented: periods that a hole touches are absent from the result.
    """
    if code in LOG_CODES and not levels[:2].any():
        # A run of zeros at the start says that the series had not begun.
        begun = np.cumsum(levels != 0) > 0
        dates, levels = dates[begun], levels[begun]
    check_domain(name, dates, levels, code)
    day_numbers: Ints = dates.view(np.int64)
    gaps = np.diff(day_numbers)
    longest = _LONGEST_ANNUAL_HOLE_DAYS if frequency == "annual" else LONGEST_HOLE_DAYS
    if fill and gaps.max(initial=0) > longest:
        restart = np.flatnonzero(gaps > longest)[-1] + 1
        dates, levels, gaps = dates[restart:], levels[restart:], gaps[restart:]
    holes = _holes(dates, gaps, frequency)
    if len(holes):
        guesses = _interpolate(holes, dates, levels, frequency, code) if fill else np.full(len(holes), np.nan)
        at = np.searchsorted(dates, holes)
        dates, levels = np.insert(dates, at, holes), np.insert(levels, at, guesses)
    values = apply_transform(levels, code) * scale
    lost = len(dates) - len(values)
    dates, levels = dates[lost:], levels[lost:]
    if not fill:
        present = ~np.isnan(values)
        dates, levels, values, holes = dates[present], levels[present], values[present], holes[:0]
    filled = tuple(holes.tolist())
    return Series(name, frequency, dates, values, lag_days, lags or LagSpec(), filled, known_ahead, code, scale, levels)


def _holes(dates: Days, gaps: Ints, frequency: str) -> Days:
    if frequency in MONTHS_IN:
        step = MONTHS_IN[frequency]
        if not (gaps > 31 * step).any():
            return dates[:0]
        months = month_number(dates)
        return month_end(np.setdiff1d(np.arange(months[0], months[-1], step), months))
    if frequency == "business-daily":
        # Holidays and market closures are not holes: lags count the days that were traded.
        spans = [np.arange(dates[i] + ONE_DAY, dates[i + 1]) for i in np.flatnonzero(gaps > 10)]
        spans = [span[np.is_busday(span)] for span in spans]
    else:
        step, slack = np.array((7, 3) if frequency == "weekly" else (1, 0)) * ONE_DAY
        late = np.flatnonzero(gaps * ONE_DAY > step + slack)
        spans = [np.arange(dates[i] + step, dates[i + 1] - slack, step) for i in late]
    return np.concatenate(spans) if spans else dates[:0]


def _interpolate(holes: Days, dates: Days, levels: Floats, frequency: str, code: int) -> Floats:
    def clock(days: Days) -> Floats:
        return (month_number(days) if frequency in MONTHS_IN else days.astype(np.int64)).astype(float)

    if code in LOG_CODES:
        return np.exp(np.interp(clock(holes), clock(dates), np.log(levels)))
    return np.interp(clock(holes), clock(dates), levels)
