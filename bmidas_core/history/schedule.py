"""Which forecasts a study makes: each one's period and day."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import pandas as pd

from bmidas_core.design import schedule
from bmidas_core.design.horizons import Horizon, Point, forecast_points, point_on
from bmidas_core.design.quantity_names import OF_YEARS, RATES
from bmidas_core.errors import InputError
from bmidas_core.history.knowledge import Knowledge
from bmidas_core.history.rates import why_no_growth


@dataclass(frozen=True)
class Schedule:
    knowledge: Knowledge
    as_of: date

    @cached_property
    def published(self) -> pd.PeriodIndex:
        periods = self.knowledge.known_outcomes(self.as_of).index
        if periods.empty:
            target = self.knowledge.study.target.series
            other = "an earlier sample.start" if self.knowledge.study.sample.start else "a longer history"
            raise InputError(f"no value of {target} was known on {self.as_of}; give a later as_of, or {other}")
        return periods

    @cached_property
    def last_published(self) -> pd.Period:
        """It may have no outcome, as when the period before it was never published."""
        return max(self.published[-1], self.knowledge.last_lost_period(self.as_of) or self.published[-1])

    def point(self, day: date, target: pd.Period) -> Point:
        return point_on(day, target, self.knowledge.release_day(target))

    def nowcast(self) -> list[pd.Period]:
        """From the first period that is unpublished to `ahead` periods after the as-of date's.

        If a year's figure is reported, then at least to the end of the current year.
        """
        study, frequency = self.knowledge.study, self.knowledge.frequency
        ahead, lineage = study.nowcast.ahead, self.knowledge.lineage(study.target.series, self.as_of)
        for quantity in study.nowcast.report:
            if quantity in RATES and lineage and (problem := why_no_growth(lineage, self.knowledge.labels)):
                raise InputError(f"nowcast.report: {quantity} {problem}")
        if any(quantity in OF_YEARS for quantity in study.nowcast.report):
            current = max(self.last_published + 1, pd.Period(self.as_of, self.last_published.freq))
            ahead = max(ahead, current.asfreq("Y").asfreq(current.freq).ordinal - current.ordinal)
        return schedule.nowcast_targets(study.target.series, self.last_published, self.as_of, frequency, ahead)

    def backtest(self, horizons: Iterable[Horizon], start: str | None = None, end: str | None = None) -> list[Point]:
        """`start` and `end` go over the study's. Only this `end` reaches past the last outcome."""
        own, frequency = self.knowledge.study.backtest, self.knowledge.frequency
        start = start or own.start
        first, last = schedule.first_period(start, frequency) if start else None, self.published[-1]
        if end:
            last = schedule.last_period(end, frequency)
        elif own.end and not (first and first > schedule.last_period(own.end, frequency)):
            # The study's own end gives way to a later start.
            last = min(last, schedule.last_period(own.end, frequency))
        return self.between(first, last, horizons)

    def between(self, first: pd.Period | None, last: pd.Period, horizons: Iterable[Horizon]) -> list[Point]:
        """Each period at each horizon, up to the as-of date. Without a `first`, the study's `last` few."""
        return [
            point
            for target in schedule.backtest_targets(self.published, first, last, self.knowledge.study.backtest.last)
            for point in forecast_points(target, self.knowledge.release_day(target), horizons)
            if point.as_of <= self.as_of
        ]
