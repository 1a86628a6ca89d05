"""The target's side of a design: which of its periods can be rows, and their own lags."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from bmidas_core.arrays import Bools, Days, Floats, Ints
from bmidas_core.design.calendar import MONTHS_IN, last_day, last_month, month_number, period_of
from bmidas_core.design.exclusion import Exclusion
from bmidas_core.design.panel import Panel, Series
from bmidas_core.design.regression import Note
from bmidas_core.design.sample import SampleSpec
from bmidas_core.design.transforms import EARLIER_LEVELS
from bmidas_core.design.wild import wild_values
from bmidas_core.errors import FilledGapWarning, FitError


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The target as known, with its excluded and `wild` values hidden, and the `rows` of it that may be trained on.

    `months` is each value's last month. A row's own lags are the values `distances` months before it.
    """

    history: Series
    months: Ints
    distances: Ints
    wild: Bools
    rows: Ints

    def own_lags(self, exclusion: Exclusion) -> tuple[Floats, Series]:
        """The AR term and the further lags of each row and of the forecast's, and the series that the last sees."""
        places = self._lag_places()
        views = exclusion.views(self.history, slice(places.min(), None), len(self.distances), self.wild)
        newest = views.forecast.values[::-1][: len(self.distances)]
        return np.vstack([views.training[places], newest]), views.forecast

    def wild_in_use(self) -> Bools:
        return self.wild & (np.arange(len(self.wild)) >= self._lag_places().min())

    def _lag_places(self) -> Ints:
        return np.searchsorted(self.months, self.months[self.rows, None] - self.distances)


def known_outcomes(panel: Panel, target: pd.Period, predictors: Sequence[Series], exclusion: Exclusion) -> Outcomes:
    sample = exclusion.sample
    newest_day = panel.as_of - timedelta(days=min(0, panel.target.lag_days))
    history = exclusion.marked(panel.target.until(min(newest_day, last_day(target - 1))).for_own_lags(sample.ar_lags))
    if not len(history.dates):
        raise FitError(f"no value of {history.name} was known on {panel.as_of}; check the as-of date and its lag_days")

    months = month_number(history.dates)
    distances = exclusion.end - months[-1] + exclusion.span * np.arange(sample.ar_lags)
    if not np.isin(exclusion.end - distances, months).all():
        raise FitError(
            f"{history.name} lacks one of its {sample.ar_lags} periods up to {history.dates[-1]}; "
            "fill it in, or lower sample.ar_lags"
        )

    wild = wild_in_reach(history, predictors, sample, int(distances[-1]))
    if wild.any():
        history = without_wild(history, wild)

    has_own_lags = np.isin(months[:, None] - distances, months[history.published]).all(axis=1)
    usable = has_own_lags & sample.admits(history.dates) & ~np.isnan(history.learnable)
    return Outcomes(history, months, distances, wild, np.flatnonzero(usable))


def without_wild(history: Series, wild: Bools) -> Series:
    return replace(history, hidden=wild if history.hidden is None else wild | history.hidden)


def invented_lag_notes(history: Series) -> list[Note]:
    """Of a target that has been cut down `for_own_lags`."""
    days = history.dates[~history.published]
    if not len(days):
        return []
    reach = MONTHS_IN[history.frequency] * EARLIER_LEVELS[history.code]
    read = month_number(days)[:, None] - np.arange(reach + 1)
    # A change in stocks may owe its gap to the total alone.
    holes = [day for day in history.filled if month_number(day) in read] or days
    gaps, periods = (
        ", ".join(str(period_of(day, history.frequency, history.labels)) for day in own) for own in (holes, days)
    )
    message = (
        f"it has a gap in {gaps}, so the forecast's own lag for {periods} is "
        "interpolated. That value is neither learned from nor scored"
    )
    return [Note(FilledGapWarning, history.name, message)]


def hidden_dates(panel: Panel, target: pd.Period, sample: SampleSpec) -> Days:
    """The last days of the target's periods that nothing may be learned from: excluded ones and wild ones."""
    exclusion = Exclusion(sample, last_month(target), MONTHS_IN[panel.target.frequency])
    history = exclusion.marked(panel.target)
    wild = wild_in_reach(history, map(exclusion.marked, panel.predictors), sample, exclusion.span)
    return history.dates[wild | np.isnan(history.learnable)]


def wild_in_reach(history: Series, predictors: Iterable[Series], sample: SampleSpec, months_of_lags: int) -> Bools:
    first = 0
    if sample.start:
        first = int(np.searchsorted(month_number(history.dates), month_number(sample.start) - months_of_lags))
    return wild_values(history, predictors, first, sample.wild_sds)
