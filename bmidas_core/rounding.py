"""Telling a difference from rounding error, which is not the same on any two processors."""

from typing import Any

import numpy as np

from bmidas_core.arrays import Bools, Floats

# Of the values' size. Sums and logarithms lose a few of sixteen digits, and no statistic is published to nine.
ROUNDING = 1e-9
# One subtraction loses far less, and a small change in a large level must survive it.
_OF_ONE_STEP = 1e-13


def varies(rows: Floats) -> Bools:
    """Which rows are not constant. Relative to the values' size, so that neither units nor rounding matter."""
    low, high = rows.min(axis=1), rows.max(axis=1)
    return high - low > ROUNDING * np.maximum(high, -low)


def without_rounding(differences: Floats, values: Floats) -> Floats:
    """Differences among these values, with zero for each that rounding them could have made."""
    return np.where(np.abs(differences) <= ROUNDING * np.nanmax(np.abs(values), initial=0.0), 0.0, differences)


def beyond_rounding(spread: float, values: Floats) -> float:
    """A spread of these values, or zero if it is only that of their rounding."""
    return float(without_rounding(np.array(spread), values))


def cancelled(differences: Floats, sizes: Floats) -> Floats:
    """Each a sum or difference of values of its size, and zero where those cancel."""
    return np.where(np.abs(differences) <= _OF_ONE_STEP * sizes, 0.0, differences)


def exceeds(values: Any, limit: Any) -> Any:
    """Whether values are above a limit that is not negative. Rounded data can lie on it exactly, and is then not."""
    return values > limit * (1 + ROUNDING)
