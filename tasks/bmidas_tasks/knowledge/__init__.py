"""What a study knew on any day. The nowcast and the backtest both ask here."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from difflib import get_close_matches
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from bmidas_core.arrays import Bools, Days, Floats
from bmidas_core.design.calendar import MONTHS_IN, as_days, end_of_month, parse_period, period_of
from bmidas_core.design.panel import Panel, Series, prepare_series
from bmidas_core.errors import InputError, suggest
from bmidas_schemas.snapshot import SeriesInfo
from bmidas_schemas.study import Source, Study
from bmidas_tasks.knowledge.treatment import Treatment, name_in_study, treatment
from bmidas_tasks.store.database import Database
from bmidas_tasks.store.observations import Binding, Observations, Update

DATA_KINDS = ("real time", "pseudo real time", "revised data")
_KIND_OF_LATER_COPY = {"none": 0, "revised": 1, "rebuilt": 2}
_YEARS_OF_LAGS = 9  # the longest lags and horizon, with room for differences


@dataclass(frozen=True, eq=False)
class Levels:
    """One series before its transformation. `kind` indexes DATA_KINDS."""

    treatment: Treatment
    file: str
    dates: Days
    values: Floats
    kind: int = 0

    def published_by(self, day: date, kind: int) -> "Levels":
        count = self._count(day - timedelta(self.treatment.lag_days))
        known: slice | Bools = slice(count)
        if self.treatment.released:
            known = np.arange(len(self.dates)) < count
            for period_end, release in self.treatment.released.items():
                known[self.dates == np.datetime64(period_end)] = release <= day
        return Levels(self.treatment, self.file, self.dates[known], self.values[known], kind)

    def _count(self, day: date) -> int:
        return int(self.dates.view(np.int64).searchsorted((day - date(1970, 1, 1)).days, side="right"))

    def prepared(self, day: date = date.max, fill: bool = True) -> Series:
        rules, count = self.treatment, self._count(day)
        options = {"code": rules.transform, "scale": rules.scale, "lag_days": rules.lag_days, "lags": rules.lags}
        try:
            return prepare_series(
                rules.name,
                rules.frequency,
                self.dates[:count],
                self.values[:count],
                fill=fill,
                **options,  # type: ignore[arg-type]
            )
        except InputError as error:
            raise InputError(f"{self.file}: {error}") from None


class Knowledge:
    """On a given day, each source is its last vintage up to then.

    Before a source's first vintage, that vintage stands in, cut back by the publication lags.
    """

    def __init__(
        self, database: Database, study: Study, bindings: Sequence[Binding], updates: Iterable[Update] = ()
    ) -> None:
        sources = {source.name: source for source in study.sources}
        self.study = study
        self._bound = [(sources[binding.source], binding) for binding in bindings if binding.source in sources]
        self._bound.sort(key=lambda bound: list(sources).index(bound[0].name))
        self._observations = Observations(database, [binding.dataset for _, binding in self._bound], updates)
        self._vintage = lru_cache(maxsize=2 * len(self._bound))(self._read_vintage)
        self._check_names()
        self._target_home = self._find_target()

    def panel(self, as_of: date) -> tuple[Panel, str]:
        """The panel, and which of DATA_KINDS it is."""
        levels = {name: found for name, found in self._levels(as_of).items() if found.treatment.used}
        kind = DATA_KINDS[max((found.kind for found in levels.values()), default=0)]
        target = levels.pop(self.study.target.series, None) or replace(
            self.target_levels, dates=as_days([]), values=np.empty(0)
        )
        predictors = tuple(found.prepared(as_of) for found in levels.values())
        return Panel(as_of, target.prepared(as_of, fill=False), predictors, self.first_releases(as_of)), kind

    def known_outcomes(self, as_of: date) -> pd.Series:
        """The target as the study scores it, so far as it was published, by period."""
        source, binding, _ = self._target_home
        series = self.first_releases(as_of) if self.study.target.outcome == "first" else None
        if series is None:
            found = self._source_levels(source, binding, as_of).get(self.study.target.series)
            if found is None:
                return pd.Series(dtype=float)
            series = found.prepared(as_of, fill=False)
        return self._by_period(series)

    def first_releases(self, as_of: date) -> Series | None:
        """Each period's value in the first vintage that had it. None where no vintage is that old."""
        if self._releases is None or self._releases[1].min() > np.datetime64(as_of):
            return None
        series, published = self._releases
        known = published <= np.datetime64(as_of)
        return replace(series, dates=series.dates[known], values=series.values[known])

    @cached_property
    def target_levels(self) -> Levels:
        return self._latest[self.study.target.series]

    @property
    def frequency(self) -> str:
        return self.target_levels.treatment.frequency

    def outcomes(self) -> pd.DataFrame:
        latest = self._by_period(self.target_levels.prepared(fill=False))
        if self._releases is None and self.study.target.outcome == "first":
            raise InputError(f'outcome = "first" needs vintages of {self.study.target.series}, and its source has none')
        first = self._by_period(self._releases[0]) if self._releases else pd.Series(np.nan, latest.index)
        table = pd.DataFrame({"first": first, "latest": latest})
        return table.assign(actual=table[self.study.target.outcome], target=table.index.astype(str))

    def series_table(self) -> pd.DataFrame:
        fields = ("description", "group", "frequency", "source", "transform", "lag_days")
        return pd.DataFrame(
            {"series": name, "last_date": found.prepared(fill=False).dates[-1:].tolist()}
            | {field: getattr(found.treatment, field) for field in fields}
            for name, found in self._latest.items()
            if found.treatment.used
        ).explode("last_date")

    def own_date(self) -> date:
        """The day the data is as of: its last download or vintage, or else its last publication."""
        if downloads := [binding.checked_on for _, binding in self._bound if binding.downloaded]:
            own = max(downloads)
        elif vintages := self.vintage_days():
            own = vintages[-1]
        else:
            used = [found for found in self._latest.values() if found.treatment.used and len(found.dates)]
            own = max(found.dates[-1].item() + timedelta(found.treatment.lag_days) for found in used)
            own = min(own, max(max(days) for days in self._observations.vintages.values()))
        if downloads and self.study.timing == "published":
            return own
        # A file that runs on for years after the target's last value does not make that target current.
        months = MONTHS_IN[self.frequency] if self.study.timing == "revised" else 6
        return min(own, end_of_month(self.target_levels.dates[-1], months))

    def vintage_days(self) -> list[date]:
        stored = self._observations
        return sorted({day for dataset, days in stored.vintages.items() if stored.dated[dataset] for day in days})

    @cached_property
    def _latest(self) -> dict[str, Levels]:
        return self._levels(date.max)

    def _levels(self, as_of: date) -> dict[str, Levels]:
        levels: dict[str, Levels] = {}
        for source, binding in self._bound:
            levels |= self._source_levels(source, binding, as_of)
        for name, settings in self.study.series.items():
            if settings.difference_of and set(settings.difference_of) <= levels.keys():
                levels[name] = self._difference(name, *(levels[part] for part in settings.difference_of))
        return levels

    def _source_levels(self, source: Source, binding: Binding, as_of: date) -> dict[str, Levels]:
        days = list(self._observations.vintages[binding.dataset])
        vintage = days[max(0, bisect_right(days, as_of) - 1)]
        levels, revised = self._vintage(source.name, binding.dataset, vintage), self.study.timing == "revised"
        if as_of == date.max or (vintage <= as_of and not revised):
            return levels
        kind = 2 if revised else _KIND_OF_LATER_COPY[source.revisions]
        return {name: found.published_by(as_of, kind) for name, found in levels.items()}

    def _read_vintage(self, source_name: str, dataset: str, day: date, only: str | None = None) -> dict[str, Levels]:
        source = next(source for source in self.study.sources if source.name == source_name)
        file, start = self._observations.vintages[dataset][day], self.study.sample.start
        oldest = np.datetime64(f"{parse_period(start).year - _YEARS_OF_LAGS if start else 1}".zfill(4) + "-01-01")
        levels = {}
        for name_in_file, (dates, values, info) in self._observations.as_of(dataset, day, only).items():
            if name := name_in_study(source, name_in_file):
                skip = min(np.searchsorted(dates, oldest), len(dates) - 1)
                levels[name] = Levels(treatment(self.study, source, name, info), file, dates[skip:], values[skip:])
        return dict(sorted(levels.items()))

    def _difference(self, name: str, left: Levels, right: Levels) -> Levels:
        frequencies = {left.treatment.frequency, right.treatment.frequency}
        if len(frequencies) > 1 and frequencies != {"daily", "business-daily"}:
            raise InputError(
                f"series {name}: difference_of needs one frequency, not {' and '.join(sorted(frequencies))}"
            )
        dates, at_left, at_right = np.intersect1d(left.dates, right.dates, assume_unique=True, return_indices=True)
        lag_days = max(left.treatment.lag_days, right.treatment.lag_days)
        source = Source(name=left.treatment.source, lag_days=lag_days, group=left.treatment.group)
        rules = treatment(self.study, source, name, SeriesInfo(min(frequencies)))
        return Levels(
            rules, left.file, dates, left.values[at_left] - right.values[at_right], max(left.kind, right.kind)
        )

    @cached_property
    def _releases(self) -> tuple[Series, Days] | None:
        source, binding, name_in_file = self._target_home
        if not self._observations.dated[binding.dataset]:
            return None
        first: dict[date, tuple[float, date]] = {}
        for day in self._observations.extending_vintages(binding.dataset, name_in_file):
            # Growth is taken within a vintage, so a change of base year or units does not show as growth.
            (levels,) = self._read_vintage(source.name, binding.dataset, day, name_in_file).values()
            series = levels.prepared(fill=False)
            first = {end: (value, day) for end, value in zip(series.dates.tolist(), series.values, strict=True)} | first
        if not first:
            return None
        values, published = zip(*(first[end] for end in sorted(first)), strict=True)
        return replace(series, dates=as_days(sorted(first)), values=np.array(values)), as_days(published)

    def _by_period(self, series: Series) -> pd.Series:
        code = period_of("2000-01-01", series.frequency).freq
        return pd.Series(series.values, pd.DatetimeIndex(series.dates).to_period(code))

    def _check_names(self) -> None:
        owners: dict[str, str] = {}
        for source in {source.name: source for source, _ in self._bound}.values():
            datasets = [binding.dataset for bound, binding in self._bound if bound is source]
            in_files = [name for dataset in datasets for name in self._observations.names(dataset)]
            known = {*in_files, *(name_in_study(Source(name="", reader=source.reader), name) for name in in_files)}
            # FRED-MD drops series from time to time, so excluding one that is gone is no mistake.
            for name in (*source.include, *source.rename, *(() if source.reader == "fred-md" else source.exclude)):
                if name not in known:
                    raise InputError(f"source {source.name} has no series {name!r}: {suggest(name, in_files)}")
            for name in filter(None, (name_in_study(source, name) for name in in_files)):
                if owners.setdefault(name, source.name) != source.name:
                    raise InputError(
                        f"series {name} is in both {owners[name]} and {source.name}; exclude or rename one"
                    )
        derived = {
            name: settings.difference_of for name, settings in self.study.series.items() if settings.difference_of
        }
        complete = len({source.name for source, _ in self._bound}) == len(self.study.sources)
        for name in (*self.study.series, *(part for parts in derived.values() for part in parts)):
            # With an optional source absent, an unknown name may be one of its series, unless it looks like a typo.
            if (
                name not in owners
                and name not in derived
                and (complete or get_close_matches(name, owners, cutoff=0.85))
            ):
                raise InputError(f"the study names a series {name!r} that no source has: {suggest(name, owners)}")

    def _find_target(self) -> tuple[Source, Binding, str]:
        target, names = self.study.target.series, []
        for source, binding in self._bound:
            for name_in_file in self._observations.names(binding.dataset):
                names.append(name_in_study(source, name_in_file) or "")
                if names[-1] == target and target in self._latest:
                    if self.frequency not in MONTHS_IN:
                        raise InputError(f"the target {target} is {self.frequency}; it must be quarterly or monthly")
                    return source, binding, name_in_file
        others = set(names) - {"", target}
        raise InputError(f"the target {target!r} is in no source's latest data: {suggest(target, sorted(others))}")
