"""How the parts answer to each other: their past errors, regressed on all of their forecasts of the time.

    e_it = a_i + sum_j b_ij (m_jt - mean_j) + noise,    in contributions to the total
    sum_i a_i ~ N(0, s^2 / 10),    sum_i b_ij ~ N(0, tau_j^2),    the total's noise ~ N(0, s^2 / weight_t)

What is imported is stocked or invested, so a forecast of large imports foretells errors in those parts. The size s,
whether any part has such an effect, and whether imports have a larger one, are averaged over by the total's marginal
likelihood. So a record that shows no such thing changes little.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bmidas_core.arrays import Floats
from bmidas_core.autoregression import CLIP_SDS
from bmidas_core.design.turbulence import median_and_spread

_RESPONSE_SD = 0.3  # a wider prior on every part fits noise, which a crash then multiplies
_IMPORTS_SD = 0.7  # more for a part that is subtracted, all of which other parts may hold
_NOISE_SHARES = np.geomspace(0.1, 1.2, 8)  # of the size of the total's errors
_UNBIASED_OUTCOMES = 10.0
_FEWEST_OUTCOMES = 4


class Response(NamedTuple):
    """The parts' forecasts `today` move by `shift`, which has these `slopes` in them: rows move with columns.

    `errors` are the past ones, each as the other periods would have corrected it. `variance` is what not knowing the
    slopes adds to the total's.
    """

    shift: Floats
    slopes: Floats
    errors: Floats
    variance: float


def response(forecasts: Floats, errors: Floats, importance: Floats, today: Floats, worth: Floats) -> Response:
    """From past periods by parts. A unit of each part is `worth` so much to the total."""
    count, parts = errors.shape
    y = errors @ worth
    if count < _FEWEST_OUTCOMES or not y.any():
        return Response(np.zeros(parts), np.zeros((parts, parts)), errors, 0.0)
    # A crash that nobody excluded, or a wild source, counts as much as an error of four standard deviations would.
    usual = median_and_spread(y[:, None])[1][0]
    excess = np.maximum(1, np.abs(y - np.median(y)) / (CLIP_SDS * usual))
    weights = importance / excess**2
    centre = np.average(forecasts, axis=0, weights=weights)
    X, x = (forecasts - centre) * worth, (today - centre) * worth

    noises = (np.sqrt(np.average(y**2, weights=weights)) * _NOISE_SHARES) ** 2
    priors = np.array([own + more * (worth < 0) for own in (0, _RESPONSE_SD) for more in (0, _IMPORTS_SD)])
    # In a basis where both parts of the errors' covariance are diagonal, nothing ill-conditioned is inverted.
    whitening = np.linalg.inv(np.linalg.cholesky(np.diag(1 / weights) + 1 / _UNBIASED_OUTCOMES))
    left, singular, _ = np.linalg.svd((whitening @ X) * priors[:, None])
    bases, signals = left.mT @ whitening, np.pad(singular**2, ((0, 0), (0, count - singular.shape[1])))
    variances = noises[:, None, None] + signals
    evidence = -0.5 * np.sum(np.log(variances) + (bases @ y) ** 2 / variances, axis=2)
    probability = special.softmax(evidence)

    precisions = np.einsum("sp,spk,pki,pkj->spij", probability, 1 / variances, bases, bases, optimize=True)
    by_prior, whole = precisions.sum(axis=0), precisions.sum(axis=(0, 1))
    slopes = errors.T @ np.sum(by_prior @ (X * priors[:, None] ** 2), axis=0)
    bias = errors.T @ (noises @ precisions.sum(axis=(1, 3))) / _UNBIASED_OUTCOMES
    across = (priors**2 * x) @ X.T
    variance = probability.sum(axis=0) @ priors**2 @ x**2 - np.einsum("pi,pij,pj", across, by_prior, across)
    return Response(
        bias + slopes @ x, slopes * worth, whole @ errors / (np.diag(whole) * excess)[:, None], max(variance, 0.0)
    )
