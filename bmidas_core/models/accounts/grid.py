"""Between a series' own dates, a grid of months, and the target's periods."""

from dataclasses import dataclass

import numpy as np

from bmidas_core.arrays import Days, Floats, Ints
from bmidas_core.design.calendar import month_end, month_number
from bmidas_core.design.panel import Series
from bmidas_core.design.transforms import CODES
from bmidas_core.models.accounts.extension import Monthly, breaks

_LEVELS = (CODES["level"], CODES["log"])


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

    def monthly(self, series: Series) -> Monthly:
        """Weekly and daily values are averaged over each month, or over as much of it as is out."""
        places = self.places(series)
        inside = places >= 0
        counts = np.bincount(places[inside], minlength=self.months)

        def means(values: Floats) -> Floats:
            sums = np.bincount(places[inside], values[inside], self.months)
            return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)

        learnable = means(series.learnable)
        return Monthly(means(series.values), np.where(breaks(learnable), np.nan, learnable))

    def by_period(self, series: Series, values: Floats) -> Floats:
        """Values of the target, on its dates, by period of the grid."""
        periods = self.places(series) // self.span
        found = np.full(self.periods, np.nan)
        found[periods[periods >= 0]] = values[periods >= 0]
        return found

    def lag_weights(self, series: Series, by_month: Floats) -> Floats:
        """Weights on the grid's last months as weights on the series' own values, newest first."""
        places = self.places(series) - (self.months - len(by_month))
        places = places[places >= 0]
        return (by_month[places] / np.bincount(places)[places])[::-1]


def aggregated(series: Series, months: Floats, span: int, stock: bool) -> Floats:
    """Monthly values, on the last axis, as one value for each period but the first.

    Levels are averaged. Changes become the change in the period's average level, or for a `stock` in its last.
    """
    periods = months.reshape(*months.shape[:-1], -1, span)
    if series.code in _LEVELS:
        return periods.mean(axis=-1)[..., 1:]
    if stock:
        return periods.sum(axis=-1)[..., 1:]
    # Each month's level against the last of the period before, so that a hole touches only its neighbours.
    ahead = np.cumsum(periods, axis=-1)
    now, before = ahead[..., 1:, :], (ahead - ahead[..., -1:])[..., :-1, :]
    if series.code == CODES["log-diff"] and series.frequency == "monthly":
        levels = np.exp(now / series.scale).mean(axis=-1), np.exp(before / series.scale).mean(axis=-1)
        return series.scale * np.log(levels[0] / levels[1])
    return now.mean(axis=-1) - before.mean(axis=-1)
