"""A panel on a grid of months, and the training rows that link it to the target's periods."""

from copy import copy
from dataclasses import fields, replace
from typing import Self

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats, Ints
from bmidas_core.design.align import MAX_COLUMNS, first_training_row
from bmidas_core.design.calendar import MONTHS_IN, last_day, last_month, month_number, period_of
from bmidas_core.design.components import ComponentKind, ComponentPanel
from bmidas_core.design.edges import locate
from bmidas_core.design.exclusion import Exclusion
from bmidas_core.design.outcomes import invented_lag_notes, wild_in_reach, without_wild
from bmidas_core.design.panel import Panel, Series
from bmidas_core.design.regression import Note
from bmidas_core.design.sample import MIN_ROWS, SampleSpec
from bmidas_core.design.transforms import CODES
from bmidas_core.design.unpenalised import ends_too_soon
from bmidas_core.design.wild import wild_note
from bmidas_core.errors import FitError, LateStartWarning, UnusableRegressorWarning, WildValueWarning
from bmidas_core.models.accounts.extension import NAMED_PERIODS, Extension, breaks
from bmidas_core.models.accounts.grid import Grid, aggregated
from bmidas_core.models.accounts.link import LinkRows
from bmidas_core.models.accounts.months import LEVEL_CODES
from bmidas_core.rounding import ROUNDING, exceeds, without_rounding

RECENT_PERIODS = 2
_MOST_YEARS = 40


