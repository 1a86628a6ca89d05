"""The moving feasts: their days in each year, and the windows around them in which they may move a series."""

from collections.abc import Callable
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

from dateutil.easter import EASTER_ORTHODOX, easter


class Feast(NamedTuple):
    """`edges` bound its windows, in days from the feast."""

    days_in: Callable[[int], list[date]]
    edges: tuple[int, ...]


def _from_library(calendar: str, method: str) -> Callable[[int], list[date]]:
    """These classes are private, so pyproject.toml bounds the library. In public it gives a feast only by its name
    in some country, and only for the years in which it was a holiday there.
    """

    @cache
    def days_in(year: int) -> list[date]:
        from holidays import calendars

        found = getattr(getattr(calendars, calendar)(), method)(year)
        # The Islamic year is shorter, so its feasts can come twice, and the library also yields the year before's.
        return [day for day, _ in ([found] if isinstance(found, tuple) else found) if day and day.year == year]

    return days_in


def _black_friday(year: int) -> list[date]:
    """The day after November's fourth Thursday."""
    earliest = date(year, 11, 23)
    return [earliest + timedelta((4 - earliest.weekday()) % 7)]


# X-13 tries the 1, 8 and 15 days before Easter. Here are the week before, Holy Week, the holiday and the week after.
_EASTER_EDGES = (-15, -8, -2, 2, 8)
WESTERN_EASTER = Feast(lambda year: [easter(year)], _EASTER_EDGES)
ORTHODOX_EASTER = Feast(lambda year: [easter(year, EASTER_ORTHODOX)], _EASTER_EDGES)
BLACK_FRIDAY = Feast(_black_friday, (-7, 0, 6))
_AROUND_A_FEAST = (-14, -7, 0, 3, 10)
# Those that are tried only where they are holidays.
NATIONAL_FEASTS = (
    # The rush before the new year, its week of holidays, and the weeks until workers are back.
    Feast(_from_library("_ChineseLunisolar", "lunar_new_year_date"), (-20, -10, 0, 7, 14, 21)),
    Feast(_from_library("_ChineseLunisolar", "mid_autumn_date"), _AROUND_A_FEAST),
    # Ramadan is the 30 days before Eid al-Fitr.
    Feast(_from_library("_IslamicLunar", "eid_al_fitr_dates"), (-30, -10, 0, 3, 10)),
    Feast(_from_library("_IslamicLunar", "eid_al_adha_dates"), _AROUND_A_FEAST),
    # The shopping starts with Navaratri, a month before Diwali.
    Feast(_from_library("_HinduLunisolar", "diwali_india_date"), (-30, *_AROUND_A_FEAST)),
)
