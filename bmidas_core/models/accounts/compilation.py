"""A panel on a grid of months, and the training rows that link it to the target's periods."""

from dataclasses import fields

import numpy as np
import pandas as pd

from bmidas_core.arrays import Floats, Ints
from bmidas_core.design.calendar import MONTHS_IN, last_day, last_month, month_number
from bmidas_core.design.components import ComponentKind, ComponentPanel
from bmidas_core.design.exclusion import Exclusion
from bmidas_core.design.panel import Panel, Series
from bmidas_core.design.regression import Note
from bmidas_core.design.sample import MIN_ROWS, SampleSpec
from bmidas_core.design.transforms import CODES
from bmidas_core.errors import DiscontinuedSeriesWarning, FitError, LateStartWarning, UnusableRegressorWarning
from bmidas_core.models.accounts.extension import Extension, breaks
from bmidas_core.models.accounts.grid import Grid, aggregated
from bmidas_core.models.accounts.link import LinkRows
from bmidas_core.rounding import without_rounding

MAX_SERIES = 200  # the weights on every month of every series are found in one batch
RECENT_PERIODS = 2
_MOST_YEARS = 40
_SILENT_MONTHS = 9


class Compilation:
    """`series` are all that are used, and `regressors` those in the target's equation, with their `shares`.

    `outcomes` is what that equation explains, by period of the grid; the last `steps` are still to come.
    """

    def __init__(self, panel: Panel, period: pd.Period, sample: SampleSpec) -> None:
        if not isinstance(panel, ComponentPanel):
            panel = ComponentPanel(**{field.name: getattr(panel, field.name) for field in fields(Panel)})
        self.stock, self.notes = panel.kind is ComponentKind.CHANGE, list[Note]()
        span, end = MONTHS_IN[panel.target.frequency], last_month(period)
        exclusion = Exclusion(sample, end, span)
        self.target = exclusion.marked(panel.target.until(min(panel.as_of, last_day(period - 1))))
        if not len(self.target.dates):
            raise FitError(f"no value of {self.target.name} was known on {panel.as_of}")
        first, last = month_number(self.target.dates[[0, -1]]).tolist()
        self.steps = (end - last) // span
        self.grid = Grid(end, span, min((end - first) // span + 3, _MOST_YEARS * 12 // span + self.steps))

        candidates = [exclusion.marked(series.until(last_day(period))) for series in panel.predictors + panel.related]
        self.series = {series.name: series for series in candidates if self._is_usable(series, panel)}
        if len(self.series) > MAX_SERIES:
            raise FitError(f"{len(self.series)} series are more than the limit of {MAX_SERIES}; name fewer predictors")
        monthly = {name: self.grid.monthly(series) for name, series in self.series.items()}
        self.extension = Extension(monthly, panel.links)

        values = self.target.scale * self.target.levels if self.stock and self.target.levels is not None else None
        self.outcomes = self.grid.by_period(self.target, self.target.values if values is None else values)
        hidden = np.isnan(self.grid.by_period(self.target, self.target.learnable))
        history = {
            series.name: self.by_period(series.name, monthly[series.name].learnable)
            for series in panel.predictors
            if series.name in self.series
        }
        self.rows = self._rows(np.where(hidden, np.nan, self.outcomes), history, panel, sample)

    def by_period(self, name: str, months: Floats) -> Floats:
        """From the second period that `months` covers."""
        return aggregated(self.series[name], months, self.grid.span, self.stock)

    def latest_rows(self) -> LinkRows:
        """The last known periods, excluded or not. They set today's spread, and no coefficient."""
        known = np.arange(self.grid.periods - self.steps)[-RECENT_PERIODS:]
        values = {name: self.by_period(name, monthly.values) for name, monthly in self.extension.series.items()}
        remainder = self.outcomes[known]
        for name, share in self.shares.items():
            remainder = remainder - share[known] * values[name][known - 1]
        columns = [[values[series.name][[at - 1, at - 2]] for series in self.regressors] for at in known]
        return LinkRows(
            self.grid.ends[known],
            remainder,
            self.outcomes[known - 1],
            np.reshape(columns, (len(known), len(self.regressors), 2)),
        )

    def reaches_hidden_values(self, months: int) -> bool:
        """Whether the grid's last `months` hold a value that no model may learn from."""
        recent = [(self.grid.places(series), series.hidden) for series in (self.target, *self.series.values())]
        return any(hidden is not None and hidden[at >= self.grid.months - months].any() for at, hidden in recent)

    def _share(self, name: str, panel: ComponentPanel) -> Floats:
        """What one unit of a source is worth in the target's units, by period."""
        series = self.series[name]
        share = np.full(self.grid.periods, panel.sources[name] * self.target.scale / series.scale)
        if series.code == CODES["log-diff"] or panel.total is None:
            return share
        # An amount, like the change in stocks itself, counts against the last total known before its period.
        return share / panel.total.values[(panel.total.dates.searchsorted(self.grid.ends) - 1).clip(min=0)]

    def _is_usable(self, series: Series, panel: Panel) -> bool:
        if not len(series.dates):
            self.notes.append(Note(LateStartWarning, series.name, "left out: it has no observations yet"))
        elif MONTHS_IN.get(series.frequency, 1) > 1:
            message = f"left out: it is {series.frequency}, and this model extends monthly and faster series"
            self.notes.append(Note(UnusableRegressorWarning, series.name, message))
        elif min(int(month_number(panel.as_of)), self.grid.end) - month_number(series.dates[-1]) > _SILENT_MONTHS:
            message = f"left out: its last observation is {series.dates[-1]}"
            self.notes.append(Note(DiscontinuedSeriesWarning, series.name, message))
        else:
            return True
        return False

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
            return np.flatnonzero(~np.isnan(values + own_past) & sample.admits(dates))[-(sample.window or 0) :]

        # An identity needs no estimate, so a source with a short history is still used, alone.
        self.identity_only = bool(self.shares) and len(known(remainder)) < MIN_ROWS
        if self.identity_only:
            remainder, history = outcomes[2:], {}
        rows = known(remainder)
        if self.shares and not self.identity_only:
            rows = rows[~breaks(remainder[rows], of_identity=True)]
        if len(known(remainder)) < MIN_ROWS:
            raise FitError(
                f"{len(rows)} periods of {self.target.name} to train on as of {panel.as_of}; {MIN_ROWS} are needed"
            )
        self.regressors, columns = list[Series](), []
        for name, values in history.items():
            pair = np.column_stack([values[1:], values[:-1]])[rows]
            if np.count_nonzero(~np.isnan(pair), axis=0).min() < MIN_ROWS - 1:
                self.notes.append(Note(LateStartWarning, name, f"left out: it covers under {MIN_ROWS} periods"))
                continue
            self.regressors.append(self.series[name])
            # Before a predictor starts, its mean stands in: those rows then say nothing about it.
            columns.append(np.where(np.isnan(pair), np.nanmean(pair, axis=0), pair))
        stacked = np.stack(columns, axis=1) if columns else np.empty((len(rows), 0, 2))
        return LinkRows(dates[rows], remainder[rows], own_past[rows], stacked)
