"""The Diebold-Mariano-West test of equal accuracy, with Harvey, Leybourne and Newbold's correction."""

from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import special

from bmidas_core.errors import InputError


class DMW(NamedTuple):
    """`p_value` is one-sided: small when the first forecaster's loss is the lower.

    `variance` names the estimate used: "rectangular", "bartlett", or "none" if the losses differ by a constant.
    """

    statistic: float
    p_value: float
    variance: str


def dmw_test(
    loss: Any, other_loss: Any, steps: int = 1, weights: Literal["rectangular", "bartlett"] = "rectangular"
) -> DMW:
    """Compare two series of losses whose forecasts were made `steps` periods ahead.

    A rectangular variance that is not positive falls back on Bartlett's weights. With no variance at all
    the statistic is 0 and the p-value 0.5: nothing can be inferred.
    """
    loss, other_loss = np.asarray(loss, dtype=float), np.asarray(other_loss, dtype=float)
    if loss.shape != other_loss.shape or len(loss) < 2 or not np.isfinite(loss - other_loss).all():
        raise InputError("the DMW test needs two or more finite losses from each forecaster, on the same periods")
    difference, count = loss - other_loss, len(loss)
    steps = max(1, min(steps, count - 1))
    centred = difference - difference.mean()
    autocovariance = np.array([centred[lag:] @ centred[: count - lag] for lag in range(steps)]) / count
    floor = (1e-10 * max(np.abs(loss).max(), np.abs(other_loss).max())) ** 2 + 1e-12 * autocovariance[0]
    for kind in dict.fromkeys((weights, "bartlett")):
        taper = 1 - np.arange(steps) / steps if kind == "bartlett" else np.ones(steps)
        variance = 2 * taper @ autocovariance - autocovariance[0]
        if variance > floor:
            correction = (count + 1 - 2 * steps + steps * (steps - 1) / count) / count
            statistic = float(difference.mean() * np.sqrt(correction * count / variance))
            return DMW(statistic, float(special.stdtr(count - 1, statistic)), kind)
    return DMW(0.0, 0.5, "none")
