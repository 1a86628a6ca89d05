"""What a study knew on any day. The nowcast and the backtest both ask here."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from bmidas_core.design.calendar import MONTHS_IN, as_days, end_of_month, last_day, period_of
from bmidas_core.design.data_kinds import DataKind
from bmidas_core.design.panel import Panel, Series
from bmidas_core.errors import InputError, suggest
from bmidas_core.history.checks import check_series, check_series_names
from bmidas_core.history.data import StudyData
from bmidas_core.history.derived import Derivations, Lineage
from bmidas_core.history.estimates import EarliestEstimates, earliest_estimates
from bmidas_core.history.gaps import unbroken
from bmidas_core.history.levels import Levels
from bmidas_core.history.vintages import SourceVintages
from bmidas_core.study.series import Operation
from bmidas_core.study.spec import StudySpec

_DESCRIBED = ("description", "group", "frequency", "source", "transform", "lag_days")
# How long after the target's last period its data can still be called current: the next one is out by then.
_CURRENT_FOR_PERIODS, _CURRENT_FOR_MONTHS = 2, 6
_UNBROKEN_KEPT = 4  # for each series that is forecast: enough to compare one day with another


class Knowledge:
    """A study's series on any day: each source as its vintages tell, and the series derived from them.

    `labels` is pandas' code for the target's periods in messages, where the user has fiscal ones.
    """

    def __init__(self, study: StudySpec, data: StudyData, labels: str = "") -> None:
        self.study, self.data, self.labels = study, data, labels
        self._sources = [SourceVintages(study, source) for source in data.sources]
        self._homes = {name: source for source in self._sources for name in source.names}
        check_series_names(study, data)
        self._derivations = Derivations(study, data.left_out)
        self._unbroken = lru_cache(_UNBROKEN_KEPT * (1 + len(study.components)))(unbroken)
        check_series(study, self.latest, self._homes)
        if study.target.outcome == "first" and not self._estimates:
            raise InputError(
                f'outcome = "first" needs vintages of {study.target.series}, and its source has none; '
                'give it vintages, or set outcome = "latest"'
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return Knowledge, (self.study, self.data, self.labels)

    def published(self, as_of: date, names: Collection[str] | None = None) -> dict[str, Levels]:
        """The sources' own series at the end of the day, before any is adjusted or derived."""
        levels: dict[str, Levels] = {}
        for source in self._sources:
            if names is None:
                levels |= source.known_on(as_of)
            elif own := [name for name in source.names if name in names]:
                levels |= source.known_on(as_of, own)
        return levels

    def levels(self, as_of: date, names: Collection[str] | None = None) -> dict[str, Levels]:
        """Every series as it was known at the end of the day, derived and unused ones too; or just `names`.

        A series that no source held on that day is absent.
        """
        needed = None if names is None else self._derivations.needed_for(names)
        levels = self._derivations.added_to(self.published(as_of, needed), names)
        return levels if names is None else {name: levels[name] for name in names if name in levels}

    def lineage(self, name: str, as_of: date) -> Lineage | None:
        """What a series was made from on that day. None if it is absent."""
        return self._derivations.lineage(name, self.published(as_of, self._derivations.needed_for([name])))

    def unbroken(self, name: str, as_of: date) -> Levels | None:
        """A series that is forecast, with estimates for the periods that holes have cost it."""
        lineage = self.lineage(name, as_of)
        return self._unbroken(lineage) if lineage else None

    def panel(self, as_of: date, supposing: Mapping[str, Levels] | None = None) -> tuple[Panel, str]:
        """The panel, and which of DATA_KINDS it is. A scenario is `supposing` other values than those `published`."""
        levels = self._derivations.added_to(self.published(as_of) | dict(supposing or {}))
        levels = {name: found for name, found in levels.items() if found.treatment.used}
        kind = max((found.kind for found in levels.values()), default=DataKind.REAL_TIME)
        levels.pop(self.study.target.series, None)
        predictors = tuple(found.prepared() for found in levels.values())
        return Panel(as_of, self._target_on(as_of), predictors, self.first_releases(as_of)), kind.label

    def release_day(self, period: pd.Period, series: str | None = None) -> date:
        """The day a period of the target, or of `series`, first came out: true where known, else by its lag."""
        name = series or self.study.target.series
        if name not in self.latest:
            raise InputError(f"no source's latest data has a series {name!r}: {suggest(name, self.latest)}")
        day = self._release_day(name, last_day(period))
        # Data with no lag is not out before the period's last day has ended, so the eve has all of the period.
        return day + timedelta(day == last_day(period) and not self.latest[name].treatment.lag_days)

    def known_outcomes(self, as_of: date) -> pd.Series:
        """The target as the study scores it, so far as it was published, by period."""
        if self.study.target.outcome == "first" and (estimates := self._estimates_by(as_of)):
            return estimates.known_on(as_of).by_period()
        target = self.study.target.series
        found = self.levels(as_of, [target]).get(target)
        return pd.Series(dtype=float) if found is None else found.prepared(as_of, fill=False).by_period()

    def last_lost_period(self, as_of: date) -> pd.Period | None:
        """The target's last period that is out, or will never be, and that a hole has left with no outcome."""
        target = self._target_on(as_of)
        lost = target.dates[~target.published]
        return period_of(lost[-1], self.frequency) if len(lost) else None

    def first_releases(self, as_of: date) -> Series | None:
        """The periods whose first release the vintages caught. None where no vintage is that old."""
        estimates = self._estimates_by(as_of)
        return estimates.first_releases(as_of) if estimates else None

    @cached_property
    def latest(self) -> dict[str, Levels]:
        """Every series as its last vintage has it, whole. For describing the study, never for a forecast."""
        return self._derivations.added_to(self._last_published)

    @cached_property
    def target_lineage(self) -> Lineage:
        """As of the last vintage, like `latest`."""
        lineage = self._derivations.lineage(self.study.target.series, self._last_published)
        assert lineage
        return lineage

    @cached_property
    def target_levels(self) -> Levels:
        return self.latest[self.study.target.series]

    @property
    def frequency(self) -> str:
        return self.target_levels.treatment.frequency

    def outcomes(self) -> pd.DataFrame:
        """`first` is missing where no vintage caught the first release; the earliest estimate is then the outcome."""
        latest = self.target_levels.prepared(fill=False).by_period()
        if self._estimates:
            first, earliest = self._estimates.first_releases().by_period(), self._estimates.series.by_period()
        else:
            first = earliest = pd.Series(np.nan, latest.index)
        actual = earliest if self.study.target.outcome == "first" else latest
        table = pd.DataFrame({"first": first, "latest": latest, "actual": actual})
        return table.assign(target=table.index.astype(str))

    def in_use(self, levels: Mapping[str, Levels]) -> dict[str, Levels]:
        """Of these series, those that some forecast uses."""
        study = self.study
        listed = {*study.related, *(name for others in study.related.values() for name in others)}
        listed |= {name for part in study.components for name in (part.series, *part.sources, *(part.predictors or ()))}
        return {name: found for name, found in levels.items() if found.treatment.used or name in listed}

    def series_table(self) -> pd.DataFrame:
        """The series that some forecast uses, each with its last date."""
        rows = []
        for name, found in self.in_use(self.latest).items():
            # Preparing a predictor now refuses values that its transformation cannot take, before any is stored.
            usable = found.prepared(fill=False).dates if found.treatment.used else found.dates
            about = {field: getattr(found.treatment, field) for field in _DESCRIBED}
            rows.append({"series": name, "last_date": found.dates[-1].item() if len(usable) else None} | about)
        return pd.DataFrame(rows)

    def own_date(self) -> date:
        """The day the data is as of: its last download or vintage, or else its last publication."""
        downloads = [source.downloaded_on for source in self.data.sources if source.downloaded_on]
        if downloads and self.study.timing == "published":
            return max(downloads)
        own = max(downloads or self.vintage_days() or [self.last_publication()])
        # A file that runs on for years after the target's last value does not make that target current.
        months = MONTHS_IN[self.frequency]
        if self.study.timing == "published":
            months = max(_CURRENT_FOR_PERIODS * months, _CURRENT_FOR_MONTHS)
        last = self._unbroken(self.target_lineage).dates[-1]
        return min(own, end_of_month(last, months), *self._last_vintage_of_components())

    def vintage_days(self) -> list[date]:
        return sorted({day for source in self._sources if source.dated for day in source.days})

    @cached_property
    def _last_published(self) -> dict[str, Levels]:
        return {name: found for source in self._sources for name, found in source.latest().items()}

    def _target_on(self, day: date) -> Series:
        lineage = self.lineage(self.study.target.series, day)
        if lineage is None:
            return replace(self.target_levels, dates=as_days([]), values=np.empty(0)).prepared(fill=False)
        true, whole = lineage.levels, self._unbroken(lineage)
        series = true.prepared(day, fill=False)
        if whole is true or not len(series.dates):
            return series
        # Neither a value dated after the day counts, nor what was interpolated towards it.
        if true.dates[-1] > np.datetime64(day):
            day = true.dates[true.dates <= np.datetime64(day)][-1].item()
        return series.bridged(whole.prepared(day, fill=False), true.dates, self.labels)

    def _release_day(self, name: str, period_end: date) -> date:
        recipe = self._derivations.recipes.get(name)
        if recipe is None:
            return self._homes[name].release_day(self.latest[name], period_end)
        days = [
            self._homes[part].release_day(self._homes[part].latest()[part], period_end)
            if part == name
            else self._release_day(part, period_end)
            for part in recipe.parts
            if part in self.latest
        ]
        return min(days) if recipe.operation is Operation.SPLICE else max(days)

    def _last_vintage_of_components(self) -> list[date]:
        """A study that cannot do without its components is no newer than they are. Empty for any other study."""
        homes = [self._homes[part.series] for part in self.study.components if part.series in self._homes]
        needed = [home for home in homes if home.dated and not (home.history.optional or home.history.downloaded_on)]
        return [max(home.days[-1] for home in needed)] if needed else []

    def last_publication(self) -> date:
        every = (*self.latest.values(), self._unbroken(self.target_lineage))
        used = [found for found in every if found.treatment.used and len(found.dates)]
        days = [
            found.treatment.release_day(found.dates[-1].item()) for found in used if not found.treatment.known_ahead
        ]
        return min(max(days), max(source.days[-1] for source in self._sources))

    @cached_property
    def _estimates(self) -> EarliestEstimates | None:
        target = self.study.target.series
        homes = [(name, self._homes[name]) for name in self._derivations.needed_for([target]) if name in self._homes]
        return earliest_estimates(target, homes, self._derivations)

    def _estimates_by(self, day: date) -> EarliestEstimates | None:
        estimates = self._estimates
        return estimates if estimates and estimates.known_from.min() <= np.datetime64(day) else None
