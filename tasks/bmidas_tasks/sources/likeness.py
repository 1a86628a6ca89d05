"""Whether columns of numbers look like vintages of one series: each runs as far as the last, and differs little.

Each matrix has its periods in order down the rows, and its supposed vintages oldest first.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from bmidas_core.arrays import Floats, Ints

# Fewer different ends than this are a ragged edge.
_FEWEST_STEPS = 4
# Weekly vintages of a quarterly series.
_MOST_VINTAGES_A_STEP = 14
# A revision is smaller than the series' usual change; another series is seldom that close.
_REVISION = 0.75
# After a large revision, a vintage is still nearer than the series' own range.
_SAME_SCALE = 0.5
_MOST_PAIRS = 200


def are_vintages(values: Floats, dated: bool) -> bool:
    """Where labels that are `dated` speak for it, less is asked of the numbers, and a new base year may part them."""
    earlier, later = values[:, :-1], values[:, 1:]
    if not dated:
        return is_staircase(values, _FEWEST_STEPS) and are_revisions(earlier, later)
    return is_staircase(values, 2) and _mostly(earlier, later, _are_on_one_scale)


def last_rows(values: Floats) -> Ints:
    """Each column's last with a value, or -1."""
    present = ~np.isnan(values)
    return np.where(present.any(axis=0), len(values) - 1 - present[::-1].argmax(axis=0), -1)


def is_staircase(values: Floats, fewest: int) -> bool:
    """Whether the columns have so many ends, each later than the last. One vintage in ten may lag."""
    ends = last_rows(values)
    steps = np.diff(ends[ends >= 0])
    return (steps > 0).sum() >= max(fewest - 1, 9 * (steps < 0).sum(), len(steps) // _MOST_VINTAGES_A_STEP)


def are_revisions(earlier: Floats, later: Floats) -> bool:
    """Whether the columns, pair by pair, mostly differ by less than the series moves in a period."""
    return _mostly(
        earlier, later, lambda gaps, _, own: np.median(np.abs(gaps)) <= _REVISION * np.median(np.abs(np.diff(own)))
    )


def share_their_history(values: Floats) -> bool:
    """Whether neighbours mostly have the very same values, as no two series do."""
    return _mostly(values[:, :-1], values[:, 1:], lambda gaps, *_: (gaps == 0).mean() > 1 / 3)


def _are_on_one_scale(gaps: Floats, shared: Floats, own: Floats) -> bool:
    rebased = gaps - np.median(gaps / shared) * shared if (shared > 0).all() else gaps
    return bool(np.median(np.abs(rebased)) <= _SAME_SCALE * np.std(own))


def _mostly(earlier: Floats, later: Floats, test: Callable[[Floats, Floats, Floats], Any]) -> bool:
    """`test` gets a pair's differences, the later column's values beside them, and all of that column's values."""
    passed = []
    for c in range(0, earlier.shape[1], earlier.shape[1] // _MOST_PAIRS + 1):
        one, other = earlier[:, c], later[:, c]
        both = np.isfinite(one) & np.isfinite(other)
        if both.any() and len(own := other[np.isfinite(other)]) > 1:
            passed.append(bool(test(one[both] - other[both], other[both], own)))
    return sum(passed) > len(passed) / 2
