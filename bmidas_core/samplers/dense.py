"""BMIDAS-AGL: the adaptive group lasso.

    theta_j | tau_j^2, sigma^2 ~ N(0, sigma^2 tau_j^2 I),  tau_j^2 ~ Gamma((g_j + 1) / 2, rate lambda_j^2 / 2)

Only the scan over theta is sequential. Variates are drawn in batches around it, so that the divisions and
roots run in loops that vectorise. The scan keeps Z'(y - Z theta) current from the Gram matrix or, when
columns outnumber rows, the shorter residual.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from bmidas_core.arrays import Floats
from bmidas_core.samplers.adaptation import adapt_penalties
from bmidas_core.samplers.batches import exp, fill_chi_squared, fill_normal, fill_uniform
from bmidas_core.samplers.compiled import kernel, step
from bmidas_core.samplers.jumps import Jumps, jump
from bmidas_core.samplers.state import SIGMA2, Data, Prior, Record, State, padded
from bmidas_core.samplers.steps import (
    dot,
    keep_draw,
    penalty_given_scale,
    refresh,
    slab_scale,
    spread_over_columns,
    subtract,
    subtract_pair,
    sum_over_groups,
)


class DenseScratch(NamedTuple):
    # By column. In the scan a coefficient changes by gain * Z_i'(y - Z theta) + shift.
    gain: Floats
    shift: Floats
    squared: Floats
    # By group.
    length: Floats  # |theta_j|^2
    lambda2: Floats
    normal: Floats
    uniform: Floats

    @classmethod
    def empty(cls, data: Data) -> "DenseScratch":
        return cls(*padded(3, len(data.norms)), *padded(4, len(data.starts) - 1))


@kernel
def advance(
    data: Data,
    prior: Prior,
    state: State,
    work: DenseScratch,
    jumps: Jumps,
    record: Record,
    kept: int,
    thin: int,
    rng: Generator,
) -> None:
    """Fill `record`: each of its blocks is `kept` times `thin` sweeps."""
    wide = len(data.zy) > len(data.y)
    total = dot(data.y, data.y)
    stale = True
    for block in range(len(record.sigma2)):
        for _ in range(kept):
            for _ in range(thin):
                if stale and wide:
                    refresh(state.residual, data.y, data.columns, state.theta)
                elif stale:
                    refresh(state.correlation, data.zy, data.gram, state.theta)
                if jumps.chance > 0.0 and rng.random() < jumps.chance:
                    jump(data, prior, state, jumps, wide, rng)
                _prepare_scan(data, state, work, rng)
                if wide:
                    _scan_residual(data, state, work)
                    squares = dot(state.residual, state.residual)
                else:
                    _scan_gram(data, state, work)
                    squares = total - dot(state.theta, data.zy) - dot(state.theta, state.correlation)
                _update_scales(data, prior, state, work, squares, rng)
                stale = prior.adapt and adapt_penalties(data, state, rng)
                # Every sweep counts: draws of theta are cheap to average and nearly as good as their means.
                record.forecast[block] += dot(data.z_new, state.theta) / (kept * thin)
            record.mean_sigma2[block] += state.scalars[SIGMA2] / kept
        keep_draw(state, record, block)
        stale = True


@step
def _prepare_scan(data: Data, state: State, work: DenseScratch, rng: Generator) -> None:
    gain, shift = work.gain, work.shift
    spread_over_columns(data, state.tau2, gain)
    fill_normal(rng, shift)
    sigma2 = state.scalars[SIGMA2]
    for i in range(len(state.theta)):
        shrink = 1.0 / (1.0 + gain[i] * data.norms[i])
        gain[i] *= shrink
        shift[i] = shift[i] * math.sqrt(gain[i] * sigma2) - shrink * state.theta[i]


@step
def _scan_gram(data: Data, state: State, work: DenseScratch) -> None:
    # Columns go in pairs whatever their groups; the Gram matrix carries the first's change to the second.
    gain, shift, correlation = work.gain, work.shift, state.correlation
    size = len(state.theta)
    for i in range(0, size - 1, 2):
        first = gain[i] * correlation[i] + shift[i]
        second = gain[i + 1] * (correlation[i + 1] - data.gram[i, i + 1] * first) + shift[i + 1]
        subtract_pair(correlation, data.gram, i, first, second)
        state.theta[i] += first
        state.theta[i + 1] += second
    if size & 1:
        last = gain[size - 1] * correlation[size - 1] + shift[size - 1]
        subtract(correlation, data.gram, size - 1, last)
        state.theta[size - 1] += last


@step
def _scan_residual(data: Data, state: State, work: DenseScratch) -> None:
    """Four columns at a time: one pass applies the last four's changes and reads off the next four's correlations."""
    gain, shift, residual, columns, gram = work.gain, work.shift, state.residual, data.columns, data.gram
    size = len(state.theta)
    a, b, c, d, last = 0.0, 0.0, 0.0, 0.0, 0
    for i in range(0, size - 3, 4):
        old_a, old_b, old_c, old_d = columns[last], columns[last + 1], columns[last + 2], columns[last + 3]
        new_a, new_b, new_c, new_d = columns[i], columns[i + 1], columns[i + 2], columns[i + 3]
        on_a, on_b, on_c, on_d = 0.0, 0.0, 0.0, 0.0
        for t in range(len(residual)):
            error = residual[t] - a * old_a[t] - b * old_b[t] - c * old_c[t] - d * old_d[t]
            residual[t] = error
            on_a += new_a[t] * error
            on_b += new_b[t] * error
            on_c += new_c[t] * error
            on_d += new_d[t] * error
        a = gain[i] * on_a + shift[i]
        b = gain[i + 1] * (on_b - gram[i, i + 1] * a) + shift[i + 1]
        c = gain[i + 2] * (on_c - gram[i, i + 2] * a - gram[i + 1, i + 2] * b) + shift[i + 2]
        d = gain[i + 3] * (on_d - gram[i, i + 3] * a - gram[i + 1, i + 3] * b - gram[i + 2, i + 3] * c) + shift[i + 3]
        state.theta[i] += a
        state.theta[i + 1] += b
        state.theta[i + 2] += c
        state.theta[i + 3] += d
        last = i
    subtract_pair(residual, columns, last, a, b)
    subtract_pair(residual, columns, last + 2, c, d)
    for i in range(size - size % 4, size):
        change = gain[i] * dot(columns[i], residual) + shift[i]
        subtract(residual, columns, i, change)
        state.theta[i] += change


@step
def _update_scales(data: Data, prior: Prior, state: State, work: DenseScratch, squares: float, rng: Generator) -> None:
    """Draw sigma^2, then lambda^2 if it has a prior, then tau^2."""
    tau2, groups = state.tau2, len(state.tau2)
    squared, length, lambda2, normal, uniform = work.squared, work.length, work.lambda2, work.normal, work.uniform
    for i in range(len(state.theta)):
        squared[i] = state.theta[i] ** 2
    sum_over_groups(data, squared, length)
    for j in range(groups):
        squares += length[j] / tau2[j]
    shape = prior.shape + 0.5 * (data.freedom + len(state.theta))
    state.scalars[SIGMA2] = (prior.scale + 0.5 * squares) / rng.standard_gamma(shape)
    precision = 1.0 / state.scalars[SIGMA2]
    if prior.penalty_rate > 0.0:
        fill_chi_squared(rng, lambda2, data.starts, data.smallest, 3)
        for j in range(groups):
            lambda2[j] = penalty_given_scale(lambda2[j], tau2[j], prior.penalty_rate)
    else:
        for j in range(groups):
            lambda2[j] = exp(2.0 * state.omega[j])
    fill_normal(rng, normal)
    fill_uniform(rng, uniform)
    for j in range(groups):
        tau2[j] = slab_scale(length[j] * precision, lambda2[j], normal[j], uniform[j])
    for j in range(groups):
        state.penalised_scale[j] = lambda2[j] * tau2[j]
        state.penalised_total[j] += state.penalised_scale[j]
