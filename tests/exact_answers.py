"""Small regressions whose posterior is known without sampling."""

import itertools

import numpy as np
from scipy import special, stats

from bmidas_core.samplers.diagnostics import convergence


def problem(sizes, rows, seed=1):
    rng = np.random.default_rng(seed)
    Z = rng.normal(size=(rows, sum(sizes))) + 1.2 * rng.normal(size=(rows, 1))
    y = 0.45 * Z[:, 0] + rng.normal(size=rows)
    return (Z - Z.mean(0)) / Z.std(0), (y - y.mean()) / y.std(), np.array(sizes)


def by_quadrature(Z, y, sizes, prior, spike, lambda2=None, grid=(-11, 9, 36)):
    """Sum over every set of groups and a grid of each tau^2; theta and sigma^2 integrate in closed form."""
    grid = np.exp(np.linspace(*grid))
    moments, logs = [], []
    for inside in itertools.product((False, True) if spike else (True,), repeat=len(sizes)):
        inside = np.array(inside)
        used, count = np.repeat(inside, sizes), inside.sum()
        tau2 = np.array(list(itertools.product(grid, repeat=count))).reshape(len(grid) ** count, count)
        shape = (sizes[inside] + 1) / 2
        if prior.penalty_rate:
            density = stats.betaprime.logpdf(tau2, shape, 1, scale=2 * prior.penalty_rate)
        else:
            density = stats.gamma.logpdf(tau2, shape, scale=2 / lambda2[inside])
        variances = np.repeat(tau2, sizes[inside], axis=1)
        precision = Z[:, used].T @ Z[:, used] + np.eye(used.sum()) / variances[:, None]
        theta = np.zeros((len(tau2), len(used)))
        theta[:, used] = np.linalg.solve(precision, Z[:, used].T @ y)
        a, b = prior.shape + (len(y) - 1) / 2, prior.scale + (y @ y - theta @ Z.T @ y) / 2
        logs.append(
            (density + np.log(tau2 * np.log(grid[1] / grid[0]))).sum(1)
            - (np.linalg.slogdet(precision)[1] + np.log(variances).sum(1)) / 2
            - a * np.log(b)
            + special.betaln(prior.spike_weight + len(sizes) - count, 1 + count)
        )
        moments.append(np.column_stack([theta, b / (a - 1), np.tile(inside, (len(tau2), 1))]))
    return special.softmax(np.concatenate(logs)) @ np.concatenate(moments)


def assert_mean(draws, expected, slack=1e-3):
    error = convergence(draws.reshape(1, len(draws), -1)).mcse
    assert error.max() < 0.01
    np.testing.assert_array_less(np.abs(draws.mean(0) - expected), 4.5 * error + slack)
