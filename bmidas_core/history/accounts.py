"""What a study knew of its target's components on any day."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import cached_property, lru_cache, reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.design.calendar import end_of_month, last_day, periods_ending
from bmidas_core.design.components import (
    RESIDUAL,
    ComponentKind,
    ComponentPanel,
    Ledger,
    Part,
    growth_scale,
    part_as_target,
)
from bmidas_core.design.data_kinds import DataKind
from bmidas_core.design.panel import Series
from bmidas_core.design.weights import relative_prices
from bmidas_core.errors import InputError
from bmidas_core.history.checks import check_component_series
from bmidas_core.history.knowledge import Knowledge
from bmidas_core.history.levels import Levels

# Without true release days, a period may reach the vintages this many month ends after its expected one.
_MONTHS_LATE = 6


class Outcome(NamedTuple):
    """One part in one period, or with no `series` the residual."""

    component: str
    series: str | None
    target: pd.Period
    actual: float
    actual_contribution: float


class AccountsCopy(NamedTuple):
    """One copy of the accounts: each part as a target, by period, and the ledger that they share."""

    outcomes: dict[str, pd.Series]
    ledger: Ledger

    def periods(self) -> list[pd.Period]:
        return list(periods_ending(self.ledger.contributions()[0], self.ledger.frequency))

    def outcomes_of(self, period: pd.Period) -> list[Outcome]:
        """Empty unless every part has the period. One that is zero then or before has no growth."""
        dates, totals, contributions = self.ledger.until(last_day(period)).contributions()
        if last_day(period) not in dates[-1:].tolist():
            return []
        rows = [
            Outcome(part.label, part.series, period, self.outcomes[part.series].get(period, np.nan), contribution)
            for part, contribution in zip(self.ledger.parts, contributions[-1], strict=True)
        ]
        return [*rows, Outcome(RESIDUAL, None, period, np.nan, totals[-1] - contributions[-1].sum())]


class StudyAccounts:
    """`absent` are the accounts' series whose optional files are not there. With any, ask nothing else here."""

    def __init__(self, knowledge: Knowledge) -> None:
        self.knowledge, self.study = knowledge, knowledge.study
        self.components = {component.series: component for component in self.study.components}
        self.parts = {
            series: Part(component.label, series, component.sign, ComponentKind(component.kind), component.models[0])
            for series, component in self.components.items()
        }
        self._names = (self.study.components_total or self.study.target.series, *self.components)
        self._weights = tuple(name for component in self.study.components for name in component.weight_series)
        self._as_target = lru_cache(maxsize=4 * len(self._names))(self._part_as_target)
        self._published = lru_cache(maxsize=4)(self._copy)
        if self.parts:
            check_component_series(self.study, knowledge.data, knowledge.latest)
        self.optional = not knowledge.data.optional.isdisjoint(self._names)
        self.absent = [name for name in self._names if self.parts and name not in knowledge.latest]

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
            self._with_gaps_bridged(series, levels.get(series), levels.get(total), as_of),
            tuple(levels[name].prepared() for name in named if name in levels),
            kind=self.parts[series].kind,
            sources=component.sources,
            links=links,
            related=tuple(levels[name].prepared() for name in related if name in levels),
            total=self._untransformed(total, levels.get(total)) if component.kind == ComponentKind.CHANGE else None,
        )
        return panel, max((found.kind for found in levels.values()), default=DataKind.REAL_TIME).label

    def ledger(self, as_of: date) -> Ledger:
        return self._on(as_of).ledger

    def weights_kind(self, as_of: date) -> str:
        weights = self.knowledge.levels(as_of, self._weights).values()
        return max((found.kind for found in weights), default=DataKind.REAL_TIME).label

    def outcomes(self, series: str, as_of: date) -> pd.Series:
        """A part as the study scores it, so far as it was published."""
        if self.study.target.outcome == "latest":
            return self._on(as_of).outcomes[series]
        known = [row for day, row in self._first_releases if day <= as_of and row.series == series]
        return pd.Series([row.actual for row in known], [row.target for row in known], dtype=float).dropna()

    def outcome_table(self) -> pd.DataFrame:
        """Each part's outcome and contribution, and the residual's, by period."""
        if self.absent or not self.parts:
            rows = []
        elif self.study.target.outcome == "first":
            rows = [row for _, row in self._first_releases]
        else:
            rows = [row for period in self._latest.periods() for row in self._latest.outcomes_of(period)]
        return pd.DataFrame(rows, columns=list(Outcome._fields)).astype({"target": str})

    @cached_property
    def _latest(self) -> AccountsCopy:
        return self._copy(*map(self.knowledge.latest.get, self._names + self._weights))

    @cached_property
    def _first_releases(self) -> list[tuple[date, Outcome]]:
        """Each period from the first copy that has it, with that copy's day."""
        found = []
        for period in self._latest.periods():
            released = max(self.knowledge.release_day(period, name) for name in self._names)
            for day in (released, *(end_of_month(released, later) for later in range(_MONTHS_LATE))):
                if rows := self._on(day).outcomes_of(period):
                    found += [(day, row) for row in rows]
                    break
        return found

    def _on(self, day: date) -> AccountsCopy:
        names = self._names + self._weights
        return self._published(*map(self.knowledge.levels(day, names).get, names))

    def _copy(self, total: Levels | None, *parts_then_weights: Levels | None) -> AccountsCopy:
        parts, weights = parts_then_weights[: len(self.parts)], parts_then_weights[len(self.parts) :]
        outcomes = {
            name: self._as_target(name, own, total).by_period() for name, own in zip(self.parts, parts, strict=True)
        }
        whole = [self._untransformed(name, found) for name, found in zip(self._names, (total, *parts), strict=True)]
        dates = reduce(np.intersect1d, (series.dates for series in whole))
        levels = np.column_stack([series.values[np.isin(series.dates, dates)] for series in whole])
        rules = self.knowledge.target_levels.treatment
        about = (tuple(self.parts.values()), rules.frequency, rules.transform, rules.scale)
        ledger = Ledger(*about, dates, levels[:, 0], levels[:, 1:])
        known = {name: self._untransformed(name, one) for name, one in zip(self._weights, weights, strict=True) if one}
        given = [part.weight for part in self.components.values()]
        prices = relative_prices(ledger, [known.get(one) if isinstance(one, str) else one for one in given])
        return AccountsCopy(outcomes, replace(ledger, prices=prices))

    def _part_as_target(self, name: str, own: Levels | None, total: Levels | None) -> Series:
        rules = self.knowledge.target_levels.treatment
        scale = growth_scale(rules.frequency, rules.transform, rules.scale)
        whole = self._untransformed(name, own), self._untransformed(self._names[0], total)
        try:
            return part_as_target(self.parts[name], *whole, scale)
        except InputError as error:
            file = (own or self.knowledge.latest[name]).file
            raise InputError(f'{file}: {error}; a component that can be negative needs kind = "change"') from None

    def _with_gaps_bridged(self, name: str, own: Levels | None, total: Levels | None, as_of: date) -> Series:
        true = self._as_target(name, own, total)
        whole = self.knowledge.unbroken(name, as_of), self.knowledge.unbroken(self._names[0], as_of)
        if own is None or whole == (own, total):
            return true
        return true.bridged(self._as_target(name, *whole), own.dates, self.knowledge.labels)

    def _untransformed(self, name: str, found: Levels | None) -> Series:
        latest = self.knowledge.latest.get(name) or found
        assert latest
        dates, values = (found.dates, found.values) if found else (latest.dates[:0], latest.values[:0])
        rules = latest.treatment
        return Series(name, rules.frequency, dates, values, rules.lag_days, known_ahead=rules.known_ahead)

    def _with_related(self, names: Iterable[str]) -> list[str]:
        found = list(names)
        for name in found:
            found += [other for other in self.study.related.get(name, ()) if other not in found]
        return found
