"""The tent basis: fill the target period's missing months, then aggregate them as growth rates do.

Quarterly growth is close to (1, 2, 3, 2, 1) / 9 times five monthly growth rates (Mariano and Murasawa,
2003). An autoregression's forecasts are linear in the known lags, so filling and aggregating is a lag basis.
"""

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.autoregression import continued, fit_tamed
from bmidas_core.design.bases import unrestricted
from bmidas_core.design.calendar import MONTHS_IN, PER_YEAR

_AR_ORDER = 3


def tent_basis(training_lags: Floats, frequency: str, months_short: int, target_months: int) -> Floats:
    """One row for the target period, and one for its change from the period before.

    Weekly and daily lags are first averaged by month.
    """
    blocks, step = monthly_blocks(training_lags.shape[1], frequency), MONTHS_IN.get(frequency, 1)
    span = max(1, target_months // step)
    coefficients = _autoregression(training_lags @ blocks.T, 1 if step > 1 else _AR_ORDER, span)
    blocks = continued(blocks, coefficients, -(-months_short // step))
    tent = tent_weights(span)
    now, before = (tent[: len(window)] @ window for window in (blocks[: len(tent)], blocks[span:][: len(tent)]))
    return np.array([now, now - before] if before.any() else [now])


def tent_weights(span: int) -> Floats:
    """The weights by which growth over `span` periods is made of each one's growth, newest first."""
    return np.convolve(np.ones(span), np.ones(span)) / span**2


def monthly_blocks(count: int, frequency: str) -> Floats:
    """Rows that average `count` weekly or daily lags by month. Slower lags keep a row each."""
    blocks = unrestricted(count, count if frequency in MONTHS_IN else max(1, round(12 * count / PER_YEAR[frequency])))
    return blocks / blocks.sum(axis=1, keepdims=True)


def _autoregression(lags: Floats, order: int, span: int) -> Floats:
    """Over every observation in the rows."""
    order = min(order, lags.shape[1] - 1)
    if not order:
        return np.ones(1)
    rows = np.vstack([lags[:, at : at + order + 1] for at in range(min(span, lags.shape[1] - order))])
    return fit_tamed(rows)[1]
