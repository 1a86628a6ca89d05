"""Numbers that are no observations: marks for a missing value, and a slower series' values repeated in a finer grid."""

import numpy as np

from bmidas_core.arrays import Days, Floats, Ints
from bmidas_core.design.calendar import MONTHS_IN, month_end, month_number
from bmidas_core.errors import InputError

_SENTINELS = (-99.99, -999.0, -9999.0, -99999.0)
# A series that moves only now and then, such as a policy rate or a dummy, is not taken for a slower one.
_FEWEST_PERIODS = 8
_SHARE_OF_CHANGES = 0.7
# Beyond these sizes, sums of squares overflow or vanish.
_SMALLEST, _LARGEST = 1e-100, 1e100


def without_sentinel(values: Floats, notes: list[str]) -> Floats:
    present = values[~np.isnan(values)]
    if len(present) and (lowest := present.min()) in _SENTINELS:
        others = present[present != lowest]
        if not len(others) or others.min() > lowest / 3:
            notes.append(f"has {lowest:g}, far below its other values, which was read as missing")
            return np.where(values == lowest, np.nan, values)
    return values


def carried_forward(dates: Days, values: Floats, frequency: str) -> tuple[Ints, str] | None:
    """The rows on which the values first stand, and their frequency. None for a series that is as fine as its grid.

    A period's value may be repeated from the period's start, or from its end, as ffill leaves it.
    """
    months, changes = month_number(dates), values[1:] != values[:-1]
    for slower in ("quarterly", "monthly"):
        span = MONTHS_IN[slower]
        if span <= MONTHS_IN.get(frequency, 0):
            break
        firsts = np.append(True, np.diff(months // span) > 0)
        lasts = np.append(firsts[1:], dates[-1] == month_end(months[-1])) & (months % span == span - 1)
        for due in (firsts, lasts):
            on_time = changes[due[1:]]
            if len(on_time) >= _FEWEST_PERIODS and on_time.sum() == changes.sum() > _SHARE_OF_CHANGES * len(on_time):
                return np.flatnonzero(due), slower
    return None


def check_size(values: Floats, what: str) -> None:
    if (size := np.abs(values).max(initial=0)) > _LARGEST or 0 < size < _SMALLEST:
        raise InputError(f"{what}: values of the size {size:.0e} cannot be computed with; change its units")