class Compilation:
    """`series` are all that are used, and `regressors` those in the target's equation; sources have `shares`.

    A series' changes are those of its mean over a period or, `at_end`, of its last value.
    `outcomes` is what that equation explains, by period of the grid; the last `steps` are still to come.
    """

    def __init__(self, panel: Panel, period: pd.Period, sample: SampleSpec) -> None:
        if not isinstance(panel, ComponentPanel):
            panel = ComponentPanel(**{field.name: getattr(panel, field.name) for field in fields(Panel)})
        self.stock, self.notes = panel.kind is ComponentKind.CHANGE, list[Note]()
        span, end = MONTHS_IN[panel.target.frequency], last_month(period)
        self._period, self._exclusion = period, Exclusion(sample, end, span)
        self.target = self._exclusion.marked(panel.target.until(min(panel.as_of, last_day(period - 1))).for_own_lags(1))
        if not len(self.target.dates):
            raise FitError(f"no value of {self.target.name} was known on {panel.as_of}")
        usable = [series for series in panel.predictors + panel.related if self._is_usable(series, panel)]
        if len(usable) > MAX_COLUMNS // 2:
            raise FitError(f"{len(usable):,} series are more than the limit of {MAX_COLUMNS // 2:,}; use fewer")
        self.series = {series.name: self._cut(series) for series in usable}
        self._set_wild_outcomes_aside(sample)
        self.notes += invented_lag_notes(self.target)

        first, last = month_number(self.target.dates[[0, -1]]).tolist()
        self.steps = (end - last) // span
        self.grid = Grid(end, span, min((end - first) // span + 3, _MOST_YEARS * 12 // span + self.steps))
        shares = self.target.scale * self.target.levels if self.stock and self.target.levels is not None else None
        self.outcomes = self.grid.by_period(self.target, self.target.values if shares is None else shares)
        hidden = np.isnan(self.grid.by_period(self.target, self.target.learnable))
        learnable = np.where(hidden, np.nan, self.outcomes)

        self.placed = {name: self.grid.placed(series, self.stock) for name, series in self.series.items()}
        self.at_end = self.stock or (span > 1 and not panel.sources and self._follows_period_ends(learnable))
        if self.at_end and not self.stock:
            self.placed = {name: self.grid.placed(series, stock=True) for name, series in self.series.items()}
        monthly = {name: placed.monthly for name, placed in self.placed.items()}
        for one in monthly.values():
            # So a forecast is the same whether or not its own period is excluded.
            one.learnable[-span:] = np.nan
        self.extension = Extension(monthly, panel.links)

        history = {
            series.name: self.by_period(series.name, monthly[series.name].learnable)
            for series in panel.predictors
            if series.name in self.series
        }
        self.rows = self._rows(learnable, history, panel, sample)

    def supposing(self, panel: Panel) -> Self:
        """With other values of the same series, and all that was learned as it is."""
        other, given = copy(self), {series.name: series for series in panel.predictors}
        other.series = {name: self._cut(given[name]) for name in self.series}
        for name, own in self.series.items():
            # Its coefficients are those of the lag at which it was fitted.
            if is_slower_than_monthly(own):
                other.series[name] = other.series[name].until(own.dates[-1].item())
        other.placed = {name: self.grid.placed(series, self.at_end) for name, series in other.series.items()}
        other.extension = self.extension.applied_to({name: one.monthly for name, one in other.placed.items()})
        return other

    def by_period(self, name: str, months: Floats) -> Floats:
        """From the second period that `months` covers."""
        return aggregated(self.series[name], months, self.grid.span, self.at_end)

    def rows_at(self, places: Ints) -> LinkRows:
        """These periods of the grid, excluded or not, with NaN for what is missing."""
        used = {*self.shares, *(series.name for series in self.regressors)}
        values = {name: self.by_period(name, self.extension.series[name].values) for name in used}
        remainder = self.outcomes[places]
        for name, share in self.shares.items():
            remainder = remainder - share[places] * values[name][places - 1]
        columns = np.zeros((len(places), len(self.regressors), 2))
        for at, series in enumerate(self.regressors):
            columns[:, at] = values[series.name][np.column_stack([places - 1, places - 2])]
        return LinkRows(self.grid.ends[places], remainder, self.outcomes[places - 1], columns)

    def latest_rows(self) -> LinkRows:
        """The last known periods, unless wild or invented. They set today's spread, and no coefficient."""
        known = np.arange(self.grid.periods - self.steps)[-RECENT_PERIODS:]
        unfit = np.append(self._wild_dates, self.target.dates[~self.target.published])
        return self.rows_at(known[~np.isin(self.grid.ends[known], unfit)])

    def reaches_hidden_values(self, months: int) -> bool:
        """Whether the grid's last `months` hold a value that no model may learn from."""
        recent = [(self.grid.places(series), series.hidden) for series in (self.target, *self.series.values())]
        return any(hidden is not None and hidden[at >= self.grid.months - months].any() for at, hidden in recent)

    def _cut(self, series: Series) -> Series:
        """Up to the period's end, or for a slower series known ahead to the end of its own period."""
        beyond = max(0, MONTHS_IN.get(series.frequency, 1) // self._exclusion.span - 1) * series.known_ahead
        return self._exclusion.marked(series.until(last_day(self._period + beyond)))

    def _set_wild_outcomes_aside(self, sample: SampleSpec) -> None:
        wild = wild_in_reach(self.target, self.series.values(), sample, self._exclusion.span)
        self._wild_dates = self.target.dates[wild]
        if wild.any():
            self.target = without_wild(self.target, wild)
            self.notes.append(wild_note(self.target, wild, self._period))
        # A wild newest value is forecast afresh. Just after another, it is only the way back.
        if wild[-1] and not wild[-2]:
            self.target = self.target.until(self.target.dates[-2].item())

    def _follows_period_ends(self, outcomes: Floats) -> bool:
        """Whether the target is a change between periods' ends: some series then explains it twice as well."""
        changes = [name for name, series in self.series.items() if series.code not in LEVEL_CODES]
        if not changes:
            return False
        # Taken as plain differences, all series are aggregated at once.
        months = np.array([self.placed[name].monthly.learnable for name in changes])
        like = replace(self.series[changes[0]], code=CODES["diff"])
        unexplained = [
            _unexplained(outcomes[1:-1], aggregated(like, months, self.grid.span, at_end)[:, :-1]).min()
            for at_end in (False, True)
        ]
        return exceeds(unexplained[0], 2 * unexplained[1] + ROUNDING)

    def _name_recent_breaks(self, days: Days) -> None:
        if len(days):
            periods = ", ".join(str(period_of(day, self.target.frequency)) for day in days)
            message = f"its sources are far from it in {periods}, which is not learned from. Check their values there"
            self.notes.append(Note(WildValueWarning, self.target.name, message))

    def _share(self, name: str, panel: ComponentPanel) -> Floats:
        """What one unit of a source is worth in the target's units, by period."""
        series = self.series[name]
        share = np.full(self.grid.periods, panel.sources[name] * self.target.scale / series.scale)
        if series.code == CODES["log-diff"] or panel.total is None:
            return share
        # An amount, like the change in stocks itself, counts against the last total known before its period.
        return share / panel.total.values[(panel.total.dates.searchsorted(self.grid.ends) - 1).clip(min=0)]

    def _is_usable(self, series: Series, panel: ComponentPanel) -> bool:
        found: object
        if series.known_ahead:
            found = ends_too_soon(series, self._exclusion.end)
            if not (found or len(self._cut(series).dates)):
                found = Note(LateStartWarning, series.name, f"left out: it starts on {series.dates[0]}")
        elif series.name in panel.sources and is_slower_than_monthly(series):
            message = f"left out: it is {series.frequency}, and a source must be monthly or faster"
            found = Note(UnusableRegressorWarning, series.name, message)
        else:
            found = locate(series, panel.as_of, (self._exclusion.end,))
        if isinstance(found, Note):
            self.notes.append(found)
        return not isinstance(found, Note)

    def _rows(
        self, outcomes: Floats, history: dict[str, Floats], panel: ComponentPanel, sample: SampleSpec
    ) -> LinkRows:
        """From the grid's third period, the first for which a predictor has a value and an earlier one."""
        dates = self.grid.ends[2:]
        self.shares = {name: self._share(name, panel) for name in panel.sources if name in history}
        own_past = outcomes[1:-1]
        remainder = outcomes[2:] - np.sum(
            [share[2:] * history[name][1:] for name, share in self.shares.items()], axis=0
        )
        remainder = without_rounding(remainder, outcomes)

        def known(values: Floats) -> Ints:
            return np.flatnonzero(~np.isnan(values + own_past) & sample.admits(dates))

        # An identity needs no estimate, so a source with a short history is still used, alone.
        self.identity_only = bool(self.shares) and len(known(remainder)) < MIN_ROWS
        if self.identity_only:
            remainder, history = outcomes[2:], {}
        rows = known(remainder)
        starts = [int(rows.searchsorted(np.argmax(~np.isnan(values)))) for values in history.values()]
        rows = rows[first_training_row(starts, len(rows), sample) :]
        if len(rows) < MIN_ROWS:
            raise FitError(
                f"{len(rows)} periods of {self.target.name} to train on as of {panel.as_of}; {MIN_ROWS} are needed"
            )
        if self.shares and not self.identity_only:
            off = breaks(remainder[rows], of_identity=True)
            self._name_recent_breaks(dates[rows][-NAMED_PERIODS:][off[-NAMED_PERIODS:]])
            rows = rows[~off]
        self.regressors, columns = list[Series](), []
        for name, values in history.items():
            pair = np.column_stack([values[1:], values[:-1]])[rows]
            if np.count_nonzero(~np.isnan(pair), axis=0).min() < min(MIN_ROWS, len(rows)) - 2:
                self.notes.append(Note(LateStartWarning, name, f"left out: it covers under {MIN_ROWS} periods"))
                continue
            self.regressors.append(self.series[name])
            columns.append(pair)
        stacked = np.stack(columns, axis=1) if columns else np.empty((len(rows), 0, 2))
        return LinkRows(dates[rows], remainder[rows], own_past[rows], stacked)


def is_slower_than_monthly(series: Series) -> bool:
    return MONTHS_IN.get(series.frequency, 1) > 1


def _unexplained(y: Floats, rows: Floats) -> Floats:
    """The share of y's variance that each row leaves, over the periods that both have."""
    both = ~np.isnan(rows + y)
    count = both.sum(axis=1, keepdims=True)
    x, y = (np.where(both, values, 0.0) for values in (rows, y))
    x, y = ((values - values.sum(axis=1, keepdims=True) / count.clip(1)) * both for values in (x, y))
    sizes = np.linalg.norm(x, axis=1) * np.linalg.norm(y, axis=1)
    return 1 - (np.sum(x * y, axis=1) / np.where((sizes > 0) & (count[:, 0] >= MIN_ROWS), sizes, np.inf)) ** 2
