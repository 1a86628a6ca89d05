"""An aligned regression: the training rows, then one row to forecast."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.arrays import Bools, Days, Floats, Ints
from bmidas_core.design.calendar import MONTHS_IN, last_day, last_month, month_number
from bmidas_core.design.panel import Series

_REASONS_SHOWN = 3
_SAME = 1 - 1e-9  # a correlation that only rounding keeps from one
_ORDER_DIGITS = 12  # so that copies of a series tie, whatever their units


class Note(NamedTuple):
    """A named warning as a value, so that a worker can return it and the store can keep it."""

    category: type[Warning]
    series: str
    message: str


@dataclass(frozen=True, eq=False)
class Predictor:
    """One series lined up against the target.

    `lags` has one row per training period plus the forecast's, newest lag first. `series` ends at the
    forecast row's newest lag, and `positions` says where in it each row's newest lag is.
    `months_short` is how many months before the target's end that lag's month is. A predictor that starts late
    has NaN lags in the rows before `first_row`.
    """

    series: Series
    positions: Ints
    lags: Floats
    basis: Floats
    months_short: int
    first_row: int = 0

    @property
    def name(self) -> str:
        return self.series.name

    @cached_property
    def columns(self) -> Floats:
        return self.lags @ self.basis.T


@dataclass(frozen=True, eq=False)
class Control:
    """An unpenalised column beyond the AR term. Its last row is `weights` times the series' values, newest first."""

    series: Series
    weights: Floats
    column: Floats


@dataclass(frozen=True, eq=False)
class Design:
    """y = intercept + rho * ar + controls + Z theta + error, for the periods ending on `dates`.

    `ar` and `Z` have one row more than `y`: the last is the forecast's. The AR term is the target
    `steps` periods earlier, and `history` is the target as known, left-out periods included.
    `seen_history` is the target as the forecast row sees it, where that differs. `late` are the predictors that
    miss the first rows, for the models that can use them.
    Nothing here is scaled: models standardise on the training rows.
    """

    target: pd.Period
    steps: int
    dates: Days
    y: Floats
    ar: Floats
    predictors: tuple[Predictor, ...]
    history: Series
    first_releases: Floats | None = None
    notes: tuple[Note, ...] = ()
    excluded: tuple[tuple[date, date], ...] = ()
    controls: tuple[Control, ...] = ()
    late: tuple[Predictor, ...] = ()
    seen_history: Series | None = None

    @cached_property
    def Z(self) -> Floats:
        return np.hstack([np.empty((len(self.ar), 0)), *(p.columns for p in self.predictors)])

    @property
    def unpenalised(self) -> Floats:
        """The columns that no model shrinks or selects, the AR term first. The intercept is not among them."""
        return np.column_stack([self.ar, *(control.column for control in self.controls)])

    @property
    def unpenalised_terms(self) -> tuple[tuple[str, Floats], ...]:
        """For each unpenalised column, its series' name and its weights on that series' values, newest first."""
        return ((self.history.name, np.ones(1)), *((control.series.name, control.weights) for control in self.controls))

    @property
    def known_ahead(self) -> Bools:
        """Which unpenalised columns are regressors known ahead. The others are the target's own lags."""
        return np.array([False, *(control.series.known_ahead for control in self.controls)])

    @cached_property
    def series(self) -> dict[str, Series]:
        """Every series that a term may name, ending at the forecast row's newest lag and as that row sees it."""
        others = [control.series for control in self.controls] + [p.series for p in self.predictors + self.late]
        return {series.name: series for series in others} | {self.history.name: self.seen_history or self.history}

    def with_late_predictors(self) -> "Design":
        """For models that take missing values: Z then has NaN in the rows before a predictor starts."""
        return replace(self, predictors=self.predictors + self.late, late=()) if self.late else self

    def in_data_order(self) -> "Design":
        """The regressors by their correlation with the target, so that no seeded draw depends on order or names."""

        def weakness(column: Floats) -> float:
            present = ~np.isnan(column[:-1])
            x, y = column[:-1][present], self.y[present]
            x, y = x - x.mean(), y - y.mean()
            return -round(float((x @ y) ** 2 / ((x @ x) * (y @ y) or 1.0)), _ORDER_DIGITS)

        own_lags = [control for control in self.controls if not control.series.known_ahead]
        known_ahead = [control for control in self.controls if control.series.known_ahead]
        return replace(
            self,
            predictors=tuple(sorted(self.predictors, key=lambda predictor: weakness(predictor.columns[:, 0]))),
            late=tuple(sorted(self.late, key=lambda predictor: weakness(predictor.columns[:, 0]))),
            controls=(*own_lags, *sorted(known_ahead, key=lambda control: weakness(control.column))),
        )

    def without_duplicates(self) -> "Design":
        """Without the predictors that repeat an earlier one, in whatever units."""
        if len(self.predictors) < 2:
            return self
        leading = np.nan_to_num([p.columns[:, 0] - np.nanmean(p.columns[:, 0]) for p in self.predictors])
        alike = np.abs(np.corrcoef(leading)) > _SAME
        alike &= self.group_sizes == self.group_sizes[:, None]
        repeats = np.tril(alike, -1).any(axis=1)
        if not repeats.any():
            return self
        return replace(self, predictors=tuple(self.predictors[at] for at in np.flatnonzero(~repeats)))

    @property
    def target_is_excluded(self) -> bool:
        return any(first <= last_day(self.target) <= last for first, last in self.excluded)

    @property
    def reaches_hidden_values(self) -> bool:
        """Whether the forecast row's lags reach a value that no model may learn from."""
        reach = [(p.series, p.lags.shape[1]) for p in self.predictors + self.late]
        reach += [(self.series[name], len(weights)) for name, weights in self.unpenalised_terms]
        return any(series.hidden is not None and series.hidden[-count:].any() for series, count in reach)

    def why_no_predictors(self) -> str:
        """The reasons and remedies, for the error of a model that needs predictors."""
        reasons = [f"{note.series}: {note.message}" for note in self.notes if "left out" in note.message]
        if not reasons:
            return "there are none that vary; add predictors, or choose a model that needs none"
        more = len(reasons) - _REASONS_SHOWN
        return ". ".join(reasons[:_REASONS_SHOWN]) + (f". And {more} more" if more > 0 else "")

    @cached_property
    def group_sizes(self) -> Ints:
        return np.array([len(p.basis) for p in self.predictors], dtype=np.int64)

    @property
    def clock(self) -> Ints:
        """Each row's period, the forecast's included, counted from the first."""
        months = np.append(month_number(self.dates), last_month(self.target))
        return (months - months[0]) // MONTHS_IN[self.history.frequency]

    @property
    def quarters_per_period(self) -> float:
        return MONTHS_IN[self.history.frequency] / 3

    @cached_property
    def slices(self) -> list[slice]:
        """The columns of Z that belong to each predictor."""
        ends = np.cumsum(self.group_sizes).tolist()
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]
