"""What a study knew of its target's components on any day."""

from collections.abc import Iterable
from datetime import date
from functools import cached_property, lru_cache, reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.design.calendar import last_day, period_of
from bmidas_core.design.components import RESIDUAL, ComponentPanel, Kind, Ledger, Part, growth_scale, part_as_target
from bmidas_core.design.panel import Series
from bmidas_core.design.transforms import NAMES
from bmidas_core.errors import InputError, suggest
from bmidas_tasks.knowledge import DataKind, Knowledge, Levels
from bmidas_tasks.sources.catalog import fred_md_catalog


class Published(NamedTuple):
    """One copy of the accounts: each part as a target, by period, and the ledger that they share."""

    outcomes: dict[str, pd.Series]
    ledger: Ledger


class StudyAccounts:
    """`absent` are the accounts' series whose optional files are not there. With any, ask nothing else here."""

    def __init__(self, knowledge: Knowledge) -> None:
        self.knowledge, self.study = knowledge, knowledge.study
        self.components = {component.series: component for component in self.study.components}
        self.parts = {
            series: Part(component.label, series, component.sign, Kind(component.kind), component.models[0])
            for series, component in self.components.items()
        }
        self._names = (self.study.components_total or self.study.target.series, *self.components)
        self._as_target = lru_cache(maxsize=4 * len(self._names))(self._part_as_target)
        self._published = lru_cache(maxsize=4)(self._copy)
        self._promised = {
            source.rename.get(name, name) for source in self.study.sources if source.optional for name in source.include
        }
        self.optional = not self._promised.isdisjoint(self._names)
        self.absent = self._checked_names() if self.parts else []

    def panel(self, series: str, as_of: date) -> tuple[ComponentPanel, str]:
        component, total = self.components[series], self._names[0]
        named = [*component.sources, *(component.predictors or ())]
        if not named and component.predictors is None:
            named = [name for name, found in self.knowledge.levels(as_of).items() if found.treatment.used]
            named = [name for name in named if name not in (self.study.target.series, *self._names)]
        named = list(dict.fromkeys(named))
        related = [name for name in self._with_related(named) if name not in named]
        levels = self.knowledge.levels(as_of, [total, series, *named, *related])
        links = {name: others for name, others in self.study.related.items() if name in levels}
        panel = ComponentPanel(
            as_of,
            self._as_target(series, levels.get(series), levels.get(total)),
            tuple(levels[name].prepared() for name in named if name in levels),
            kind=self.parts[series].kind,
            sources=component.sources,
            links=links,
            related=tuple(levels[name].prepared() for name in related if name in levels),
            total=self._untransformed(total, levels.get(total)) if component.kind == Kind.CHANGE else None,
        )
        return panel, max((found.kind for found in levels.values()), default=DataKind.REAL_TIME).label

    def ledger(self, as_of: date) -> Ledger:
        return self._on(as_of).ledger

    def outcomes(self, series: str, as_of: date) -> pd.Series:
        """A part as the study scores it, so far as it was published."""
        if self.study.target.outcome == "latest":
            return self._on(as_of).outcomes[series]
        first = self._first_releases[series]
        return first["actual"][first["released"] <= as_of]

    def outcome_table(self) -> pd.DataFrame:
        """Each part's outcome and contribution, and the residual's, by period."""
        columns = ["component", "series", "target", "actual", "actual_contribution"]
        if self.absent or not self.parts:
            return pd.DataFrame(columns=columns)
        if self.study.target.outcome == "first":
            tables = self._first_releases
        else:
            tables = _by_part(self._published(*(self.knowledge.latest[name] for name in self._names)))
        rows = [
            table.assign(component=self.parts[name].label, series=name) if name else table.assign(component=RESIDUAL)
            for name, table in tables.items()
        ]
        table = pd.concat(rows)
        return table.assign(target=table.index.astype(str)).reindex(columns=columns).reset_index(drop=True)

    @cached_property
    def _first_releases(self) -> dict[str, pd.DataFrame]:
        """Each period from the copy of the day on which it came out, with that day."""
        latest = _by_part(self._published(*(self.knowledge.latest[name] for name in self._names)))
        rows: dict[str, dict[pd.Period, tuple]] = {name: {} for name in latest}
        for period in latest[""].index:
            day = max(self.knowledge.release_day(period, name) for name in self._names)
            for name, row in _of_period(self._on(day), period).items():
                rows[name][period] = (*row, day)
        columns = ["actual", "actual_contribution", "released"]
        return {name: pd.DataFrame.from_dict(found, "index", columns=columns) for name, found in rows.items()}

    def _on(self, day: date) -> Published:
        levels = self.knowledge.levels(day, self._names)
        return self._published(*(levels.get(name) for name in self._names))

    def _copy(self, total: Levels | None, *parts: Levels | None) -> Published:
        outcomes = {}
        for name, own in zip(self.parts, parts, strict=True):
            series = self._as_target(name, own, total)
            periods = pd.DatetimeIndex(series.dates).to_period(period_of(date(2000, 1, 1), series.frequency).freq)
            outcomes[name] = pd.Series(series.values, periods)
        whole = [self._untransformed(name, found) for name, found in zip(self._names, (total, *parts), strict=True)]
        dates = reduce(np.intersect1d, (series.dates for series in whole))
        levels = np.column_stack([series.values[np.isin(series.dates, dates)] for series in whole])
        rules = self.knowledge.target_levels.treatment
        about = (tuple(self.parts.values()), rules.frequency, rules.transform, rules.scale)
        return Published(outcomes, Ledger(*about, dates, levels[:, 0], levels[:, 1:]))

    def _part_as_target(self, name: str, own: Levels | None, total: Levels | None) -> Series:
        rules = self.knowledge.target_levels.treatment
        scale = growth_scale(rules.frequency, rules.transform, rules.scale)
        whole = self._untransformed(name, own), self._untransformed(self._names[0], total)
        try:
            return part_as_target(self.parts[name], *whole, scale)
        except InputError as error:
            file = (own or self.knowledge.latest[name]).file
            raise InputError(f'{file}: {error}; a component that can be negative needs kind = "change"') from None

    def _untransformed(self, name: str, found: Levels | None) -> Series:
        latest = self.knowledge.latest[name]
        dates, values = (found.dates, found.values) if found else (latest.dates[:0], latest.values[:0])
        return Series(name, latest.treatment.frequency, dates, values, latest.treatment.lag_days)

    def _with_related(self, names: Iterable[str]) -> list[str]:
        found = list(names)
        for name in found:
            found += [other for other in self.study.related.get(name, ()) if other not in found]
        return found

    def _checked_names(self) -> list[str]:
        """A name that no source has is a mistake, unless an optional source may be the one that has it."""
        known = self.knowledge.latest
        optional = self._promised | (
            fred_md_catalog().keys() if any(s.reader == "fred-md" for s in self.study.sources) else set()
        )
        named = {name: "related" for key, others in self.study.related.items() for name in (key, *others)}
        for component in self.study.components:
            own = (component.series, *component.sources, *(component.predictors or ()))
            named |= dict.fromkeys(own, f"component {component.label}")
        named |= {self._names[0]: "components_total"}
        for name, place in named.items():
            derived = name in self.study.series and self.study.series[name].recipe()
            if name not in known and name not in optional and not derived:
                raise InputError(f"{place}: no source has data for the series {name!r}: {suggest(name, known)}")
        for component in self.study.components:
            own, frequency = known.get(component.series), self.knowledge.frequency
            if own and own.treatment.frequency != frequency:
                raise InputError(
                    f"component {component.label}: {component.series} is {own.treatment.frequency}, "
                    f"but the target is {frequency}"
                )
            allowed = ("log-diff", "diff", "level") if component.kind == Kind.CHANGE else ("log-diff",)
            for name in component.sources.keys() & known.keys():
                if NAMES[known[name].treatment.transform] not in allowed:
                    raise InputError(
                        f"component {component.label}: its source {name} needs transform = {' or '.join(allowed)}"
                    )
        return [name for name in self._names if name not in known]


def _by_part(published: Published) -> dict[str, pd.DataFrame]:
    """Outcomes and contributions by period. The residual's are under the empty name."""
    dates, totals, contributions = published.ledger.contributions()
    periods = pd.PeriodIndex([period_of(day, published.ledger.frequency) for day in dates])
    tables = {
        name: pd.DataFrame({"actual": outcomes.reindex(periods), "actual_contribution": contributions[:, at]})
        for at, (name, outcomes) in enumerate(published.outcomes.items())
    }
    residual = {"actual": np.nan, "actual_contribution": totals - contributions.sum(axis=1)}
    return tables | {"": pd.DataFrame(residual, periods)}


def _of_period(published: Published, period: pd.Period) -> dict[str, tuple[float, float]]:
    dates, totals, contributions = published.ledger.contributions()
    at = np.flatnonzero(dates == np.datetime64(last_day(period)))
    if not len(at) or not all(period in outcomes.index for outcomes in published.outcomes.values()):
        return {}
    added = contributions[at[0]]
    rows = {
        name: (outcomes[period], own) for (name, outcomes), own in zip(published.outcomes.items(), added, strict=True)
    }
    return rows | {"": (np.nan, totals[at[0]] - added.sum())}
