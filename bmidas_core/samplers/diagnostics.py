"""Split R-hat, effective sample size and Monte Carlo error (Gelman et al., Bayesian Data Analysis, 11.4-5).

ArviZ gives the same numbers one quantity at a time; these take all quantities at once, as
chains x draws x quantities, because they run several times in every fit.
"""

from typing import NamedTuple

import numpy as np

from bmidas_core.arrays import Floats


class Convergence(NamedTuple):
    rhat: Floats
    ess: Floats
    mcse: Floats


def batch_error(draws: Floats, batches: int) -> Floats:
    """A quick Monte Carlo error, from the spread of the means of this many stretches of each chain."""
    batches = min(batches, draws.shape[1])
    used = draws.shape[1] // batches * batches
    means = draws[:, -used:].reshape(len(draws) * batches, -1, draws.shape[2]).mean(axis=1)
    return means.std(axis=0, ddof=1) / np.sqrt(len(means))


def convergence(draws: Floats) -> Convergence:
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    means = split.mean(axis=1, keepdims=True)
    length = 1 << (2 * half - 1).bit_length()
    spectrum = np.fft.rfft(split - means, length, axis=1)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=0)
    autocovariance = np.fft.irfft(power, length, axis=0)[:half] / half
    within = autocovariance[0] * half / (half - 1)
    pooled = autocovariance[0] + means[:, 0].var(axis=0, ddof=1)
    moving = within > 1e-24
    within, pooled = np.where(moving, within, 1.0), np.where(moving, pooled, 1.0)

    correlation = 1 - (within - autocovariance) / pooled
    correlation[0] = 1
    # Geyer's estimator: sum pairs of lags while they are positive, and never let them rise.
    pairs = correlation[: half // 2 * 2].reshape(half // 2, 2, -1).sum(axis=1)
    ended = pairs <= 0
    ended[-1] = True
    stop = ended.argmax(axis=0)
    body = np.where(np.arange(len(pairs))[:, None] < stop, np.minimum.accumulate(pairs), 0).sum(axis=0)
    tail = np.maximum(correlation[2 * stop, np.arange(len(stop))], 0)
    count = 2 * half * len(draws)
    ess = np.where(moving, count / np.maximum(2 * body + tail - 1, 1 / np.log10(count)), count)
    return Convergence(np.sqrt(pooled / within), ess, draws.std(axis=(0, 1), ddof=1) / np.sqrt(ess))
