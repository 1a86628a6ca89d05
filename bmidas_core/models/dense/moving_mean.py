"""A regression with a moving mean and a normal prior, in closed form.

    y_t = mu_t + x_t' theta + sigma s_t e_t,    theta = L g,    g ~ N(0, sigma^2 I),    mu_t a random walk

The matrix L says which combinations of the columns may matter, and how much. s_t is the row's turbulence.

Source: the standard conjugate regression, written as a Gaussian process over the rows.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from bmidas_core.arrays import Floats
from bmidas_core.design.regression import Design
from bmidas_core.design.turbulence import Tamed
from bmidas_core.models.protocol import Fit, tamed_terms
from bmidas_core.predictive import Mixture

_DIFFUSE = 1e4  # a prior variance that says nothing, on the standardised scale
_PERSISTENT_SD = 0.7  # wide enough for an AR coefficient near one
_PERSISTENT_ODDS = 0.1  # most targets are growth rates, which the predictors leave little persistence
_DRAWS = 500
_FEWEST_FREEDOM = 5.0


@dataclass(frozen=True, eq=False)
class EffectPrior:
    """Each column of Z has an effect of its own, with these `sds`, and the AR term one with `ar_sd`.

    `shared`, if given, is the coefficients of one more effect that the columns have together.
    """

    sds: Floats
    ar_sd: float
    shared: Floats | None = None


@dataclass(frozen=True, eq=False)
class _Loadings:
    """L: a diagonal, and one more column."""

    own: Floats
    shared: Floats

    def regressors(self, X: Floats) -> Floats:
        return np.column_stack([X * self.own, X @ self.shared])

    def coefficients(self, g: Floats) -> Floats:
        return g[..., :-1] * self.own + g[..., -1:] * self.shared


def fit_moving_mean(design: Design, tamed: Tamed, prior: EffectPrior, drift: float, half_life: float, seed: int) -> Fit:
    """`drift` is the mean's step in a quarter, in error scales.

    The density's scale comes from leave-one-out errors whose weight halves every `half_life` quarters.
    """
    quarters = design.clock * design.quarters_per_period
    rest = _DIFFUSE + drift**2 * np.minimum.outer(quarters, quarters) + np.diag(tamed.turbulence**2)
    loadings = _loadings(design, tamed, prior, rest)
    R = loadings.regressors(tamed.X)
    covariance = R @ R.T + rest
    precision = np.linalg.inv(covariance[:-1, :-1])
    solved, across = precision @ tamed.y, covariance[-1, :-1]

    weights = 0.5 ** ((quarters[-2] - quarters[:-1]) / half_life)
    sigma = np.sqrt(np.average(solved**2 / np.diag(precision), weights=weights))
    scale = sigma * np.sqrt(covariance[-1, -1] - across @ precision @ across)
    mean, freedom = across @ solved, max(_FEWEST_FREEDOM, weights.sum() ** 2 / (weights @ weights))

    # Prior draws of the coefficients and the data, corrected by what the data turned out to be.
    rng, theta = np.random.default_rng(seed), loadings.coefficients(solved @ R[:-1])
    draws = rng.standard_normal((_DRAWS, R.shape[1]))
    noise = rng.standard_normal((_DRAWS, len(solved))) @ np.linalg.cholesky(rest[:-1, :-1]).T
    draws -= (draws @ R[:-1].T + noise) @ precision @ R[:-1]
    return Fit(
        Mixture.student_t(tamed.y_centre + tamed.y_scale * mean, tamed.y_scale * scale, freedom),
        tamed_terms(design, tamed, theta, theta + sigma * loadings.coefficients(draws)),
        diagnostics={"turbulence": float(tamed.turbulence[-1])},
        drift=float(tamed.y_centre + tamed.y_scale * (mean - tamed.X[-1] @ theta) - design.y.mean()),
        fitted=tamed.y_centre + tamed.y_scale * (tamed.y - tamed.turbulence[:-1] ** 2 * solved),
    )


def _loadings(design: Design, tamed: Tamed, prior: EffectPrior, rest: Floats) -> _Loadings:
    """The prior, overruled where the training rows speak against it.

    The predictors are shrunk further as their having any effect becomes less likely than not. The AR term is
    set free as a persistent target becomes more likely than not. Several AR lags, being asked for, are always free.
    """
    columns = len(prior.sds)
    unpenalised = np.full(design.unpenalised.shape[1], np.sqrt(_DIFFUSE))
    if np.count_nonzero(~design.known_ahead) == 1:
        unpenalised[0] = prior.ar_sd
    shared = np.zeros(columns) if prior.shared is None else prior.shared

    Z, W = tamed.X[:-1, :columns], tamed.X[:-1, columns:]
    base = rest[:-1, :-1] + (W * unpenalised**2) @ W.T
    effects = (Z * prior.sds**2) @ Z.T + np.outer(Z @ shared, Z @ shared)
    persistence = _PERSISTENT_SD**2 * np.outer(W[:, 0], W[:, 0])
    evidence = [[_log_evidence(base + a * effects + b * persistence, tamed.y) for b in (0, 1)] for a in (0, 1)]
    probability = special.softmax(np.array(evidence) + np.log([1, _PERSISTENT_ODDS]))

    trust, freed = min(1.0, 2 * probability[1].sum()), max(0.0, 2 * probability[:, 1].sum() - 1)
    unpenalised[0] = np.hypot(unpenalised[0], freed * _PERSISTENT_SD)
    return _Loadings(np.append(trust * prior.sds, unpenalised), np.append(trust * shared, np.zeros(len(unpenalised))))


def _log_evidence(covariance: Floats, y: Floats) -> float:
    """Of y ~ N(0, sigma^2 covariance) under Jeffreys' prior on sigma, up to a constant. The mean takes one freedom."""
    factor = np.linalg.cholesky(covariance)
    whitened = linalg.solve_triangular(factor, y, lower=True, check_finite=False)
    return float(-np.log(np.diag(factor)).sum() - (len(y) - 1) / 2 * np.log(whitened @ whitened))
