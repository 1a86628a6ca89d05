"""A series of any frequency as the same data by month would be, and the way back from months to its own values."""

from typing import Protocol

import numpy as np

from bmidas_core.arrays import Days, Floats
from bmidas_core.design.calendar import MONTHS_IN, ONE_DAY, PER_YEAR, month_end, month_number
from bmidas_core.design.panel import Series
from bmidas_core.design.transforms import CODES
from bmidas_core.models.accounts.extension import OWN_LAGS, Extension, Monthly

LEVEL_CODES = (CODES["level"], CODES["log"])


class InMonths(Protocol):
    monthly: Monthly

    def lag_weights(self, slopes: Floats) -> Floats:
        """Rows of slopes in the last months as weights on the series' own values, newest first."""

    def variance(self, slopes: Floats) -> float:
        """What the values that were made up to complete its months add to a forecast with these slopes."""


def in_months(series: Series, end: int, count: int, stock: bool) -> InMonths:
    """On the `count` months up to `end`. A `stock` counts at a month's end, and any other level by its mean."""
    return _Slow(series, end, count) if series.frequency in MONTHS_IN else _Fast(series, end, count, stock)


class _Slow:
    """A level holds through its period, and a change comes in its first month.

    A series slower than monthly is not carried forward: its newest value stands where the last period's would.
    """

    def __init__(self, series: Series, end: int, count: int) -> None:
        step, months = MONTHS_IN[series.frequency], month_number(series.dates)
        if step > 1:
            months = months - (months[-1] - end) // step * step
        self._places = months[:, None] - (end - count + 1) - np.arange(step)[::-1]
        self._shares = np.ones(step) if series.code in LEVEL_CODES else np.eye(step)[0]
        self._count, inside = count, (self._places >= 0) & (self._places < count)
        values, learnable = np.full((2, count), np.nan)
        values[self._places[inside]] = np.outer(series.values, self._shares)[inside]
        learnable[self._places[inside]] = np.outer(series.learnable, self._shares)[inside]
        self.monthly = Monthly(values, learnable)

    def lag_weights(self, slopes: Floats) -> Floats:
        places = self._places - (self._count - slopes.shape[1])
        places = places[places[:, -1] >= 0][::-1]
        inside = (places >= 0) & (places < slopes.shape[1])
        return (slopes[:, places.clip(0, slopes.shape[1] - 1)] * inside) @ self._shares

    def variance(self, slopes: Floats) -> float:
        return 0.0


class _Fast:
    """Weeks and days are first carried to the end of the month after their last, where the newest value still tells."""

    def __init__(self, series: Series, end: int, count: int, stock: bool) -> None:
        coming = _dates_after(series, month_end(min(end, int(month_number(series.dates[-1])) + 1)))
        places = month_number(np.append(series.dates, coming)) - (end - count + 1)
        self._places, self._count, self._coming = places[places >= 0], count, len(coming)
        self._is_level, self._stock = series.code in LEVEL_CODES, stock
        values, learnable = (
            np.append(own, np.full(len(coming), np.nan))[places >= 0] for own in (series.values, series.learnable)
        )
        # The months that are forecast teach nothing, here as in the equations by month.
        own = Monthly(values.copy(), np.where(self._places < places[-1] - 2, learnable, np.nan))
        self._own = Extension({"": own}, {}, PER_YEAR[series.frequency] / 12)
        reach = min(len(values), len(coming) + OWN_LAGS)
        if reach == len(coming) + OWN_LAGS:
            values[-reach:] = self._own.completed({"": np.zeros((1, reach))})[""][0]
        self._values = np.nan_to_num(values, nan=float(series.values[-1]))

        by_month = self._by_month(series)
        unknown = np.bincount(self._places, np.isnan(learnable), count) > 0
        if not (self._is_level or stock):
            unknown[1:] |= unknown[:-1].copy()
        self.monthly = Monthly(by_month, np.where(unknown, np.nan, by_month))

    def lag_weights(self, slopes: Floats) -> Floats:
        return self._traced(slopes)[:, ::-1][:, self._coming :]

    def variance(self, slopes: Floats) -> float:
        return self._own.variance("", self._traced(slopes[None])[0])

    def _by_month(self, series: Series) -> Floats:
        counts = np.bincount(self._places, minlength=self._count).astype(float)
        counts[counts == 0] = np.nan

        def means(values: Floats) -> Floats:
            return np.bincount(self._places, values, self._count) / counts

        if self._is_level:
            return means(self._values)
        if self._stock:
            return means(self._values) * counts
        levels = np.cumsum(self._values) - self._values.sum()
        if series.code == CODES["log-diff"]:
            return series.scale * np.diff(np.log(means(np.exp(levels / series.scale))), prepend=np.nan)
        return np.diff(means(levels), prepend=np.nan)

    def _traced(self, slopes: Floats) -> Floats:
        """Slopes in its last values, the coming ones among them, oldest first."""
        # A month's change in the mean level also rests on the month before.
        padded = np.pad(slopes, ((0, 0), (1, 0)))
        padded[:, padded.shape[1] - self.monthly.missing :] = 0.0
        places = self._places - (self._count - padded.shape[1])
        places = places[places >= 0]
        if self._is_level:
            found = padded[:, places] / np.bincount(places)[places]
        elif self._stock:
            found = padded[:, places]
        else:
            in_levels = -np.diff(padded, append=0)[:, places] / np.bincount(places)[places]
            found = np.cumsum(in_levels[:, ::-1], axis=1)[:, ::-1]
        if found.shape[1] >= self._coming + OWN_LAGS:
            self._own.trace_back({"": found}, {"": self._values}, {})
        return found


def _dates_after(series: Series, last: Days) -> Days:
    step = ONE_DAY * (7 if series.frequency == "weekly" else 1)
    dates = series.dates[-1] + step * np.arange(1, (last - series.dates[-1]) // step + 1)
    return dates[np.is_busday(dates)] if series.frequency == "business-daily" else dates
