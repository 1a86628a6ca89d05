"""Unadjusted data made comparable from one period to the next. Each function sees only the values it is given."""

from datetime import date

import numpy as np

from bmidas_core.arrays import Bools, Days, Floats, Ints
from bmidas_core.design.calendar import MONTHS_IN, PER_YEAR, month_number
from bmidas_core.design.sample import SampleSpec
from bmidas_core.design.transforms import LOG_CODES
from bmidas_core.errors import InputError
from bmidas_core.history.seasonal import Seasons, seasons_of
from bmidas_core.history.treatment import Treatment

_LONGEST_CLOSURE_DAYS = 10
# January is often published only together with February.
_PERIODS_IN_A_FIRST_TOTAL = 2


def adjust_with_seasons(rules: Treatment, dates: Days, values: Floats) -> tuple[Days, Floats, Seasons | None]:
    """What the study asks for, in this order: de-cumulation, seasonal adjustment, the change on a year earlier."""
    seasons = None
    if rules.year_to_date:
        _require(rules, "year_to_date", ("quarterly", "monthly"))
        dates, values = decumulated(dates, values, rules.frequency, rules.year_starts)
    if rules.seasonal:
        _require(rules, "seasonal", ("quarterly", "monthly", "weekly"))
        excluded = SampleSpec(exclude=rules.excluded).excludes(dates)
        logs = rules.transform in LOG_CODES or rules.year_on_year
        seasons = seasons_of(dates, values, rules.frequency, logs, excluded, rules.country)
        dates, values = (dates, seasons.adjusted) if seasons else (dates[:0], values[:0])
    if rules.year_on_year:
        _require(rules, "year_on_year", ("annual", "quarterly", "monthly", "weekly"))
        if (bad := values <= 0).any():
            raise InputError(
                f"series {rules.name}, {dates[bad][0]}: the value is {values[bad][0]:g}, "
                "but year_on_year needs a positive value"
            )
        dates, values = on_a_year_earlier(dates, values, rules.frequency)
    return dates, values, seasons


def period_numbers(dates: Days, frequency: str) -> Ints:
    """Consecutive months, quarters, years or weeks have consecutive numbers."""
    if frequency in MONTHS_IN:
        return month_number(dates) // MONTHS_IN[frequency]
    # A holiday may move a weekly date by a day or two.
    return np.rint((dates - dates[:1]).astype(float) / 7).astype(np.int64)


def last_before_a_hole(dates: Days, frequency: str) -> date | None:
    """None for an unbroken series. Weekends and holidays are no holes."""
    if frequency in ("daily", "business-daily"):
        holes = np.diff(dates).astype(int) > (1 if frequency == "daily" else _LONGEST_CLOSURE_DAYS)
    else:
        holes = np.diff(period_numbers(dates, frequency)) > 1
    return dates[:-1][holes][0].item() if holes.any() else None


def place_in_year(dates: Days, frequency: str, year_starts: int) -> Ints:
    """0 for a year's first month or quarter."""
    return (month_number(dates) - (year_starts - 1)) % 12 // MONTHS_IN[frequency]


def decumulated(dates: Days, totals: Floats, frequency: str, year_starts: int = 1) -> tuple[Days, Floats]:
    """Each period's own flow, from totals since the year began. A step over missing periods gives their average."""
    if not len(dates):
        return dates, totals
    place = place_in_year(dates, frequency, year_starts)
    steps = np.diff(period_numbers(dates, frequency), prepend=np.iinfo(np.int32).min)
    continues = steps <= place
    before = np.where(continues, np.roll(totals, 1), 0.0)
    covered = np.where(continues, steps, place + 1)
    known = continues | (covered <= _PERIODS_IN_A_FIRST_TOTAL)
    return dates[known], ((totals - before) / covered)[known]


def seasonally_adjusted(
    dates: Days, values: Floats, frequency: str, logs: bool = False, ignored: Bools | None = None, country: str = ""
) -> tuple[Days, Floats]:
    """Less the seasons and calendar effects that `seasons_of` finds. Empty for too short a series."""
    seasons = seasons_of(dates, values, frequency, logs, ignored, country)
    return (dates, seasons.adjusted) if seasons else (dates[:0], values[:0])


def on_a_year_earlier(dates: Days, values: Floats, frequency: str) -> tuple[Days, Floats]:
    """In percent, for the periods whose counterpart a year before is known."""
    periods = period_numbers(dates, frequency)
    _, now, then = np.intersect1d(periods - PER_YEAR[frequency], periods, return_indices=True)
    return dates[now], 100 * (values[now] / values[then] - 1)


def _require(rules: Treatment, key: str, frequencies: tuple[str, ...]) -> None:
    if rules.frequency not in frequencies:
        raise InputError(f"series {rules.name} is {rules.frequency}, but {key} is for {' or '.join(frequencies)} data")
