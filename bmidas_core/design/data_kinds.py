"""How faithful a forecast's data is to its day."""

from collections.abc import Iterable
from enum import IntEnum

DATA_KINDS = ("real time", "pseudo real time", "revised data")


class DataKind(IntEnum):
    """In order of weakness, so that the `max` of some inputs' kinds is the kind of their result."""

    REAL_TIME = 0
    # Nothing is known too early, but the values are not the day's own: later revisions, or a vintage long out of date.
    PSEUDO_REAL_TIME = 1
    # Lags are ignored, or the series was rebuilt with hindsight.
    REVISED = 2

    @property
    def label(self) -> str:
        return DATA_KINDS[self]


def worst_kind(kinds: Iterable[str]) -> str:
    return max(set(kinds), key=DATA_KINDS.index)
