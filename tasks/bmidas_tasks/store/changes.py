"""Turning whole vintages into changes, whatever order they arrive in."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.arrays import Floats
from bmidas_core.design.calendar import FIRST_YEAR, as_days

_ORIGIN = np.datetime64(f"{FIRST_YEAR}-01-01")
_DAY_BITS = 18


class Cells(NamedTuple):
    """Values under sorted keys, each a series' number and a date."""

    keys: np.ndarray
    values: Floats


_NOTHING = Cells(np.empty(0, np.int64), np.empty(0))


class Vintages:
    """New vintages of one dataset, held compactly until they are merged with the stored ones."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._new: dict[date, Cells] = {}

    def add(self, known_on: date, observations: pd.DataFrame) -> None:
        """Several files may each add their own series to one vintage."""
        self._new[known_on] = _sorted(self._new.get(known_on, _NOTHING), self._cells(observations))

    def merged(self, stored: pd.DataFrame, stored_days: Iterable[date]) -> pd.DataFrame:
        """The dataset's changes from the first new vintage on. A new vintage replaces one of the same day."""
        deltas = {day.date(): self._cells(rows) for day, rows in stored.groupby("known_on")}
        first, stored_days = min(self._new), set(stored_days)
        as_stored = previous = _NOTHING
        changes = {}
        for day in sorted(stored_days | self._new.keys()):
            if day in deltas:
                as_stored = _apply(as_stored, _sorted(deltas[day]))
            current = self._new.get(day, as_stored)
            if day >= first:
                changes[day] = _difference(previous, current)
            previous = current
        keys, values = (np.concatenate(parts) for parts in zip(*changes.values(), strict=True))
        return pd.DataFrame(
            {
                "series": pd.Categorical.from_codes(keys >> _DAY_BITS, list(self._numbers)),
                "date": (_ORIGIN + (keys & (2**_DAY_BITS - 1))).astype("datetime64[s]"),
                "known_on": np.repeat(
                    np.array(list(changes), "datetime64[s]"), [len(c.keys) for c in changes.values()]
                ),
                "value": values,
            }
        )

    def _cells(self, rows: pd.DataFrame) -> Cells:
        codes, names = pd.factorize(rows["series"])
        numbers = np.array([self._numbers.setdefault(name, len(self._numbers)) for name in names], np.int64)
        days = (as_days(rows["date"]) - _ORIGIN).astype(np.int64)
        return Cells(numbers[codes] << _DAY_BITS | days, rows["value"].to_numpy())


def _sorted(*parts: Cells) -> Cells:
    keys, values = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    order = np.argsort(keys, kind="stable")
    return Cells(keys[order], values[order])


def _look_up(cells: Cells, keys: np.ndarray) -> Floats:
    """NaN where a key is absent."""
    if not len(cells.keys):
        return np.full(len(keys), np.nan)
    at = np.searchsorted(cells.keys, keys).clip(max=len(cells.keys) - 1)
    return np.where(cells.keys[at] == keys, cells.values[at], np.nan)


def _difference(old: Cells, new: Cells) -> Cells:
    changed, gone = _look_up(old, new.keys) != new.values, np.isnan(_look_up(new, old.keys))
    return _sorted(Cells(new.keys[changed], new.values[changed]), Cells(old.keys[gone], np.full(gone.sum(), np.nan)))


def _apply(old: Cells, delta: Cells) -> Cells:
    keys, values = _sorted(old, delta)
    kept = np.append(keys[1:] != keys[:-1], True) & ~np.isnan(values)
    return Cells(keys[kept], values[kept])
