"""Which periods a backtest and a nowcast forecast, and the days of a nowcast's path."""

from collections.abc import Iterable
from datetime import date

import pandas as pd

from bmidas_core.design.calendar import end_of_month, last_day, period_of, period_range
from bmidas_core.design.horizons import fridays
from bmidas_core.errors import InputError

PATH_MONTHS = 3
# A target that is further behind has been discontinued, or the as-of date is a mistake.
_MOST_DAYS_UNPUBLISHED = 730


def first_period(text: str, frequency: str) -> pd.Period:
    """The period of that frequency in which a year, quarter or month begins."""
    return period_of(period_range(text)[0], frequency)


def last_period(text: str, frequency: str) -> pd.Period:
    return period_of(period_range(text)[1], frequency)


def backtest_targets(
    published: pd.PeriodIndex, first: pd.Period | None, last: pd.Period, count: int
) -> list[pd.Period]:
    """From `first`, or else the last `count`, but none before the target's history begins."""
    if first is None:
        first = last - count + 1
    return list(pd.period_range(max(first, published[0]), last))


def nowcast_targets(name: str, last_published: pd.Period, as_of: date, frequency: str, ahead: int) -> list[pd.Period]:
    """From the first period that is unpublished to `ahead` periods after the as-of date's."""
    first = last_published + 1
    # A year cannot be overdue before it has ended.
    waiting_since = last_day(first if frequency == "annual" else last_published)
    if (as_of - waiting_since).days > _MOST_DAYS_UNPUBLISHED:
        raise InputError(f"{name} ends in {last_published}, over two years before {as_of}")
    return list(pd.period_range(first, periods=periods_to_forecast(first, as_of, ahead)))


def periods_to_forecast(first: pd.Period, as_of: date, ahead: int) -> int:
    """How many there are from `first` to `ahead` periods after the as-of date's, or after `first` if that is later."""
    return max(pd.Period(as_of, first.freq).ordinal - first.ordinal, 0) + ahead + 1


def monthly_path_days(
    as_of: date, since: date | None, published: Iterable[date], vintages: Iterable[date]
) -> list[date]:
    """Recent month ends and published nowcasts, and the last vintage before today's; then `since`, then today."""
    month_ends = [end_of_month(as_of, -back) for back in range(1, PATH_MONTHS + 1)]
    last_vintage = sorted(day for day in vintages if day < as_of)[-1:]
    until = since or as_of
    earlier = {day for day in (*month_ends, *last_vintage, *published) if month_ends[-1] <= day < until}
    return sorted(earlier | {until, as_of})


def weekly_path_days(target: pd.Period, as_of: date, since: date | None, published: Iterable[date]) -> list[date]:
    """Every Friday and published nowcast from the target's first day, with `since` and today."""
    first = target.start_time.date()
    earlier = {*fridays(first, as_of), *(day for day in published if first <= day < as_of)}
    return sorted(earlier | {since or as_of, as_of})
