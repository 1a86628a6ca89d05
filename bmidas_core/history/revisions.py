"""The table of series, date, known-on day and value, held series by series so that any day is quick to read."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats
from bmidas_core.design.calendar import as_days


@dataclass(frozen=True)
class SeriesInfo:
    """What a file says about one series. `transform` is a FRED-MD code, where the file gives one."""

    frequency: str
    transform: int | None = None
    description: str = ""


class Stored(NamedTuple):
    dates: Days
    values: Floats
    info: SeriesInfo


class Revisions:
    """A change is a date's new value on the day `known_on`; NaN withdraws it."""

    def __init__(self, dates: Days, known_on: Days, values: Floats, infos: dict[date, SeriesInfo]) -> None:
        order = np.argsort(known_on, kind="stable")
        self._dates, positions = np.unique(dates, return_inverse=True)
        self._positions, self._values = positions[order].astype(np.int32), values[order]
        days, counts = np.unique(known_on, return_counts=True)
        self._days: list[date] = days.tolist()
        self._changes_by = np.concatenate([[0], counts.cumsum()])
        self._info_days: list[date] = []
        self._infos: list[SeriesInfo] = []
        for day, info in sorted(infos.items()):
            if not self._infos or info != self._infos[-1]:
                self._info_days.append(day)
                self._infos.append(info)
        self._versions = sorted({*self._days, *self._info_days})

    def tells_the_same(self, other: "Revisions") -> bool:
        def columns(one: Revisions) -> list[Any]:
            return [one._dates, one._days, one._changes_by, np.sort(one._values).tobytes()]

        return all(map(np.array_equal, columns(self), columns(other)))

    def last_change(self, day: date) -> date | None:
        """The vintage since which the series has been as it is on `day`. None before its first."""
        count = bisect_right(self._versions, day)
        return self._versions[count - 1] if count else None

    def as_of(self, day: date) -> Stored | None:
        count, described = self._changes_by[bisect_right(self._days, day)], bisect_right(self._info_days, day)
        values = np.full(len(self._dates), np.nan)
        # Where a position repeats, the last assignment stands, and the changes are in the order they were made.
        values[self._positions[:count]] = self._values[:count]
        present = ~np.isnan(values)
        if not described or not present.any():
            return None
        return Stored(self._dates[present], values[present], self._infos[described - 1])

    def first_seen(self) -> dict[date, date]:
        """For each date, in order, the first vintage that had a value for it."""
        with_value = np.flatnonzero(~np.isnan(self._values))
        positions, first = np.unique(self._positions[with_value], return_index=True)
        vintages = self._changes_by.searchsorted(with_value[first], side="right") - 1
        return {day: self._days[at] for day, at in zip(self._dates[positions].tolist(), vintages, strict=True)}


def revisions_by_series(
    changes: Iterable[pd.DataFrame], infos: dict[str, dict[date, SeriesInfo]]
) -> dict[str, Revisions]:
    """The frames have the columns series, date, known_on and value. The result is in the order of the names."""
    columns = [
        (frame.groupby("series", observed=True).indices, *(frame[c].to_numpy() for c in ("date", "known_on", "value")))
        for frame in changes
    ]
    found = {}
    for name in sorted(infos):
        pieces = [
            (as_days(dates[own]), as_days(known_on[own]), values[own].astype(float))
            for rows, dates, known_on, values in columns
            for own in [rows.get(name, slice(0))]
        ]
        all_dates, all_known_on, all_values = map(np.concatenate, zip(*pieces, strict=True))
        found[name] = Revisions(all_dates, all_known_on, all_values, infos[name])
    return found
