"""Whether columns of numbers look like vintages of one series: each runs as far as the last, and differs little."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bmidas_core.arrays import Floats, Ints

# Fewer different ends than this are a ragged edge.
_FEWEST_STEPS = 3
# A revision is smaller than the series' usual change; another series is seldom that close.
_REVISION = 0.75
# After a new base year or a large revision, a vintage is still nearer than the series' own range.
_SAME_SCALE = 0.5
_MOST_PAIRS = 200


def last_rows(values: Floats) -> Ints:
    """Of a matrix with its periods in order down the rows: each column's last, or -1."""
    present = ~np.isnan(values)
    return np.where(present.any(axis=0), len(values) - 1 - present[::-1].argmax(axis=0), -1)


def is_staircase(values: Floats, fewest: int = _FEWEST_STEPS) -> bool:
    """Whether the columns end later and later. A vintage may lag now and then, or stay for a few estimates."""
    ends = last_rows(values)
    steps = np.diff(ends[ends >= 0])
    return (steps > 0).sum() >= max(fewest - 1, 9 * (steps < 0).sum(), len(steps) / 13)


def are_revisions(earlier: Floats, later: Floats) -> bool:
    """Whether the columns of two matrices, pair by pair, mostly differ by less than the series moves in a period."""
    return _are_mostly_within(earlier, later, lambda own: np.median(np.abs(np.diff(own))), _REVISION)


def are_on_one_scale(earlier: Floats, later: Floats) -> bool:
    return _are_mostly_within(earlier, later, np.std, _SAME_SCALE)


def _are_mostly_within(earlier: Floats, later: Floats, scale_of: Callable[[Floats], Any], share: float) -> bool:
    near = []
    for c in range(0, earlier.shape[1], earlier.shape[1] // _MOST_PAIRS + 1):
        one, other = earlier[:, c], later[:, c]
        both = np.isfinite(one) & np.isfinite(other)
        if both.any() and len(own := other[np.isfinite(other)]) > 1:
            near.append(np.median(np.abs(one - other)[both]) <= share * scale_of(own))
    return sum(near) > len(near) / 2
