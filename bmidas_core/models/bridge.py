"""A dense counterpart to the sparse models: every predictor, tent-aggregated and heavily shrunk.

    y_t = mu_t + x_t' theta + sigma s_t e_t,    theta ~ N(0, sigma^2 signal / p I),    mu_t a random walk

First releases of the predictors are noisier than the revised values that fill the training sample. A model
that leans on a few series takes their noise at face value; this one averages it away. It has a closed form.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bmidas_core.design.align import with_tent_basis
from bmidas_core.design.regression import Design
from bmidas_core.design.turbulence import tame
from bmidas_core.errors import InputError
from bmidas_core.models.protocol import Fit, require_predictors, tamed_terms
from bmidas_core.predictive import Mixture

_DIFFUSE = 1e4
_DRAWS = 500


@dataclass(frozen=True)
class Bridge:
    """`signal` is the prior variance of all predictors' effect over the error's; `drift` and `clip` are robust's.

    The density's scale comes from leave-one-out errors whose weight halves every `half_life` quarters.
    """

    version: ClassVar[int] = 1

    signal: float = 0.4
    drift: float = 0.03
    clip: float = 4.0
    half_life: float = 20.0

    def __post_init__(self) -> None:
        if not (0 < self.signal <= 1e4 and 0 <= self.drift <= 10 and self.clip >= 0 and self.half_life >= 2):
            raise InputError("signal must be positive, drift from 0 to 10, clip not negative and half_life 2 or more")

    def fit(self, design: Design, seed: int) -> Fit:
        design = with_tent_basis(design)
        require_predictors(design)
        tamed, quarters = tame(design, design.y, self.clip), design.clock * design.quarters_per_period
        X, prior = tamed.X, self.signal / tamed.X.shape[1]
        rest = _DIFFUSE + self.drift**2 * np.minimum.outer(quarters, quarters) + np.diag(tamed.turbulence**2)
        covariance = prior * X @ X.T + rest
        precision = np.linalg.inv(covariance[:-1, :-1])
        solved, across = precision @ tamed.y, covariance[-1, :-1]

        weights = 0.5 ** ((quarters[-2] - quarters[:-1]) / self.half_life)
        sigma = np.sqrt(np.average(solved**2 / np.diag(precision), weights=weights))
        scale = sigma * np.sqrt(covariance[-1, -1] - across @ precision @ across)
        mean, freedom = across @ solved, max(5.0, weights.sum() ** 2 / (weights @ weights))

        # Prior draws of the coefficients and the data, corrected by what the data turned out to be.
        rng, theta = np.random.default_rng(seed), prior * solved @ X[:-1]
        draws = np.sqrt(prior) * rng.standard_normal((_DRAWS, X.shape[1]))
        noise = rng.standard_normal((_DRAWS, len(solved))) @ np.linalg.cholesky(rest[:-1, :-1]).T
        draws -= prior * (draws @ X[:-1].T + noise) @ precision @ X[:-1]
        return Fit(
            Mixture.student_t(tamed.y_centre + tamed.y_scale * mean, tamed.y_scale * scale, freedom),
            tamed_terms(design, tamed, theta, theta + sigma * draws),
            diagnostics={"turbulence": float(tamed.turbulence[-1])},
            drift=float(tamed.y_centre + tamed.y_scale * (mean - X[-1] @ theta) - design.y.mean()),
        )
