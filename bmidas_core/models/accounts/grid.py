"""A grid of months, and the target's periods on it."""

from dataclasses import dataclass

import numpy as np

from bmidas_core.arrays import Days, Floats, Ints
from bmidas_core.design.calendar import month_end, month_number
from bmidas_core.design.panel import Series
from bmidas_core.design.transforms import CODES
from bmidas_core.models.accounts.extension import Monthly
from bmidas_core.models.accounts.months import LEVEL_CODES, InMonths, in_months


@dataclass(frozen=True)
class Grid:
    """`periods` whole periods of `span` months, the last of which ends in month `end`."""

    end: int
    span: int
    periods: int

    @property
    def months(self) -> int:
        return self.span * self.periods

    @property
    def ends(self) -> Days:
        return month_end(self.end - self.span * np.arange(self.periods)[::-1])

    def places(self, series: Series) -> Ints:
        return month_number(series.dates) - (self.end - self.months + 1)

    def placed(self, series: Series, stock: bool = False) -> InMonths:
        return in_months(series, self.end, self.months, stock)

    def monthly(self, series: Series) -> Monthly:
        return self.placed(series).monthly

    def lag_weights(self, series: Series, by_month: Floats) -> Floats:
        """Weights on the grid's last months as weights on the series' own values, newest first."""
        return self.placed(series).lag_weights(by_month[None])[0]

    def by_period(self, series: Series, values: Floats) -> Floats:
        """Values of the target, on its dates, by period of the grid."""
        periods = self.places(series) // self.span
        found = np.full(self.periods, np.nan)
        found[periods[periods >= 0]] = values[periods >= 0]
        return found


def aggregated(series: Series, months: Floats, span: int, stock: bool) -> Floats:
    """Monthly values, on the last axis, as one value for each period but the first.

    Levels are averaged. Changes become the change in the period's average level, or for a `stock` in its last.
    """
    periods = months.reshape(*months.shape[:-1], -1, span)
    if series.code in LEVEL_CODES:
        return periods.mean(axis=-1)[..., 1:]
    if stock or span == 1:
        return periods.sum(axis=-1)[..., 1:]
    # Each month's level against the last of the period before, so that a hole touches only its neighbours.
    now = np.cumsum(periods[..., 1:, :], axis=-1)
    before = np.zeros_like(now)
    before[..., :-1] = -np.cumsum(periods[..., :-1, :0:-1], axis=-1)
    if series.code == CODES["log-diff"]:
        levels = np.exp(now / series.scale).mean(axis=-1), np.exp(before / series.scale).mean(axis=-1)
        return series.scale * np.log(levels[0] / levels[1])
    return now.mean(axis=-1) - before.mean(axis=-1)
