"""The kernels draw from the stated posterior: quadrature, a joint-distribution test, and the NumPy twin."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

from bmidas_core import sample
from bmidas_core.samplers.chain import Chain, make_prior
from bmidas_core.samplers.problem import kernel_data
from bmidas_core.samplers.state import LOG_ODDS, SIGMA2, Prior
from bmidas_core.testing.twin import twin_sample
from exact_answers import assert_mean, by_quadrature, problem

# Pairs take the kernels' fast path; more columns than rows take the dense kernel's residual form.
SHAPES = {
    "pairs": ([2, 2, 2], 30),
    "unequal": ([1, 3, 1], 30),
    "wide": ([4, 5], 7),
    "two-vectors": ([1, 2, 3] * 5, 7),
    "wide-pairs": ([2] * 5, 7),
}


@pytest.mark.parametrize("shape", ["pairs", "unequal", "wide"])
@pytest.mark.parametrize(
    ("spike", "tuning", "swaps"),
    [(1, "hyperprior", 1), (1, "hyperprior", 0), (1, "mcem", 0), (0, "hyperprior", 1), (0, "mcem", 0)],
)
def test_posterior_matches_quadrature(shape, spike, tuning, swaps):
    Z, y, sizes = problem(*SHAPES[shape])
    z_new, lambda2 = Z[0] - Z[1], np.linspace(2, 9, len(sizes))
    data, rotation = kernel_data(Z, y, z_new, sizes, len(y) - 1, swaps=swaps)
    prior = make_prior(data, spike, tuning, 0.2)
    chain = Chain(data, prior, spike, np.random.default_rng(0))
    chain.state.omega[: len(sizes)] = np.log(lambda2) / 2
    chain.run(1, 1, 500)
    record = chain.run(60_000, 1, 8)

    theta, sigma2, inclusion = np.split(by_quadrature(Z, y, sizes, prior, spike, lambda2), [sum(sizes), sum(sizes) + 1])
    assert_mean(rotation.back(record.theta), theta)
    assert_mean(record.sigma2, sigma2)
    assert_mean(record.forecast, z_new @ theta)
    if spike:
        assert ((inclusion > 0.1) & (inclusion < 0.9)).any(), "the problem must leave some group in doubt"
        assert_mean(record.inclusion, inclusion)
        assert_mean((record.theta[:, data.starts[:-1]] != 0) * 1.0, inclusion)


@pytest.mark.parametrize(
    ("shape", "spike", "rate"),
    [
        *itertools.product(["pairs", "unequal", "wide-pairs"], [True, False], [0.3, 0.0]),
        ("two-vectors", True, 0.3),
    ],
)
def test_geweke_joint_distribution(shape, spike, rate):
    """Start at the prior, alternate data given parameters with sweeps: the result is still the prior."""
    Z, y, sizes = problem(SHAPES[shape][0], 7)
    rng, groups, trials = np.random.default_rng(2), len(sizes), 5000
    data, _ = kernel_data(Z, y, Z[0], sizes, len(y), swaps=rate > 0)
    chain = Chain(data, Prior(3.0, 2.0, 1.5, rate, False), spike, rng)
    state, columns = chain.state, data.columns[:, : len(y)]

    if spike and rate:
        chain.listed = chain.listed.focused(np.linspace(0.3, 1, groups), np.full(groups, 0.5 / groups), 1.5)

    def draw_prior():
        lambda2 = rng.exponential(1 / rate, groups) if rate else np.ones(groups)
        state.tau2[:groups] = rng.gamma((sizes + 1) / 2, 2 / lambda2)
        pi0 = rng.beta(1.5, 1)
        state.included[:groups] = rng.random(groups) > pi0 * spike
        state.scalars[[SIGMA2, LOG_ODDS]] = 2 / rng.gamma(3), np.log((1 - pi0) / pi0)
        spread = np.sqrt(state.scalars[SIGMA2] * state.tau2[:groups]) * state.included[:groups]
        state.theta[:] = np.repeat(spread, sizes) * rng.normal(size=sum(sizes))

    def draw_data():
        data.y[: len(y)] = state.theta @ columns + np.sqrt(state.scalars[SIGMA2]) * rng.normal(size=len(y))
        data.zy[: sum(sizes)] = data.columns @ data.y

    def summary():
        sigma2, residual = state.scalars[SIGMA2], data.y[: len(y)] - state.theta @ columns
        scales = (state.tau2 * state.included)[:2]
        shared = [sigma2, residual @ residual / sigma2, state.included.sum(), state.scalars[LOG_ODDS] * spike]
        return [*shared, *scales, state.theta[0], state.theta[-1], state.theta @ state.theta / sigma2]

    before, after = [], []
    for _ in range(trials):
        draw_prior()
        draw_data()
        before.append(summary())
        draw_prior()
        for _ in range(3):
            draw_data()
            chain.run(1, 1, 4)
        after.append(summary())
    assert stats.ks_2samp(before, after, method="asymp").pvalue.min() > 1e-4


@pytest.mark.parametrize("spike", [True, False])
def test_kernel_agrees_with_numpy_twin(spike):
    Z, y, sizes = problem([2, 1, 3], 40)
    draws = sample(Z, y, sizes, spike=spike, sweeps=200_000, thin=4, seed=0, penalty_rate=0.2)
    prior = Prior(0.001, 0.001, 4 / 3 * 3 ** (4 / 3), 0.2, False)
    theta, sigma2, _ = twin_sample(Z, y, sizes, 39, prior, spike, 15_000, np.random.default_rng(0))
    ours = np.column_stack([draws.theta, draws.theta**2, draws.sigma2])
    assert_mean(np.column_stack([theta, theta**2, sigma2])[500:], ours.mean(0), slack=2e-3)


@pytest.mark.parametrize("spike", [True, False])
def test_tuning_finds_the_marginal_likelihood_maximum(spike):
    """Stochastic approximation, its twin and Monte Carlo EM against a grid search, for one strong group."""
    rng = np.random.default_rng(3)
    Z = stats.zscore(rng.normal(size=(80, 2)))
    y = stats.zscore(Z @ [0.8, -0.5] + rng.normal(size=80))
    tau2, lambda2 = np.geomspace(1e-4, 1e3, 600), np.geomspace(1, 30, 800)
    precision = Z.T @ Z + np.eye(2) / tau2[:, None, None]
    squares = y @ y - np.linalg.solve(precision, Z.T @ y) @ (Z.T @ y)
    likelihood = -np.linalg.slogdet(precision)[1] / 2 - np.log(tau2) - 39.501 * np.log(0.001 + squares / 2)
    weights = stats.gamma.logpdf(tau2, 1.5, scale=2 / lambda2[:, None]) + np.log(tau2)
    best = lambda2[special.logsumexp(likelihood + weights, axis=1).argmax()]

    for tuning in ("sa", "mcem"):
        found = sample(Z, y, [2], spike=spike, tuning=tuning, sweeps=1_500_000, thin=1000, seed=0).penalties
        assert found[-1, 0] == pytest.approx(best, rel=0.1)
    twin = twin_sample(Z, y, np.array([2]), 79, Prior(0.001, 0.001, 2, 0, True), spike, 8000, rng)[2]
    assert twin[-2000:].mean() == pytest.approx(best, rel=0.15)
