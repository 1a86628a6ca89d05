"""The samplers in plain NumPy, conditional by conditional.

They share no code with the kernels and none of their shortcuts. Tests compare the two, and the benchmark
times them. Z and y are taken as already centred and scaled.
"""

import numpy as np
from scipy.special import betaln, expit, softmax

from bmidas_core.arrays import Bools, Floats, Ints
from bmidas_core.samplers.robust import Errors
from bmidas_core.samplers.state import Prior


def twin_sample(
    Z: Floats,
    y: Floats,
    sizes: Ints,
    freedom: float,
    prior: Prior,
    spike: bool,
    sweeps: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats, Floats]:
    """The paper's Gibbs sampler (section 5.1). Draws of theta, sigma^2 and lambda^2, one a sweep."""
    groups = np.split(np.arange(Z.shape[1]), np.cumsum(sizes)[:-1])
    blocks = [Z[:, group] for group in groups]
    theta, residual, sigma2, pi0 = np.zeros(Z.shape[1]), y.copy(), 1.0, 0.5
    tau2, lambda2, restarts = np.ones(len(sizes)), np.ones(len(sizes)), 0
    draws = []
    for sweep in range(1, sweeps + 1):
        for j, (group, block) in enumerate(zip(groups, blocks, strict=True)):
            residual += block @ theta[group]
            root = np.linalg.cholesky(block.T @ block + np.eye(len(group)) / tau2[j])
            half = np.linalg.solve(root, block.T @ residual)
            evidence = half @ half / (2 * sigma2) - np.log(np.diag(root)).sum() - len(group) / 2 * np.log(tau2[j])
            theta[group] = 0.0
            if not spike or rng.random() < expit(evidence + np.log((1 - pi0) / pi0)):
                theta[group] = np.linalg.solve(root.T, half + np.sqrt(sigma2) * rng.standard_normal(len(group)))
            residual -= block @ theta[group]
        length = np.array([theta[group] @ theta[group] for group in groups])
        inside = length > 0
        tau2 = rng.gamma((sizes + 1) / 2, 2 / lambda2)
        tau2[inside] = 1 / rng.wald(np.sqrt(lambda2[inside] * sigma2 / length[inside]), lambda2[inside])
        squares = residual @ residual + np.sum(length / tau2)
        sigma2 = (prior.scale + squares / 2) / rng.gamma(prior.shape + (freedom + sizes[inside].sum()) / 2)
        pi0 = min(rng.beta(np.sum(~inside) + prior.spike_weight, inside.sum() + 1), 1 - 1e-16)
        if prior.penalty_rate:
            lambda2 = rng.gamma((sizes + 1) / 2 + 1, 1 / (tau2 / 2 + prior.penalty_rate))
        elif prior.adapt:
            omega, jump = np.log(lambda2) / 2, sweep**-0.8 * (sizes + 1 - lambda2 * tau2)
            bounded = np.clip(omega + jump, max(-restarts - 1, -5), restarts + 1)
            if np.any(bounded != omega + jump) or np.abs(jump).max() > 1 + 2 * sweep**-0.1:
                jump = np.where(bounded != omega + jump, rng.random(len(sizes)) * (bounded - omega), 0)
                theta, residual, restarts = np.zeros(len(theta)), y.copy(), restarts + 1
                tau2 = rng.gamma((sizes + 1) / 2, 2 * np.exp(-2 * (omega + jump)))
            lambda2 = np.exp(2 * (omega + jump))
        draws.append((theta.copy(), sigma2, lambda2))
    thetas, variances, penalties = map(np.array, zip(*draws, strict=True))
    return thetas, variances, penalties


