"""Factors of a standardised months x series panel, and how many there are."""

import numpy as np
from statsmodels.tsa.statespace.kalman_smoother import (
    SMOOTHER_STATE,
    SMOOTHER_STATE_AUTOCOV,
    SMOOTHER_STATE_COV,
    KalmanSmoother,
)

from bmidas_core.arrays import Bools, Floats

MAX_FACTORS = 8


def principal_axes(X: Floats) -> tuple[Floats, Floats]:
    """Variances and loadings of the principal components, largest first."""
    variances, axes = np.linalg.eigh(X.T @ X / len(X))
    return variances[::-1].clip(1e-12), axes[:, ::-1]


def static_count(variances: Floats, months: int) -> int:
    """Bai and Ng's (2002) second information criterion."""
    series = len(variances)
    counts = np.arange(1, max(1, min(MAX_FACTORS, series // 3)) + 1)
    unexplained = (variances.sum() - np.cumsum(variances)[counts - 1]).clip(1e-12) / series
    price = (series + months) / (series * months) * np.log(min(series, months))
    return int(counts[np.argmin(np.log(unexplained) + counts * price)])


def dynamic_count(factors: Floats, series: int) -> int:
    """Bai and Ng's (2007) number of primitive shocks: the rank of a VAR(2)'s innovations, by their D2."""
    past = np.hstack([factors[1:-1], factors[:-2]])
    shocks = factors[2:] - past @ np.linalg.lstsq(past, factors[2:])[0]
    squares = np.linalg.eigvalsh(shocks.T @ shocks)[::-1] ** 2
    left_over = np.sqrt((1 - np.cumsum(squares) / squares.sum()).clip(0))
    return int(np.argmax(left_over < min(series, len(factors)) ** -0.4)) + 1


def quasi_likelihood_factors(X: Floats, loadings: Floats, estimate_on: Bools) -> Floats:
    """Doz, Giannone and Reichlin (2012): EM for VAR(1) factors and uncorrelated noise, from given loadings.

    Parameters are estimated on the months marked; the factors are smoothed over all of them.
    """
    used, pairs = X[estimate_on], estimate_on[1:] & estimate_on[:-1]
    factors, count = X @ loadings, loadings.shape[1]
    spread = autocovariance = np.zeros((len(X), count, count))
    hidden = np.where(estimate_on[:, None], 0.0, np.nan)
    previous = None
    for _ in range(100):
        second = factors[:, :, None] * factors[:, None] + spread
        moments = used.T @ factors[estimate_on]
        loadings = np.linalg.solve(second[estimate_on].sum(axis=0), moments.T).T
        noise = (((used**2).sum(axis=0) - (loadings * moments).sum(axis=1)) / len(used)).clip(1e-3)
        cross = factors[1:][pairs].T @ factors[:-1][pairs] + autocovariance[:-1][pairs].sum(axis=0)
        transition = np.linalg.solve(second[:-1][pairs].sum(axis=0), cross.T).T
        shocks = (second[1:][pairs].sum(axis=0) - transition @ cross.T) / pairs.sum()
        parameters = (loadings, noise, transition, (shocks + shocks.T) / 2, second[estimate_on].mean(axis=0))
        if previous is not None and np.abs(noise - previous).max() < 1e-3:
            break
        previous = noise
        factors, spread, autocovariance = smooth(X + hidden, *parameters)
    return smooth(X, *parameters)[0]


def smooth(
    X: Floats, loadings: Floats, noise: Floats, transition: Floats, shocks: Floats, initial: Floats
) -> tuple[Floats, Floats, Floats]:
    """The factors' means, variances and covariances with the next month's, given whole rows of X."""
    # The GLS estimate of the factors holds all that X says about them, and is far narrower.
    count = loadings.shape[1]
    error = np.linalg.inv(loadings.T / noise @ loadings)
    smoother = KalmanSmoother(count, count, count, design=np.eye(count), selection=np.eye(count))
    smoother.bind(np.ascontiguousarray(X / noise @ loadings @ error))
    smoother["obs_cov"], smoother["transition"], smoother["state_cov"] = error, transition, shocks
    smoother.initialize_known(np.zeros(count), initial)
    found = smoother.smooth(SMOOTHER_STATE | SMOOTHER_STATE_COV | SMOOTHER_STATE_AUTOCOV)
    covariances = (found.smoothed_state_cov, found.smoothed_state_autocov)
    spread, autocovariance = (np.moveaxis(values, 2, 0) for values in covariances)
    return found.smoothed_state.T, spread, autocovariance
