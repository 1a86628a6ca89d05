"""Whether outcomes fall where the densities said, from their probability integral transforms."""

from functools import lru_cache

import numpy as np

from bmidas_core.arrays import Floats


def calibration(pit: Floats) -> dict[str, float]:
    """Coverage of the central 68% and 90% intervals with binomial p-values, and a test of uniformity.

    The p-values take outcomes as independent, which overlapping forecasts are not.
    """
    from scipy import stats

    found = {"pit_p_value": float(stats.ks_1samp(pit, lambda share: share).pvalue)}
    for percent in (68, 90):
        inside = int(np.sum(np.abs(pit - 0.5) <= percent / 200))
        found[f"coverage_{percent}"] = inside / len(pit)
        found[f"coverage_{percent}_p_value"] = _binomial_p_value(inside, len(pit), percent / 100)
    return found


# Weekly horizons ask for the same few counts thousands of times.
@lru_cache(maxsize=4096)
def _binomial_p_value(inside: int, count: int, share: float) -> float:
    from scipy import stats

    return float(stats.binomtest(inside, count, share).pvalue)
