"""Monthly or quarterly values that were carried forward through a finer grid, as ffill leaves them."""

import numpy as np

from bmidas_core.arrays import Bools, Days, Floats, Ints
from bmidas_core.design.calendar import MONTHS_IN, month_end, month_number

# A series that moves only now and then, such as a policy rate or a dummy, is not taken for a slower one.
_FEWEST_CHANGES = 8
_SHARE_OF_CHANGES = 0.7


def carried_forward(dates: Days, values: Floats, frequency: str) -> tuple[Ints, str] | None:
    """The rows on which the values first stand, and their frequency. None for a series that is as fine as its grid."""
    months, changes = month_number(dates), values[1:] != values[:-1]
    if frequency == "monthly":
        firsts = lasts = np.ones(len(dates), bool)
    elif frequency in MONTHS_IN:
        return None
    else:
        firsts = np.append(True, months[1:] > months[:-1])
        lasts = np.append(firsts[1:], dates[-1] == month_end(months[-1]))
    candidates: list[tuple[Bools, str]] = [
        (firsts & (months % 3 == 0), "quarterly"),
        (lasts & (months % 3 == 2), "quarterly"),
    ]
    if frequency != "monthly":
        candidates += [(firsts, "monthly"), (lasts, "monthly")]
    for due, slower in candidates:
        on_time = changes[due[1:]]
        if on_time.sum() == changes.sum() >= _FEWEST_CHANGES and on_time.mean() > _SHARE_OF_CHANGES:
            return np.flatnonzero(due), slower
    return None
