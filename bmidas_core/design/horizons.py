"""Horizons: the days on which a period is forecast, and the labels under which they are scored."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

import pandas as pd

from bmidas_core.design.calendar import cutoff, end_of_month, horizon_at
from bmidas_core.errors import InputError

MAX_HORIZON_MONTHS = 24
MAX_HORIZON_WEEKS = 104
OVERDUE = "overdue"
_FRIDAY = 4
# Lets 0.33 and 0.667 stand for thirds of a quarter.
_ROUNDING_IN_MONTHS = 0.02


class HorizonKind(IntEnum):
    """In the order in which tables list them."""

    EVE = 0
    MONTHS = 1
    WEEKS = 2
    WEEKLY = 3


class Point(NamedTuple):
    """A day on which `target` is forecast, under the label `horizon`."""

    as_of: date
    target: pd.Period
    horizon: str
    days_to_release: int


@dataclass(frozen=True, order=True)
class Horizon:
    """`count` is in months before the period's end, or in weeks before its release."""

    kind: HorizonKind
    count: int = 0

    def points(self, target: pd.Period, release: date) -> list[Point]:
        """Earliest first. Only `weekly` has more than one."""
        if self.kind is HorizonKind.WEEKLY:
            days = fridays(target.start_time.date(), release - timedelta(1))
            return [Point(day, target, _weeks_label(day, release), (release - day).days) for day in days]
        if self.kind is HorizonKind.EVE:
            day = release - timedelta(1)
        elif self.kind is HorizonKind.WEEKS:
            week_starts = release - timedelta(weeks=self.count)
            (day,) = fridays(week_starts, week_starts + timedelta(6))
        else:
            day = cutoff(target, self.count)
        return [Point(day, target, self.label(target), (release - day).days)]

    def label(self, target: pd.Period) -> str:
        """As it would be typed. Months are in quarters for a quarterly target."""
        if self.kind is HorizonKind.MONTHS:
            return str(Fraction(self.count, 3)) if target.freqstr.startswith("Q") else f"{self.count}m"
        if self.kind is HorizonKind.WEEKS:
            return f"{self.count}w"
        return self.kind.name.lower()

    def covers(self, label: str) -> bool:
        """Whether a backtest at this horizon has forecasts under that label."""
        other = _place(label)
        return other == self or (self.kind, other.kind) == (HorizonKind.WEEKLY, HorizonKind.WEEKS)


def parse_horizon(horizon: str | float) -> Horizon:
    """Quarters (0, 1/3, 4), months (2m), `eve`, `weekly`, or one of weekly's labels (3w)."""
    text = str(horizon).strip().lower()
    if text in ("eve", "weekly"):
        return Horizon(HorizonKind[text.upper()])
    if re.fullmatch(r"[1-9]\d{0,2}w", text) and int(text[:-1]) <= MAX_HORIZON_WEEKS:
        return Horizon(HorizonKind.WEEKS, int(text[:-1]))
    months = _months_in(text)
    if months is None or abs(months - round(months)) > _ROUNDING_IN_MONTHS or not 0 <= months <= MAX_HORIZON_MONTHS:
        raise InputError(
            f"{str(horizon).strip()!r} is not a horizon: give quarters in thirds from 0 to {MAX_HORIZON_MONTHS // 3} "
            "(0, 1/3, 2/3, 1, ...), months (2m), weeks before the release (3w), eve or weekly"
        )
    return Horizon(HorizonKind.MONTHS, round(months))


def parse_horizons(horizons: Iterable[str | float]) -> list[Horizon]:
    """Each once, in order."""
    return sorted({parse_horizon(horizon) for horizon in horizons})


def forecast_points(target: pd.Period, release: date, horizons: Iterable[Horizon]) -> list[Point]:
    """The days of all `horizons`. A day that serves two of them comes twice, under each label."""
    return list(dict.fromkeys(point for horizon in horizons for point in horizon.points(target, release)))


def point_on(day: date, target: pd.Period, release: date) -> Point:
    """A forecast made on any day, labelled with the horizon that it is most like."""
    days_to_release = (release - day).days
    if days_to_release == 1:
        label = Horizon(HorizonKind.EVE).label(target)
    elif day == end_of_month(day):
        label = Horizon(HorizonKind.MONTHS, horizon_at(target, day)).label(target)
    elif days_to_release < 1:
        label = OVERDUE
    else:
        label = _weeks_label(day, release)
    return Point(day, target, label, days_to_release)


def in_order(labels: Iterable[str]) -> list[str]:
    """A backtest's distinct labels: the eve, the month ends and the weeks, each from the nearest."""
    return sorted(set(labels), key=_place)


def is_weekly(label: str) -> bool:
    return label.endswith("w")


def fridays(first: date, last: date) -> list[date]:
    """From `first` to `last`, both included."""
    start = first + timedelta((_FRIDAY - first.weekday()) % 7)
    return [start + timedelta(days) for days in range(0, (last - start).days + 1, 7)]


def _place(label: str) -> Horizon:
    # A late release can leave more weeks than may be asked for.
    return Horizon(HorizonKind.WEEKS, int(label[:-1])) if is_weekly(label) else parse_horizon(label)


def _weeks_label(day: date, release: date) -> str:
    """1w is the last seven days before the release, so a label means the same in every period."""
    return f"{((release - day).days + 6) // 7}w"


def _months_in(text: str) -> Fraction | None:
    # No exponents: Fraction would work out 1e999999999.
    found = re.fullmatch(r"([-+\d./]{1,24}) ?(m?)", text)
    if not found:
        return None
    try:
        return Fraction(found[1]) * (1 if found[2] else 3)
    except (ValueError, ZeroDivisionError):
        return None