def twin_collapsed(
    Z: Floats, y: Floats, sizes: Ints, freedom: float, prior: Prior, sweeps: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """AGL-SS with theta integrated out of the choice of groups. Draws of theta and sigma^2, one a sweep."""
    inside, tau2, sigma2, draws = np.zeros(len(sizes), bool), np.ones(len(sizes)), 1.0, []
    for _ in range(sweeps):
        inside, tau2 = _refill_seats(Z, y, np.eye(len(y)), sizes, inside, tau2, sigma2, prior, rng)
        theta = _regression_draw(Z, y, np.ones(len(y)) / sigma2, sigma2 * np.repeat(tau2 * inside, sizes), rng)
        tau2, penalty = _slab_scales(theta, sizes, inside, tau2, sigma2, prior, rng)
        squares = np.sum((y - Z @ theta) ** 2) + penalty
        sigma2 = (prior.scale + squares / 2) / rng.gamma(prior.shape + (freedom + sizes[inside].sum()) / 2)
        draws.append((theta, sigma2))
    thetas, variances = map(np.array, zip(*draws, strict=True))
    return thetas, variances


def twin_robust(
    Z: Floats,
    unpenalised: Floats,
    y: Floats,
    weights: Floats,
    sizes: Ints,
    prior: Prior,
    errors: Errors,
    sweeps: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """The robust model with every feature on. Draws of (theta, rho, the last mu) and of the last squared scale."""
    periods, seen = len(y), weights > 0
    free, steps = np.column_stack([unpenalised, np.ones(periods)]), np.tri(periods)[:, 1:]
    lags = np.abs(np.subtract.outer(np.arange(periods), np.arange(periods)))
    h_root = np.linalg.cholesky(errors.persistence**lags * errors.volatility**2 / (1 - errors.persistence**2))
    inside, tau2, sigma2 = np.zeros(len(sizes), bool), np.ones(len(sizes)), 1.0
    h, kappa, draws, X = np.zeros(periods), np.ones(periods), [], np.column_stack([Z, free, steps])
    for _ in range(sweeps):
        precision = weights * np.exp(-h) / kappa
        shared = errors.diffuse / sigma2 * free @ free.T + errors.drift**2 * steps @ steps.T
        covariance = shared[seen][:, seen] + np.diag(1 / precision[seen])
        inside, tau2 = _refill_seats(Z[seen], y[seen], covariance, sizes, inside, tau2, sigma2, prior, rng)
        variances = [
            sigma2 * np.repeat(tau2 * inside, sizes),
            np.full(free.shape[1], errors.diffuse),
            np.full(periods - 1, sigma2 * errors.drift**2),
        ]
        everything = _regression_draw(X, y, precision / sigma2, np.concatenate(variances), rng)
        theta, rho, mean_steps = np.split(everything, [Z.shape[1], Z.shape[1] + free.shape[1]])
        tau2, penalty = _slab_scales(theta, sizes, inside, tau2, sigma2, prior, rng)
        squares = weights * (y - X @ everything) ** 2
        total = np.sum(squares * np.exp(-h) / kappa) + penalty + mean_steps @ mean_steps / errors.drift**2
        terms = seen.sum() + sizes[inside].sum() + periods - 1
        sigma2 = (prior.scale + total / 2) / rng.gamma(prior.shape + terms / 2)
        kappa = (errors.freedom + squares * np.exp(-h) / sigma2) / rng.chisquare(errors.freedom + seen)
        # A Metropolis step whose proposal keeps h's prior.
        proposal = 0.8 * h + 0.6 * h_root @ rng.standard_normal(periods)
        misfit = seen * (proposal - h) + squares / (sigma2 * kappa) * (np.exp(-proposal) - np.exp(-h))
        h = proposal if rng.exponential() > misfit.sum() / 2 else h
        draws.append((np.concatenate([theta, rho[:-1], [rho[-1] + mean_steps.sum()]]), sigma2 * np.exp(h[-1])))
    coefficients, scales = map(np.array, zip(*draws, strict=True))
    return coefficients, scales


def _refill_seats(
    Z: Floats,
    y: Floats,
    covariance: Floats,
    sizes: Ints,
    inside: Bools,
    tau2: Floats,
    sigma2: float,
    prior: Prior,
    rng: np.random.Generator,
) -> tuple[Bools, Floats]:
    """Seat the included groups among Poisson(1) empty seats, and draw each seat's group afresh from all."""
    groups = len(sizes)
    tau2 = np.where(inside, tau2, rng.gamma((sizes + 1) / 2, 2 * prior.penalty_rate / rng.exponential(size=groups)))
    choices = np.vstack([np.eye(groups, dtype=bool), np.zeros(groups, bool)])
    for seat in rng.permutation(np.append(np.flatnonzero(inside), np.full(rng.poisson(1), groups))):
        others = inside & ~choices[seat]
        sets = others | choices[np.append(~others, True)]
        covariances = covariance + (Z * np.repeat(sets * tau2, sizes, axis=1)[:, None]) @ Z.T
        misfit = np.linalg.slogdet(covariances)[1] + np.linalg.solve(covariances, y[:, None])[..., 0] @ y / sigma2
        counts = sets.sum(axis=1)
        inside = rng.choice(sets, p=softmax(betaln(prior.spike_weight + groups - counts, 1 + counts) - misfit / 2))
    return inside, tau2


def _regression_draw(X: Floats, y: Floats, precision: Floats, variances: Floats, rng: np.random.Generator) -> Floats:
    """Coefficients with independent normal priors, whose variances may be zero."""
    scaled = X * np.sqrt(variances)
    root = np.linalg.cholesky(scaled.T * precision @ scaled + np.eye(len(variances)))
    half = np.linalg.solve(root, scaled.T @ (precision * y)) + rng.standard_normal(len(variances))
    return np.sqrt(variances) * np.linalg.solve(root.T, half)


def _slab_scales(
    theta: Floats, sizes: Ints, inside: Bools, tau2: Floats, sigma2: float, prior: Prior, rng: np.random.Generator
) -> tuple[Floats, float]:
    """tau^2 by way of lambda^2, and the sum of |theta_j|^2 / tau_j^2."""
    length, tau2 = np.add.reduceat(theta**2, np.cumsum(sizes) - sizes)[inside], tau2.copy()
    lambda2 = rng.gamma((sizes[inside] + 3) / 2, 1 / (tau2[inside] / 2 + prior.penalty_rate))
    tau2[inside] = 1 / rng.wald(np.sqrt(lambda2 * sigma2 / length), lambda2)
    return tau2, float(np.sum(length / tau2[inside]))
