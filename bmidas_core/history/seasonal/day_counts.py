"""What kind of day each day is: the regressors of calendar effects, as counts of days in each period.

The counts are those of X-13ARIMA-SEATS: weekends against weekdays, each day of the week, the leap day, and windows
before, during and after each moving feast. Every fact about a country comes from the `holidays` library.
"""

import warnings
from collections import Counter
from collections.abc import Callable
from datetime import date
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from dateutil.easter import EASTER_ORTHODOX, easter

from bmidas_core.arrays import Bools, Days, Floats
from bmidas_core.design.calendar import MONTHS_IN, as_days, month_end, month_number

_WEEK = 7
_SATURDAY = 5
# A feast is kept if it met a holiday over three times in four in these last years. Fixed holidays meet it less often.
_YEARS_TO_KEEP_A_FEAST = 10
# Moons are sighted a day apart in different countries, and Easter's holidays are its Friday or its Monday.
_DAYS_FROM_A_FEAST = 2


class _Feast(NamedTuple):
    """`edges` bound its windows, in days from the feast."""

    days_in: Callable[[int], list[date]]
    edges: tuple[int, ...]


def _from_library(calendar: str, method: str) -> Callable[[int], list[date]]:
    @cache
    def days_in(year: int) -> list[date]:
        from holidays import calendars

        found = getattr(getattr(calendars, calendar)(), method)(year)
        # The Islamic year is shorter, so its feasts can come twice, and the library also yields the year before's.
        return [day for day, _ in ([found] if isinstance(found, tuple) else found) if day and day.year == year]

    return days_in


# X-13 tries the 1, 8 and 15 days before Easter. Here are the week before, Holy Week, the holiday and the week after.
_EASTER_EDGES = (-15, -8, -2, 2, 8)
_WESTERN_EASTER = _Feast(lambda year: [easter(year)], _EASTER_EDGES)
_ORTHODOX_EASTER = _Feast(lambda year: [easter(year, EASTER_ORTHODOX)], _EASTER_EDGES)
_AROUND_A_FEAST = (-14, -7, 0, 3, 10)
_OTHER_FEASTS = (
    # The rush before the new year, its week of holidays, and the weeks until workers are back.
    _Feast(_from_library("_ChineseLunisolar", "lunar_new_year_date"), (-20, -10, 0, 7, 14, 21)),
    _Feast(_from_library("_ChineseLunisolar", "mid_autumn_date"), _AROUND_A_FEAST),
    # Ramadan is the 30 days before Eid al-Fitr.
    _Feast(_from_library("_IslamicLunar", "eid_al_fitr_dates"), (-30, -10, 0, 3, 10)),
    _Feast(_from_library("_IslamicLunar", "eid_al_adha_dates"), _AROUND_A_FEAST),
    _Feast(_from_library("_HinduLunisolar", "diwali_india_date"), _AROUND_A_FEAST),
)


class _Year(NamedTuple):
    """A country's year: by day, its weekends and those worked in exchange for a holiday; and its holidays' names."""

    weekend: Bools
    worked: Bools
    holidays: dict[date, list[str]]


def day_counts(dates: Days, frequency: str, country: str, known_to: date) -> list[Floats]:
    """Groups of regressors, each dates x columns, for the periods that end on `dates`, as known on `known_to`.

    The groups depend only on the frequency, the country and `known_to`, so any dates get the same columns.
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
        weekend = np.concatenate([_year_of(country, year).weekend for year in years])
        # A week may be dated by its first day, and work lost in one week is made up in the next.
        shifts = (0,) if frequency in MONTHS_IN else (-_WEEK, 0, _WEEK)
        groups.append(counted(_days_off(days, weekend, country, years, known_to), shifts))
    if frequency in MONTHS_IN:
        lengths = (stops - starts)[:, None]
        once_more = (np.arange(_WEEK) - _weekday(days[starts])[:, None]) % _WEEK < lengths % _WEEK
        in_1970 = np.diff(month_end(np.add.outer(month_number(dates) % 12, [-MONTHS_IN[frequency], 0]))).astype(int)
        groups += [
            counted(weekend) - lengths * 2 / _WEEK,
            once_more - once_more.mean(axis=1, keepdims=True),
            (lengths - in_1970).astype(float),  # the leap day
        ]
    for feast in _feasts_of(country, known_to.year):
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


def _days_off(days: Days, weekend: Bools, country: str, years: range, known_to: date) -> Floats:
    """1 for a holiday on a working day, -1 for a weekend that is worked.

    The library holds holidays that were announced at short notice. So after `known_to` only those count that had
    been held in two earlier years. Names are compared only with each other.
    """
    past = range(known_to.year - _YEARS_TO_KEEP_A_FEAST, known_to.year)
    held = Counter(name for year in past for name in set().union(*_year_of(country, year).holidays.values()))
    counted = [
        day.toordinal()
        for year in years
        for day, names in _year_of(country, year).holidays.items()
        if day <= known_to or any(held[name] > 1 for name in names)
    ]
    off = np.zeros(len(days), bool)
    off[np.array(counted, int) - days[0].item().toordinal()] = True
    worked = np.concatenate([_year_of(country, year).worked for year in years]) & (days <= np.datetime64(known_to))
    return (off & ~weekend).astype(float) - worked


@cache
def _feasts_of(country: str, year: int) -> tuple[_Feast, ...]:
    """Those kept in the years before `year`. Easter moves trade even where it is no holiday, as in the US."""
    if not country:
        return (_WESTERN_EASTER,)

    def is_kept(feast: _Feast) -> bool:
        met = [
            any(abs((holiday - day).days) <= _DAYS_FROM_A_FEAST for holiday in _year_of(country, past).holidays)
            for past in range(year - _YEARS_TO_KEEP_A_FEAST, year)
            for day in feast.days_in(past)
            # The two Easters often fall together.
            if feast is not _ORTHODOX_EASTER or day != easter(past)
        ]
        return 4 * sum(met) > 3 * len(met)

    return (_ORTHODOX_EASTER if is_kept(_ORTHODOX_EASTER) else _WESTERN_EASTER, *filter(is_kept, _OTHER_FEASTS))


@cache
def _year_of(country: str, year: int) -> _Year:
    from holidays import country_holidays

    nation, _, region = country.partition("-")
    with warnings.catch_warnings():
        # For a year outside its tables, the library warns and gives the holidays that it can.
        warnings.simplefilter("ignore", UserWarning)
        # With no language, it takes the environment's.
        language = country_holidays(nation).default_language
        calendar = country_holidays(nation, region or None, years=year, expand=False, language=language)
    days = np.arange(f"{year}-01-01", f"{year + 1}-01-01", dtype="datetime64[D]").tolist()
    weekend = np.array([calendar.is_weekend(day) for day in days])
    worked = weekend & np.array([day in calendar.weekend_workdays for day in days])
    return _Year(weekend, worked, {day: calendar.get_list(day) for day in calendar if day.year == year})
