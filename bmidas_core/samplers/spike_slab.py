"""BMIDAS-AGL-SS by the paper's Gibbs sampler: the adaptive group lasso with a spike at zero.

    theta_j | tau_j^2, sigma^2 ~ (1 - pi0) N(0, sigma^2 tau_j^2 I) + pi0 delta_0
    tau_j^2 ~ Gamma((g_j + 1) / 2, rate lambda_j^2 / 2)

Z'(y - Z theta) is kept current from the Gram matrix, so a group that stays out costs O(1). Its tau^2 is a
draw from the prior, so everything in its Bayes factor but that vector is computed ahead of the scan, in
loops that vectorise.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from bmidas_core.arrays import Floats
from bmidas_core.samplers.adaptation import adapt_penalties
from bmidas_core.samplers.batches import exp, fill_chi_squared, fill_exponential, log
from bmidas_core.samplers.compiled import kernel, step
from bmidas_core.samplers.state import LOG_ODDS, SIGMA2, Data, Prior, Record, State, padded
from bmidas_core.samplers.steps import (
    chi_squared,
    dot,
    keep_draw,
    penalty_given_scale,
    refresh,
    slab_scale,
    slab_scale_from_prior,
    spike_log_odds,
    spread_over_columns,
    subtract,
    subtract_pair,
    sum_over_groups,
)


class Scratch(NamedTuple):
    # By column.
    variance: Floats  # of the coefficient in the slab, over sigma^2
    inflation: Floats  # 1 + tau^2 z'z
    change: Floats
    column_explained: Floats
    column_effect: Floats
    # By group.
    fresh_tau2: Floats
    hurdle: Floats  # the log odds against the slab before the data's signal
    luck: Floats  # an exponential variate for the Metropolis step
    explained: Floats
    effect: Floats  # on the forecast

    @classmethod
    def empty(cls, data: Data) -> "Scratch":
        return cls(*padded(5, len(data.norms)), *padded(5, len(data.starts) - 1))


@kernel
def advance(
    data: Data, prior: Prior, state: State, work: Scratch, record: Record, kept: int, thin: int, rng: Generator
) -> None:
    """Fill `record`: each of its blocks is `kept` times `thin` sweeps."""
    total = dot(data.y, data.y)
    stale = True
    for block in range(len(record.sigma2)):
        for _ in range(kept):
            for sweep in range(thin):
                if stale:
                    refresh(state.correlation, data.zy, data.gram, state.theta)
                _prepare_scan(data, prior, state, work, rng)
                if sweep == thin - 1:
                    _average(data, state, work, record, block, 1.0 / kept)
                _scan(data, prior, state, work, rng)
                _update_variance_and_odds(data, prior, state, total, rng)
                stale = prior.adapt and adapt_penalties(data, state, rng)
        keep_draw(state, record, block)
        stale = True


@step
def _draw_group(data: Data, state: State, work: Scratch, j: int, include: bool, rng: Generator) -> float:
    """Draw theta_j from the slab, or zero it. Returns its squared length."""
    first, end = data.starts[j], data.starts[j + 1]
    change, length = work.change, 0.0
    for i in range(first, end):
        value = 0.0
        if include:
            variance = state.tau2[j] / (1.0 + state.tau2[j] * data.norms[i])
            value = variance * (state.correlation[i] + data.norms[i] * state.theta[i])
            value += math.sqrt(variance * state.scalars[SIGMA2]) * rng.standard_normal()
        change[i] = value - state.theta[i]
        state.theta[i] = value
        length += value * value
    for i in range(first, end - 1, 2):
        subtract_pair(state.correlation, data.gram, i, change[i], change[i + 1])
    if (end - first) & 1:
        subtract(state.correlation, data.gram, end - 1, change[end - 1])
    state.included[j] = include
    return length


@step
def _prepare_scan(data: Data, prior: Prior, state: State, work: Scratch, rng: Generator) -> None:
    """Draw tau^2 for the groups that are out; work out every slab variance and log determinant."""
    tau2, starts, groups = state.tau2, data.starts, len(state.tau2)
    fresh, hurdle, luck = work.fresh_tau2, work.hurdle, work.luck
    variance, inflation = work.variance, work.inflation
    if prior.penalty_rate > 0.0:
        fill_exponential(rng, fresh)
        for j in range(groups):
            fresh[j] = slab_scale_from_prior(fresh[j], starts[j + 1] - starts[j], prior.penalty_rate)
    else:
        fill_chi_squared(rng, state.penalised_scale, starts, data.smallest, 1)
        for j in range(groups):
            fresh[j] = state.penalised_scale[j] * exp(-2.0 * state.omega[j])
    for j in range(groups):
        tau2[j] = tau2[j] if state.included[j] else fresh[j]
    spread_over_columns(data, tau2, variance)
    for i in range(len(data.norms)):
        inflation[i] = 1.0 + variance[i] * data.norms[i]
        variance[i] /= inflation[i]
    if data.pairs:
        for j in range(groups):
            hurdle[j] = inflation[2 * j] * inflation[2 * j + 1]
    else:
        for j in range(groups):
            determinant = 1.0
            for i in range(starts[j], starts[j + 1]):
                determinant *= inflation[i]
            hurdle[j] = min(determinant, 1e300)
    log_odds = state.scalars[LOG_ODDS]
    for j in range(len(hurdle)):
        hurdle[j] = 0.5 * log(max(hurdle[j], 1.0)) - log_odds
    fill_exponential(rng, luck)


@step
def _scan(data: Data, prior: Prior, state: State, work: Scratch, rng: Generator) -> None:
    """Propose to flip each group (Metropolised Gibbs), then redraw theta_j and tau_j^2 if it is in."""
    hierarchical, half_precision = prior.penalty_rate > 0.0, 0.5 / state.scalars[SIGMA2]
    hurdle, luck, variance = work.hurdle, work.luck, work.variance
    correlation, included, pairs = state.correlation, state.included, data.pairs
    for j in range(len(included)):
        was_in = included[j] != 0
        if pairs and not was_in:
            explained = correlation[2 * j] ** 2 * variance[2 * j] + correlation[2 * j + 1] ** 2 * variance[2 * j + 1]
        else:
            explained, i = 0.0, data.starts[j]
            # A while loop, because vectorising a handful of columns costs more than it saves.
            while i < data.starts[j + 1] and explained >= 0.0:
                explained += (correlation[i] + data.norms[i] * state.theta[i]) ** 2 * variance[i]
                i += 1
        evidence = half_precision * explained - hurdle[j]
        if not was_in and luck[j] + evidence < 0.0:
            continue
        include = not was_in or luck[j] < evidence
        length = _draw_group(data, state, work, j, include, rng)
        if hierarchical:
            chi2 = chi_squared(rng, data.starts[j + 1] - data.starts[j] + 3)
            lambda2 = penalty_given_scale(chi2, state.tau2[j], prior.penalty_rate)
        else:
            lambda2 = math.exp(2.0 * state.omega[j])
        if include:
            state.tau2[j] = slab_scale(2.0 * half_precision * length, lambda2, rng.standard_normal(), rng.random())
        state.penalised_scale[j] = lambda2 * state.tau2[j]
    if not (hierarchical or prior.adapt):
        for j in range(len(included)):
            state.penalised_total[j] += state.penalised_scale[j]


@step
def _update_variance_and_odds(data: Data, prior: Prior, state: State, total: float, rng: Generator) -> None:
    groups = len(state.included)
    count, columns, squares = 0, 0, total
    for j in range(groups):
        if state.included[j]:
            count += 1
            for i in range(data.starts[j], data.starts[j + 1]):
                columns += 1
                squares += state.theta[i] * (state.theta[i] / state.tau2[j] - data.zy[i] - state.correlation[i])
    shape = prior.shape + 0.5 * (data.freedom + columns)
    state.scalars[SIGMA2] = (prior.scale + 0.5 * squares) / rng.standard_gamma(shape)
    state.scalars[LOG_ODDS] = spike_log_odds(rng, count, groups, prior.spike_weight)


@step
def _average(data: Data, state: State, work: Scratch, record: Record, block: int, weight: float) -> None:
    """Add each group's probability of being in, and its expected part of the forecast, given the rest."""
    variance, hurdle, explained, effect = work.variance, work.hurdle, work.explained, work.effect
    half_precision, groups, forecast = 0.5 / state.scalars[SIGMA2], len(state.included), 0.0
    for i in range(len(data.norms)):
        signal = state.correlation[i] + data.norms[i] * state.theta[i]
        work.column_explained[i] = signal * signal * variance[i]
        work.column_effect[i] = signal * variance[i] * data.z_new[i]
    sum_over_groups(data, work.column_explained, explained)
    sum_over_groups(data, work.column_effect, effect)
    for j in range(groups):
        probability = 1.0 / (1.0 + exp(hurdle[j] - half_precision * explained[j]))
        record.inclusion[block, j] += weight * probability
        forecast += probability * effect[j]
    record.forecast[block] += weight * forecast
    record.mean_sigma2[block] += weight * state.scalars[SIGMA2]
