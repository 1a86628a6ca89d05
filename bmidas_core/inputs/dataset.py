"""A study and its data in memory, with the user's own labels for the target's periods."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days
from bmidas_core.design.calendar import month_number, periods_ending
from bmidas_core.design.panel import Panel
from bmidas_core.design.regression import Note
from bmidas_core.history.data import SeriesDefaults, SourceHistory, StudyData
from bmidas_core.history.knowledge import Knowledge
from bmidas_core.history.levels import Levels
from bmidas_core.history.revisions import Revisions, SeriesInfo
from bmidas_core.history.world import StudyWorld
from bmidas_core.inputs import settings
from bmidas_core.inputs.observed import Observed
from bmidas_core.inputs.times import CALENDAR_CODES
from bmidas_core.study.series import Lags, SeriesSettings
from bmidas_core.study.spec import StudySpec


@dataclass(frozen=True, eq=False)
class Dataset:
    """Forecasts come from its `world`. `target` and `predictors` are one day's copy of the series, for a result to
    show and a scenario to change; without a `spec` and `data`, they are the study.

    `rows` has the target's dates on the user's own index. `left_out` names the columns that had no values to use.
    """

    target: Observed
    predictors: tuple[Observed, ...]
    rows: pd.Series
    left_out: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    spec: StudySpec | None = None
    data: StudyData | None = None

    @classmethod
    def of(cls, spec: StudySpec, data: StudyData) -> "Dataset":
        return cls.known_by(Knowledge(spec, data))

    @classmethod
    def known_by(cls, knowledge: Knowledge) -> "Dataset":
        target = Observed.of(knowledge.target_levels, CALENDAR_CODES[knowledge.frequency])
        given = (Observed.of(one) for name, one in knowledge.published(date.max).items() if name != target.name)
        dataset = cls(target, tuple(given), target.rows, spec=knowledge.study, data=knowledge.data)
        vars(dataset)["world"] = StudyWorld(knowledge)
        return dataset

    @cached_property
    def world(self) -> StudyWorld:
        return StudyWorld(Knowledge(self.study, self.data or self._own_data(), self.labels))

    @property
    def study(self) -> StudySpec:
        if self.spec:
            return self.spec
        target = {"series": self.target.name, "transform": self.target.code, "scale": self.target.scale}
        series = {one.name: {"known_ahead": one.known_ahead, "lags": vars(one.lags)} for one in self.predictors}
        return StudySpec.model_validate({"target": target, "series": series, "sample": {"exclude": []}})

    def panel(self, series: str, as_of: date) -> Panel:
        return self.world.panel(series or self.target.name, as_of)

    def outcomes(self, series: str, as_of: date) -> pd.Series:
        return self.world.outcomes(series or self.target.name, as_of)

    def release_day(self, series: str, period: pd.Period) -> date:
        return self.world.release_day(series or self.target.name, period)

    def lag_days(self, series: str) -> int:
        return self.world.lag_days(series or self.target.name)

    def published_by(self, day: date) -> "Dataset":
        """With that day's copy: the predictors as published, and the target as it is adjusted or derived."""
        knowledge = self.world.knowledge
        known = knowledge.published(day) | knowledge.levels(day, [self.target.name])
        target, *predictors = (_copy(one, known.get(one.name)) for one in (self.target, *self.predictors))
        return replace(self, target=target, predictors=tuple(predictors))

    def with_lags(self, lags: Any) -> "Dataset":
        """One setting for all predictors, or settings by name. A series' own stays."""
        study, names = self.study, [one.name for one in self.predictors]
        derived = [name for name, own in study.series.items() if own.recipe()]
        if not isinstance(lags, Mapping | pd.Series | pd.DataFrame | list | tuple | np.ndarray):
            return self.with_keys(lags=Lags(**vars(settings.read_as(settings.lag_spec, lags, "lags"))))
        series = dict(study.series)
        for name, chosen in settings.by_series(
            lags, "lags", settings.lag_spec, names, [*derived, *self.left_out]
        ).items():
            if name not in self.left_out:
                own = series.get(name, SeriesSettings())
                series[name] = own.model_copy(update={"lags": own.lags or Lags(**vars(chosen))})
        return self.with_keys(series=series)

    def with_keys(self, **keys: Any) -> "Dataset":
        return replace(self, spec=self.study.model_copy(update=keys))

    @property
    def last_release(self) -> date:
        """The day that its vintages are as of, or without any the day by which all is out."""
        knowledge = self.world.knowledge
        return knowledge.own_date() if knowledge.vintage_days() else knowledge.last_publication()

    @property
    def labels(self) -> str:
        """pandas' code for the target's periods as the user labels them."""
        own = self.spec.series.get(self.target.name) if self.spec else None
        is_aggregated = own and own.quarterly_of and self.target.frequency == "monthly"
        return CALENDAR_CODES["quarterly"] if is_aggregated else str(self.target.periods)

    @property
    def calendar(self) -> str:
        """The code under which they are forecast, so that labels change no seed."""
        return periods_ending(self.target.dates, self.target.frequency).freqstr

    def periods_of(self, dates: Days) -> pd.PeriodIndex:
        return pd.PeriodIndex.from_ordinals(month_number(dates), freq="M").asfreq(self.labels)

    def _own_data(self) -> StudyData:
        series = (self.target, *self.predictors)
        defaults = {one.name: SeriesDefaults(one.code, one.lag_days) for one in series}
        return StudyData((unrevised_source("predictors", series, defaults),))


def unrevised_source(name: str, series: Iterable[Observed], defaults: Mapping[str, SeriesDefaults]) -> SourceHistory:
    """Data without vintages is one copy, later than any day that is asked about."""
    revisions = {}
    for one in series:
        known_on = np.full(len(one.dates), np.datetime64(date.max))
        revisions[one.name] = [Revisions(one.dates, known_on, one.values, {date.max: SeriesInfo(one.frequency)})]
    return SourceHistory(name, revisions, defaults, {date.max: name}, dated=False)


def _copy(one: Observed, known: Levels | None) -> Observed:
    return Observed.of(known, one.periods) if known else replace(one, dates=one.dates[:0], values=one.values[:0])
