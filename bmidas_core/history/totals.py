"""A total since the year began that follows a gap covers several periods, and is no one period's own flow."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bmidas_core.arrays import Days, Floats, Ints
from bmidas_core.design.calendar import MONTHS_IN, month_end, month_number
from bmidas_core.history.adjustment import decumulated, on_a_year_earlier, period_numbers, place_in_year
from bmidas_core.history.levels import Levels
from bmidas_core.history.seasonal import Seasons

_KEPT = 64  # a few days of each series that is forecast


class Shares(NamedTuple):
    """`flows` has every period that some total covers, yet to be adjusted. Each total's own date has its `span`."""

    flows: Levels
    dates: Days
    spans: Ints

    @property
    def own_dates(self) -> Days:
        return self.dates[self.spans == 1]

    def with_the_same_total(self, day: np.datetime64) -> Days:
        """The periods that share this one's total. Empty if no total covers it."""
        whose = self.dates.searchsorted(self.flows.dates)
        return self.flows.dates[np.isin(whose, whose[self.flows.dates == day])]


@lru_cache(_KEPT)
def shares_of(given: Levels) -> Shares | None:
    """Shared evenly or, if the series is `seasonal`, by its seasons. None unless it is `year_to_date` with a gap."""
    rules, dates = given.treatment, given.dates
    if not rules.year_to_date or rules.frequency not in ("quarterly", "monthly"):
        return None
    steps = np.diff(period_numbers(dates, rules.frequency))
    if not (steps > 1).any():
        return None
    so_far = place_in_year(dates, rules.frequency, rules.year_starts) + 1
    spans = np.minimum(so_far, np.append(so_far[0], steps))
    sums = given.values - np.where(spans < so_far, np.roll(given.values, 1), 0.0)
    if dates[0] not in decumulated(dates, given.values, rules.frequency, rules.year_starts)[0]:
        dates, spans, sums = dates[1:], spans[1:], sums[1:]
    whose = np.repeat(np.arange(len(dates)), spans)
    periods_before = np.cumsum(spans)[whose] - 1 - np.arange(len(whose))
    every = month_end(month_number(dates)[whose] - MONTHS_IN[rules.frequency] * periods_before)
    flows = replace(given, treatment=replace(rules, year_to_date=False), dates=every, values=(sums / spans)[whose])
    if rules.seasonal:
        flows = replace(flows, values=_by_season(flows, whose))
    return Shares(flows, dates, spans)


@lru_cache(_KEPT)
def own_levels(given: Levels) -> Levels:
    """`given.adjusted()` for a series that is forecast, where a share of a total must not pass for an outcome."""
    if not (shares := shares_of(given)):
        return given.adjusted()
    dates = shares.own_dates
    if given.treatment.year_on_year:
        # January and February together have a true rate on the same two months a year before.
        dates, longer = on_a_year_earlier(shares.dates, shares.spans.astype(float), given.treatment.frequency)
        dates = dates[longer == 0]
    return only(shares.flows.adjusted(), dates)


def only(levels: Levels, dates: Days) -> Levels:
    kept = np.isin(levels.dates, dates)
    return replace(levels, dates=levels.dates[kept], values=levels.values[kept])


def factors_and_terms(seasons: Seasons, dates: Days) -> tuple[Floats, Floats]:
    """What adjusted levels are multiplied by, and what is then added, whichever form the seasons have."""
    added, one = seasons.restored(dates, np.array([[0.0], [1.0]]))
    return np.ones(len(dates)) if added.any() else one, added


def _by_season(even: Levels, whose: Ints) -> Floats:
    """Shares that are equal once they are adjusted. Periods that never come apart have one season between them."""
    alone, season = np.bincount(whose)[whose] == 1, month_number(even.dates) % 12
    seasons = only(even, even.dates[alone | ~np.isin(season, season[alone])]).adjusted().seasons
    if not seasons:
        return even.values
    factors, added = factors_and_terms(seasons, even.dates)
    adjusted = np.bincount(whose, even.values - added) / np.bincount(whose, factors)
    return np.where(alone, even.values, factors * adjusted[whose] + added)
