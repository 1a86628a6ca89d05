"""A forecast's track record: the same forecast of earlier periods, beside their published outcomes."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.arrays import Floats
from bmidas_core.design.align import SampleSpec
from bmidas_core.design.calendar import MONTHS_IN, as_days, cutoff, last_day, last_month
from bmidas_core.design.exclusion import Exclusion
from bmidas_core.design.outcomes import hidden_dates
from bmidas_core.models.graph import Forecast, Needs, World
from bmidas_core.models.protocol import REACHES_HIDDEN, Fit

# Records are kept at these few horizons and on the eve of the release, so that all days and backtests share them.
_HORIZONS_IN_THIRDS = (0, 1, 2, 5)
_EXCLUDED_REMEMBERED = 12  # periods: an older surprise weighs too little in a spread to be worth its fits


class Past(NamedTuple):
    """An `excluded` period teaches no weights, but its surprise counts towards the spread."""

    period: pd.Period
    as_of: date
    outcome: float
    excluded: bool = False

    def forecast(self, series: str, model: str) -> Forecast:
        return Forecast(series, self.period, self.as_of, model)


def track_record(forecast: Forecast, world: World, sample: SampleSpec, memory: int) -> tuple[Past, ...]:
    """Of the last `memory` periods that were out by the as-of day and may be learned from, oldest first."""
    return tuple(past for past in whole_record(forecast, world, sample, memory) if not past.excluded)


def whole_record(forecast: Forecast, world: World, sample: SampleSpec, memory: int) -> tuple[Past, ...]:
    """The track record with the recent excluded periods. A wild outcome is in neither."""
    outcomes = world.outcomes(forecast.series, forecast.as_of)
    if outcomes.empty or not memory:
        return ()
    outcomes = outcomes[outcomes.index < forecast.period]
    ends = as_days(outcomes.index.to_timestamp(how="end"))
    panel = world.panel(forecast.series, forecast.as_of)
    marked = Exclusion(sample, last_month(forecast.period), MONTHS_IN[panel.target.frequency]).marked(panel.target)
    excluded = sample.excludes(ends) | np.isin(ends, marked.dates[np.isnan(marked.learnable)])
    learnable = np.flatnonzero(sample.admits(ends) & ~np.isin(ends, hidden_dates(panel, forecast.period, sample)))
    if not len(learnable := learnable[-memory:]):
        return ()
    day_for, periods = _like_day(forecast, world), outcomes.index
    recent = np.arange(learnable[0], len(ends))[-_EXCLUDED_REMEMBERED:]
    places = np.union1d(learnable, recent[excluded[recent]])
    return tuple(Past(periods[at], day_for(periods[at]), float(outcomes.iloc[at]), bool(excluded[at])) for at in places)


def members_and_record(
    forecast: Forecast, world: World, sample: SampleSpec, members: Sequence[str], memory: int
) -> Needs:
    """What a combination needs: each member's forecast of the day, and its record. The facts are that record."""
    track = whole_record(forecast, world, sample, memory)
    today = [forecast._replace(model=member) for member in members]
    earlier = [past.forecast(forecast.series, member) for past in track for member in members]
    return Needs((*today, *earlier), track)


def counts(fit: Fit | None) -> bool:
    """Whether a past forecast belongs in a record: it was made, and saw no value that is hidden from learning."""
    return fit is not None and REACHES_HIDDEN not in fit.diagnostics


def discounts(outcomes: int, discount: float) -> Floats:
    """The weight of each outcome, oldest first."""
    return np.power(discount, np.arange(outcomes, dtype=float)[::-1])


def _like_day(forecast: Forecast, world: World) -> Callable[[pd.Period], date]:
    """For any earlier period, the day that is most like this forecast's."""
    period = forecast.period
    third = max(1, (last_month(period) - last_month(period - 1)) // 3)
    horizons = [third * count for count in _HORIZONS_IN_THIRDS]
    months = min(horizons, key=lambda months: abs(cutoff(period, months) - forecast.as_of))
    # The true day of a coming release may not be known yet, so its usual lag decides.
    usual_eve = last_day(period) + timedelta(world.lag_days(forecast.series) - 1)
    if abs(usual_eve - forecast.as_of) < abs(cutoff(period, months) - forecast.as_of):
        return partial(_eve, world, forecast.series)
    return lambda earlier: min(cutoff(earlier, months), _eve(world, forecast.series, earlier))


def _eve(world: World, series: str, period: pd.Period) -> date:
    return world.release_day(series, period) - timedelta(1)
