"""What a total's parts leave out of it.

Chained volumes do not add up: a part's change counts at its current relative price, not its base year's. Those
prices move slowly, so recent residuals, regressed on the parts' contributions, tell much of the next one.
"""

from typing import NamedTuple

import numpy as np

from bmidas_core.arrays import Floats

_PERIODS = 16
_CHECKED_PERIODS = 40
_HALF_LIFE = 6.0
_PRICE_SD = 0.1  # how far a relative price is thought to lie from the base year's


class Residual(NamedTuple):
    """The residual is expected to be `intercept` plus `slopes` times the contributions, give or take `sd`."""

    intercept: float
    slopes: tuple[float, ...]
    sd: float


def expected_residual(totals: Floats, contributions: Floats) -> Residual:
    """From past periods, oldest first, by a ridge regression whose noise is the likeliest of a few sizes."""
    X, y = contributions[-_PERIODS:], (totals - contributions.sum(axis=1))[-_PERIODS:]
    if not y.any():
        return Residual(0.0, (0.0,) * X.shape[1], 0.0)
    size, age = float(np.sqrt(np.mean(y**2))), np.arange(len(y))[::-1]
    signal = _PRICE_SD**2 * X @ X.T + size**2
    covariances = [signal + np.diag(noise**2 * 2 ** (age / _HALF_LIFE)) for noise in size * np.geomspace(0.05, 1, 9)]
    best = min(covariances, key=lambda one: np.linalg.slogdet(one)[1] + y @ np.linalg.solve(one, y))
    precision = np.linalg.inv(best)
    solved = precision @ y
    left_out_errors = solved / np.diag(precision)
    sd = np.sqrt(np.average(left_out_errors**2, weights=0.5 ** (age / _HALF_LIFE)))
    return Residual(size**2 * float(solved.sum()), tuple((_PRICE_SD**2 * solved @ X).tolist()), float(sd))


def unexplained_share(totals: Floats, contributions: Floats) -> float:
    """The size of recent residuals against that of the total."""
    residuals, size = (
        (totals - contributions.sum(axis=1))[-_CHECKED_PERIODS:],
        np.linalg.norm(totals[-_CHECKED_PERIODS:]),
    )
    return float(np.linalg.norm(residuals) / size) if size else 0.0
