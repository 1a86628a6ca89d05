"""What a total's parts leave out of it.

Chained volumes do not add up: a part's change counts at its current relative price, not its base year's. Those
prices move slowly, so recent residuals, regressed on the parts' contributions, tell much of the next one:

    residual_t = a + sum_i b_i contribution_it + e_t,    b_i ~ N(0, 0.1^2),    var(e_t) doubling every six periods back

Where the parts have weights, the prices are known and b is zero.
"""

from typing import NamedTuple

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.autoregression import recency_weights
from bmidas_core.rounding import without_rounding

_PERIODS = 16
_CHECKED_PERIODS = 40
_HALF_LIFE = 6.0
_PRICE_SD = 0.1  # how far a relative price is thought to lie from the base year's


class Residual(NamedTuple):
    """The residual is expected to be `intercept` plus `slopes` times the contributions, give or take `sd`."""

    intercept: float
    slopes: tuple[float, ...]
    sd: float


def expected_residual(totals: Floats, contributions: Floats, prices_known: bool = False) -> Residual:
    """From past periods, oldest first, by a ridge regression whose noise is the likeliest of a few sizes."""
    X, totals = contributions[-_PERIODS:], totals[-_PERIODS:]
    y = without_rounding(totals - X.sum(axis=1), np.column_stack([totals, X]))
    if not y.any():
        return Residual(0.0, (0.0,) * X.shape[1], 0.0)
    size, weights = float(np.sqrt(np.mean(y**2))), recency_weights(len(y), _HALF_LIFE)
    prior_sds, root = np.append(size, np.full(X.shape[1], 0.0 if prices_known else _PRICE_SD)), np.sqrt(weights)
    # By singular values: the residuals' covariance matrix cannot be inverted where they are tiny beside the parts.
    left, singular, right = np.linalg.svd(root[:, None] * np.column_stack([np.ones(len(y)), X]) * prior_sds)
    rotated, signal = left.T @ (root * y), np.pad(singular**2, (0, len(y) - len(singular)))
    candidates = [signal + noise**2 for noise in size * np.geomspace(0.05, 1, 9)]
    variances = min(candidates, key=lambda one: np.sum(np.log(one) + rotated**2 / one))
    solved = rotated / variances
    intercept, *slopes = (prior_sds * ((singular * solved[: len(singular)]) @ right[: len(singular)])).tolist()
    left_out_errors = left @ solved / (left**2 @ (1 / variances)) / root
    return Residual(intercept, tuple(slopes), float(np.sqrt(np.average(left_out_errors**2, weights=weights))))


def unexplained_share(totals: Floats, contributions: Floats) -> float:
    """The size of recent residuals against that of the total."""
    residuals, size = (
        (totals - contributions.sum(axis=1))[-_CHECKED_PERIODS:],
        np.linalg.norm(totals[-_CHECKED_PERIODS:]),
    )
    return float(np.linalg.norm(residuals) / size) if size else 0.0
