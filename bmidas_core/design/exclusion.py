"""What it means to exclude a period: no model learns from a value dated inside it.

Such a value is hidden, and so is a growth rate or an interpolation made from one. A row whose outcome is hidden is
dropped. Where a hidden value is a later row's lag, its expectation given the other values stands in for it.

The forecast row is not learned from, so it may see more. Inside an excluded period it sees everything, and a shock
passes through. Afterwards it sees what is ordinary and what carries over into the target, but not the old extremes,
for which coefficients learned in normal times do not hold.
"""

from dataclasses import dataclass, replace

import numpy as np

from bmidas_core.arrays import Bools, Floats
from bmidas_core.autoregression import bounded_persistence
from bmidas_core.design.calendar import MONTHS_IN, month_end
from bmidas_core.design.panel import Series
from bmidas_core.design.sample import SampleSpec
from bmidas_core.design.transforms import EARLIER_LEVELS

_ORDINARY_SDS = 3.0


@dataclass(frozen=True, eq=False)
class Views:
    """A series as the training rows see it, and as the forecast row does."""

    training: Floats
    forecast: Series


@dataclass(frozen=True)
class Exclusion:
    """A sample's excluded periods, for a target that lasts `span` months and ends in month `end`."""

    sample: SampleSpec
    end: int
    span: int

    def marked(self, series: Series) -> Series:
        """The series with its values that owe anything to an excluded period marked as hidden."""
        if not self.sample.exclude:
            return series
        hidden, filled = np.zeros(len(series.dates), bool), set(series.filled)
        for first, last in self.sample.exclude:
            start = int(np.searchsorted(series.dates, np.datetime64(first)))
            stop = int(np.searchsorted(series.dates, np.datetime64(last), side="right"))
            if start == stop:
                continue
            while start > 0 and series.dates[start - 1].item() in filled:
                start -= 1
            while stop < len(hidden) and series.dates[stop].item() in filled:
                stop += 1
            hidden[start : stop + EARLIER_LEVELS[series.code]] = True
        return replace(series, hidden=hidden) if hidden.any() else series

    def views(self, series: Series, trained_on: slice, reach: int, wild: Bools | None = None) -> Views:
        """`trained_on` are the values in the training rows, and the forecast row has the last `reach` values."""
        if series.hidden is None:
            return Views(series.values, series)
        normal = _Normal.of(series.learnable[trained_on])
        training = normal.filled(series.values, series.hidden)

        shown = self._passes_through(series) | (np.abs(series.values - normal.mean) <= _ORDINARY_SDS * normal.sd)
        shown[:-reach] = False
        if wild is not None:
            shown &= ~wild
        if not (shown & series.hidden).any():
            return Views(training, replace(series, values=training))
        seen = normal.filled(series.values, series.hidden & ~shown)
        seen[:-reach] = training[:-reach]
        return Views(training, replace(series, values=seen))

    def _passes_through(self, series: Series) -> Bools:
        """The values that the forecast row sees however extreme they are."""
        if self.sample.excludes(month_end(self.end)):
            return np.ones(len(series.dates), bool)
        # A quarter's growth is made of the monthly growth of its own three months and of the two before.
        carried_over = max(0, self.span - MONTHS_IN.get(series.frequency, 1))
        return series.dates > month_end(self.end - self.span - carried_over)


@dataclass(frozen=True)
class _Normal:
    """A series in normal times, as an AR(1)."""

    mean: float
    sd: float
    persistence: float

    @classmethod
    def of(cls, values: Floats) -> "_Normal":
        present = values[~np.isnan(values)]
        if not len(present):
            return cls(0.0, 0.0, 0.0)
        persistence = bounded_persistence(values)
        return cls(float(present.mean()), float(present.var()) ** 0.5, persistence)

    def filled(self, values: Floats, missing: Bools) -> Floats:
        """Each missing value becomes its expectation given the nearest present one on either side."""
        present, gaps = np.flatnonzero(~missing), np.flatnonzero(missing)
        places = np.concatenate([[-np.inf], present, [np.inf]])
        deviations = np.concatenate([[0.0], values[present] - self.mean, [0.0]])
        after = np.searchsorted(places, gaps)
        back, forward = self.persistence ** (gaps - places[after - 1]), self.persistence ** (places[after] - gaps)
        pull = back * (1 - forward**2) * deviations[after - 1] + forward * (1 - back**2) * deviations[after]
        filled = values.astype(float)
        filled[gaps] = self.mean + pull / (1 - (back * forward) ** 2)
        return filled
