"""Changes in the season that last. An outlier that comes back alike, in three years of five, is the new season."""

from typing import NamedTuple

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.history.seasonal.noise import OUTLIER_DEVIATIONS
from bmidas_core.history.seasonal.smoother import SeasonSmoother

_YEARS = 5
# A change must be this many times what the years on one side of it differ by. The years of a pandemic differ more.
_CLEAR_SPREADS = 2.0


class LastingChanges(NamedTuple):
    """What the season has missed of each of the series' changes, and the further variance of each u."""

    missed: Floats
    breaks: Floats


def lasting_changes(smoother: SeasonSmoother, steps: Floats, errors: Floats, cells: int) -> LastingChanges:
    """From the season's `steps` over each cell and the `errors` that they leave, both in units of the noise."""
    if len(steps) < _YEARS * cells:
        return LastingChanges(np.zeros(len(errors)), np.zeros(max(len(steps) - cells, 0)))
    year, cell = np.divmod(np.arange(len(steps)), cells)
    # At either end the years are the nearest five, so that two odd ones are never a majority.
    first = np.clip(year - _YEARS // 2, 0, (len(steps) - 1 - cell) // cells + 1 - _YEARS)
    seen = (steps + smoother.shares_by_cell @ errors)[cell[:, None] + cells * (first[:, None] + np.arange(_YEARS))]
    usual = np.sort(seen)[:, _YEARS // 2]
    least = np.maximum(OUTLIER_DEVIATIONS, _CLEAR_SPREADS * np.sort(np.abs(seen - usual[:, None]))[:, _YEARS // 2])
    # A week's error is seen whole in each of its cells, so they are averaged.
    missed = smoother.shares @ _if_clear(usual - steps, least) / np.maximum(smoother.shares @ np.ones(len(steps)), 1)
    jumps = _if_clear(usual[cells:] - usual[:-cells], np.maximum(least[cells:], least[:-cells]))
    return LastingChanges(missed, jumps**2)


def _if_clear(sizes: Floats, least: Floats) -> Floats:
    """Zero up to `least` and whole from twice that, with no jump for a vintage to fall either side of."""
    return sizes * np.clip(np.abs(sizes) / least - 1, 0, 1)
