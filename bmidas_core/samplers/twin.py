"""The paper's Gibbs sampler in plain NumPy, conditional by conditional (section 5.1).

It shares no code with the kernels and none of their shortcuts. Tests compare the two, and the benchmark
times them. Z and y are taken as already centred and scaled.
"""

import numpy as np
from scipy.special import expit

from bmidas_core.arrays import Floats, Ints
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
    """Draws of theta, sigma^2 and lambda^2, one a sweep."""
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
