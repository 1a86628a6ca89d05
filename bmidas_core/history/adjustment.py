"""Unadjusted data made comparable from one period to the next. Each function sees only the values it is given."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from bmidas_core.arrays import Bools, Days, Floats, Ints
from bmidas_core.design.calendar import MONTHS_IN, PER_YEAR, month_number
from bmidas_core.design.sample import SampleSpec
from bmidas_core.design.transforms import LOG_CODES
from bmidas_core.errors import InputError
from bmidas_core.history.treatment import Treatment

# With fewer, a season cannot be told from the noise.
YEARS_FOR_SEASONS = 3
# Each season's factor is a local mean over this many years: it may drift, but one odd year does not move it.
_SEASONAL_WINDOW_YEARS = 11
# The library's fifteen take three times as long, and recover known seasons no better.
_ROBUSTNESS_PASSES = 4
# Logarithms exaggerate the swings of a series that comes close to zero.
_SMALLEST_SHARE_FOR_LOGS = 0.05
_LONGEST_CLOSURE_DAYS = 10
# January is often published only together with February.
_PERIODS_IN_A_FIRST_TOTAL = 2


@dataclass(frozen=True, eq=False)
class Seasons:
    """A series just before its seasonal adjustment (`values`) and just after (`adjusted`)."""

    dates: Days
    values: Floats
    adjusted: Floats
    frequency: str
    logs: bool
    by_period: Floats

    def restored(self, dates: Days, adjusted: Floats) -> Floats:
        """Adjusted levels with season and calendar put back, on any periods' last days. Dates are the last axis."""
        per_year, count = PER_YEAR[self.frequency], len(self.by_period)
        numbers = period_numbers(np.concatenate([self.dates[:1], dates]), self.frequency)
        places = numbers[1:] - numbers[0]
        places = np.where(places < 0, places % per_year, places)
        places = np.where(places < count, places, count - per_year + (places - count) % per_year)
        return adjusted * np.exp(self.by_period[places]) if self.logs else adjusted + self.by_period[places]


def adjust(rules: Treatment, dates: Days, values: Floats) -> tuple[Days, Floats]:
    return adjust_with_seasons(rules, dates, values)[:2]


def adjust_with_seasons(rules: Treatment, dates: Days, values: Floats) -> tuple[Days, Floats, Seasons | None]:
    """What the study asks for, in this order: de-cumulation, seasonal adjustment, the change on a year earlier."""
    seasons = None
    if rules.year_to_date:
        _require(rules, "year_to_date", ("quarterly", "monthly"))
        dates, values = decumulated(dates, values, rules.frequency, rules.year_starts)
    if rules.seasonal:
        _require(rules, "seasonal", ("quarterly", "monthly", "weekly"))
        excluded = SampleSpec(exclude=rules.excluded).excludes(dates)
        seasons = seasons_of(dates, values, rules.frequency, rules.transform in LOG_CODES, excluded)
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
    dates: Days, values: Floats, frequency: str, logs: bool = False, ignored: Bools | None = None
) -> tuple[Days, Floats]:
    """Less the seasons that robust STL finds, in logarithms for a positive series. Empty for too short a series.

    The `ignored` values are adjusted too, but have no say in the seasons.
    """
    seasons = seasons_of(dates, values, frequency, logs, ignored)
    return (dates, seasons.adjusted) if seasons else (dates[:0], values[:0])


def seasons_of(
    dates: Days, values: Floats, frequency: str, logs: bool = False, ignored: Bools | None = None
) -> Seasons | None:
    from statsmodels.tsa.seasonal import STL

    per_year, periods = PER_YEAR[frequency], period_numbers(dates, frequency)
    heeded = np.ones(len(dates), bool) if ignored is None else ~ignored
    places, known = periods - periods[:1], values[heeded]
    if not len(known) or np.ptp(places[heeded]) + 1 < YEARS_FOR_SEASONS * per_year:
        return None
    logs = bool(known.min() > (0 if logs else max(0, _SMALLEST_SHARE_FOR_LOGS * np.median(known))))
    unbroken = _without_holes(places[heeded], np.log(known) if logs else known, places[-1] + 1, per_year)
    model = STL(unbroken, per_year, seasonal=_SEASONAL_WINDOW_YEARS, seasonal_deg=0, robust=True)
    seasons = model.fit(outer_iter=_ROBUSTNESS_PASSES).seasonal
    adjusted = values / np.exp(seasons[places]) if logs else values - seasons[places]
    return Seasons(dates, values, adjusted, frequency, logs, seasons)


def _without_holes(places: Ints, values: Floats, count: int, per_year: int) -> Floats:
    """STL takes no holes. They are filled with the usual season, since a straight line would dilute it."""
    if len(places) == count:
        return values
    every = np.arange(count)
    trend = pd.Series(np.interp(every, places, values)).rolling(per_year, center=True, min_periods=1).mean()
    by_season = pd.Series(values - trend.to_numpy()[places]).groupby(places % per_year).median()
    usual = by_season.reindex(every % per_year, fill_value=0.0).to_numpy()
    return np.interp(every, places, values - usual[places]) + usual


def on_a_year_earlier(dates: Days, values: Floats, frequency: str) -> tuple[Days, Floats]:
    """In percent, for the periods whose counterpart a year before is known."""
    periods = period_numbers(dates, frequency)
    _, now, then = np.intersect1d(periods - PER_YEAR[frequency], periods, return_indices=True)
    return dates[now], 100 * (values[now] / values[then] - 1)


def _require(rules: Treatment, key: str, frequencies: tuple[str, ...]) -> None:
    if rules.frequency not in frequencies:
        raise InputError(f"series {rules.name} is {rules.frequency}, but {key} is for {' or '.join(frequencies)} data")
