"""A country's weekends, days off and feasts, from the `holidays` library."""

import warnings
from calendar import isleap
from collections import Counter
from datetime import date
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from bmidas_core.arrays import Bools, Floats
from bmidas_core.history.seasonal.feasts import NATIONAL_FEASTS, ORTHODOX_EASTER, WESTERN_EASTER, Feast

# A feast is kept if it meets a holiday over three times in four in these years. Fixed holidays meet it less often.
# They are the same for every vintage, and within all the library's lunar tables.
_YEARS_TO_KEEP_A_FEAST = range(2011, 2031)
# Moons are sighted a day apart in different countries.
_DAYS_FROM_A_FEAST = 2
_YEARS_OF_PRECEDENT = 10
# Enough to tell which feast a holiday is tied to: the two Easters can keep one distance for two years running.
_YEARS_TO_TIE = 5


class _Year(NamedTuple):
    """By day, the weekends and those worked in exchange for a holiday; and the holidays' names."""

    weekend: Bools
    worked: Bools
    holidays: dict[date, list[str]]


def weekends(country: str, years: range) -> Bools:
    """For each day of the years."""
    return np.concatenate([_year_of(country, year).weekend for year in years])


def days_off(country: str, years: range, known_to: date) -> Floats:
    """For each day of the years, 1 for a holiday on a working day and -1 for a weekend that is worked.

    The library holds holidays that were announced at short notice. So after `known_to` only those count that follow
    from a rule, and had been held in two earlier years. Names are compared only with each other.
    """
    past = range(known_to.year - _YEARS_OF_PRECEDENT, known_to.year)
    held = Counter(name for year in past for name in set().union(*_year_of(country, year).holidays.values()))
    counted = [day for year in years for day in _year_of(country, year).holidays if day <= known_to]
    for year in range(max(years.start, known_to.year), years.stop):
        ahead = _by_rule(country, year).items()
        counted += [day for day, names in ahead if day > known_to and any(held[name] > 1 for name in names)]
    weekend, first = weekends(country, years), date(years.start, 1, 1).toordinal()
    off = np.zeros(len(weekend), bool)
    off[[day.toordinal() - first for day in counted]] = True
    worked = np.concatenate([_year_of(country, year).worked for year in years])
    return (off & ~weekend).astype(float) - (worked & (np.arange(len(off)) <= known_to.toordinal() - first))


@cache
def feasts_of(country: str) -> tuple[Feast, ...]:
    """Either Easter may move trade where it is no holiday, as in the US or Russia, so the data choose between them."""
    if not country:
        return (WESTERN_EASTER,)

    def is_kept(feast: Feast) -> bool:
        met = [
            any(abs((holiday - day).days) <= _DAYS_FROM_A_FEAST for holiday in _year_of(country, year).holidays)
            for year in _YEARS_TO_KEEP_A_FEAST
            if year in _covered(country)
            for day in feast.days_in(year)
        ]
        return 4 * sum(met) > 3 * len(met)

    return (WESTERN_EASTER, ORTHODOX_EASTER, *filter(is_kept, NATIONAL_FEASTS))


@cache
def _year_of(country: str, year: int) -> _Year:
    calendar = _calendar(country, year)
    days = np.arange(f"{year}-01-01", f"{year + 1}-01-01", dtype="datetime64[D]").tolist()
    weekend = np.array([calendar.is_weekend(day) for day in days])
    worked = weekend & np.array([day in calendar.weekend_workdays for day in days])
    return _Year(weekend, worked, _names(calendar, year) if year in _covered(country) else _by_rule(country, year))


@cache
def _by_rule(country: str, year: int) -> dict[date, list[str]]:
    """The holidays less the one-off ones."""
    return _names(_calendar(country, year, False), year) if year in _covered(country) else _borrowed(country, year)


def _borrowed(country: str, year: int) -> dict[date, list[str]]:
    """For a year that the library lacks, the holidays of the nearest one with the same length and days of the week.

    A holiday that keeps its distance from a feast in most of the next years moves with that feast.
    """

    def unlikeness(other: int) -> tuple[bool, bool, int]:
        weekdays_differ = date(other, 1, 1).weekday() != date(year, 1, 1).weekday()
        return isleap(other) != isleap(year), weekdays_differ, abs(other - year)

    like = min(_covered(country)[:-_YEARS_TO_TIE], key=unlikeness)
    borrowed: dict[date, list[str]] = {}
    for day, names in _by_rule(country, like).items():
        days, most = [day.replace(year)], _YEARS_TO_TIE // 2
        for feast in feasts_of(country):
            for gap in (day - own for own in feast.days_in(like)):
                met = sum(
                    names[0] in _by_rule(country, later).get(own + gap, ())
                    for later in range(like + 1, like + 1 + _YEARS_TO_TIE)
                    for own in feast.days_in(later)
                )
                if met > most:
                    days, most = [own + gap for own in feast.days_in(year)], met
        borrowed |= {own: names for own in days if own.year == year}
    return borrowed


@cache
def _covered(country: str) -> range:
    from holidays import country_holidays

    calendar = country_holidays(country.partition("-")[0])
    return range(calendar.start_year, calendar.end_year + 1)


def _calendar(country: str, year: int, one_offs: bool = True) -> Any:
    from holidays import country_holidays

    nation, _, region = country.partition("-")
    # With no language, it takes the environment's.
    calendar = country_holidays(nation, region or None, language=country_holidays(nation).default_language)
    calendar.has_special_holidays &= one_offs
    with warnings.catch_warnings():
        # For a year outside its tables, the library warns and gives the holidays that it can.
        warnings.simplefilter("ignore", UserWarning)
        # Asking for a day fills in its year.
        calendar.get(date(year, 1, 1))
    calendar.expand = False
    return calendar


def _names(calendar: Any, year: int) -> dict[date, list[str]]:
    return {day: calendar.get_list(day) for day in calendar if day.year == year}
