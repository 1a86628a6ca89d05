"""The model confidence set of Hansen, Lunde and Nason (2011)."""

import numpy as np
import pandas as pd

from bmidas_core.rounding import ROUNDING

MIN_PERIODS = 8


def confidence_set_p_values(losses: pd.DataFrame, steps: int = 1, seed: int = 0) -> dict[str, float]:
    """For periods x models losses: a model is in the 90% set when its p-value is above 0.1."""
    from arch.bootstrap import MCS

    # Models with the same losses, as two penalties that both select nothing have, share one entry.
    twins: dict[str, str] = {}
    noise = ROUNDING**2 * losses.abs().max(axis=None)
    for name in losses:
        same = (other for other in twins.values() if np.allclose(losses[name], losses[other], ROUNDING, noise))
        twins[name] = next(same, name)
    distinct = list(dict.fromkeys(twins.values()))
    if len(distinct) == 1:
        return dict.fromkeys(twins, 1.0)
    block = max(steps, round(len(losses) ** (1 / 3)))
    found = MCS(losses[distinct].to_numpy(), size=0.1, reps=1000, block_size=block, seed=seed)
    found.compute()
    p_values = found.pvalues.iloc[:, 0]
    return {name: float(p_values[distinct.index(twin)]) for name, twin in twins.items()}
