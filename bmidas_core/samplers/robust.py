"""AGL-SS with Student-t errors, stochastic volatility and a moving mean, on an unbroken grid of periods.

    y_t = mu_t + rho a_t + z_t' theta + sigma exp(h_t / 2) sqrt(kappa_t / w_t) e_t
    mu_t = mu_{t-1} + sigma drift u_t,    h_t = persistence h_{t-1} + volatility v_t
    kappa_t ~ InvGamma(freedom / 2, freedom / 2),    theta as in AGL-SS under the hyperprior

w_t is a known weight, zero where y_t is not observed. The rows' precisions change as the chain runs, so
there is no fixed Gram matrix: the kernel keeps the residual, and factorises each group's block.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from bmidas_core.arrays import Floats, Ints
from bmidas_core.samplers.batches import exp, log
from bmidas_core.samplers.compiled import kernel, step
from bmidas_core.samplers.state import LOG_ODDS, SIGMA2, Prior, Record
from bmidas_core.samplers.steps import (
    chi_squared,
    dot,
    penalty_given_scale,
    pick,
    refresh,
    slab_scale,
    slab_scale_from_prior,
    spike_log_odds,
)


class Rows(NamedTuple):
    """`columns` is Z' and then the AR term. The last of `periods` is the forecast's; rows are padded past it."""

    columns: Floats
    y: Floats
    weights: Floats
    periods: int
    starts: Ints
    partners: Ints
    partner_odds: Floats


class Errors(NamedTuple):
    """A `freedom`, `volatility` or `drift` of zero turns that feature off.

    rho and the first mu have the prior variance `diffuse`.
    """

    freedom: float
    volatility: float
    persistence: float
    drift: float
    diffuse: float


class Latent(NamedTuple):
    theta: Floats  # then rho
    included: Ints
    tau2: Floats
    scalars: Floats
    mu: Floats
    h: Floats
    kappa: Floats
    precision: Floats  # of each row's error, times sigma^2
    residual: Floats
    weighted: Floats  # columns times precision
    blocks: Floats  # each group's Z_j' W Z_j, one row a column
    factors: Floats  # working space: two Cholesky factors, each with its solved signal as a last row
    work: Floats


@kernel
def advance(
    rows: Rows, prior: Prior, errors: Errors, state: Latent, record: Record, kept: int, thin: int, rng: Generator
) -> None:
    """Each block is `kept` updates of the errors' scales and the mean, with `thin` sweeps over theta before each."""
    last, size = rows.periods - 1, len(state.theta)
    for block in range(len(record.sigma2)):
        refresh(state.residual, rows.y, rows.columns, state.theta)
        for t in range(rows.periods):
            state.residual[t] -= state.mu[t]
        for _ in range(kept):
            _weigh(rows, state)
            for _ in range(thin):
                _scan(rows, prior, state, record.inclusion[block], 1.0 / (kept * thin), rng)
                _swap(rows, prior, state, rng)
                _update_ar(rows, errors, state, rng)
                _update_variance(rows, prior, errors, state, rng)
                # With y zero in the forecast's row, its residual is minus the forecast.
                record.forecast[block] += (rows.y[last] - state.residual[last]) / (kept * thin)
            _update_mean(rows, errors, state, rng)
            _update_scales(rows, errors, state, rng)
            record.mean_sigma2[block] += state.scalars[SIGMA2] * math.exp(state.h[last]) / kept
        for i in range(size):
            record.theta[block, i] = state.theta[i]
        record.theta[block, size] = state.mu[last]
        record.sigma2[block] = state.scalars[SIGMA2] * math.exp(state.h[last])


@step
def _weigh(rows: Rows, state: Latent) -> None:
    for t in range(rows.periods):
        state.precision[t] = rows.weights[t] * exp(-state.h[t]) / state.kappa[t]
    for i in range(len(state.theta)):
        for t in range(len(state.precision)):
            state.weighted[i, t] = rows.columns[i, t] * state.precision[t]
    for j in range(len(state.included)):
        first = rows.starts[j]
        for i in range(first, rows.starts[j + 1]):
            for k in range(first, i + 1):
                state.blocks[i, k - first] = dot(state.weighted[i], rows.columns[k])


@step
def _set_coefficient(rows: Rows, state: Latent, i: int, value: float) -> None:
    change, column = value - state.theta[i], rows.columns[i]
    for t in range(len(state.residual)):
        state.residual[t] -= change * column[t]
    state.theta[i] = value


@step
def _take_out(rows: Rows, state: Latent, j: int) -> None:
    for i in range(rows.starts[j], rows.starts[j + 1]):
        _set_coefficient(rows, state, i, 0.0)
    state.included[j] = 0


@step
def _log_bayes_factor(rows: Rows, state: Latent, j: int, tau2: float, factor: Floats) -> float:
    """For a group that is out. Leaves the factor of I + tau^2 Z'WZ, and the signal solved with it."""
    first, solved = rows.starts[j], factor[len(factor) - 1]
    explained, determinant = 0.0, 1.0
    for i in range(rows.starts[j + 1] - first):
        signal = dot(state.weighted[first + i], state.residual)
        pivot = 1.0 + tau2 * state.blocks[first + i, i]
        for k in range(i):
            entry = tau2 * state.blocks[first + i, k]
            for m in range(k):
                entry -= factor[i, m] * factor[k, m]
            entry /= factor[k, k]
            factor[i, k] = entry
            pivot -= entry * entry
            signal -= entry * solved[k]
        factor[i, i] = math.sqrt(max(pivot, 1.0))
        solved[i] = signal / factor[i, i]
        explained += solved[i] ** 2
        determinant *= factor[i, i]
    return 0.5 * tau2 * explained / state.scalars[SIGMA2] - log(determinant)


@step
def _put_in(rows: Rows, state: Latent, j: int, tau2: float, factor: Floats, rng: Generator) -> float:
    """Draw theta_j with the factor that its Bayes factor left. Returns its squared length."""
    first, solved, length = rows.starts[j], factor[len(factor) - 1], 0.0
    size, spread = rows.starts[j + 1] - first, math.sqrt(tau2 * state.scalars[SIGMA2])
    for i in range(size - 1, -1, -1):
        value = tau2 * solved[i] + spread * rng.standard_normal()
        for k in range(i + 1, size):
            value -= factor[k, i] * state.theta[first + k]
        _set_coefficient(rows, state, first + i, value / factor[i, i])
        length += state.theta[first + i] ** 2
    state.included[j], state.tau2[j] = 1, tau2
    return length


@step
def _scan(rows: Rows, prior: Prior, state: Latent, inclusion: Floats, share: float, rng: Generator) -> None:
    factor, rate = state.factors[0], prior.penalty_rate
    for j in range(len(state.included)):
        size, tau2 = rows.starts[j + 1] - rows.starts[j], state.tau2[j]
        if state.included[j]:
            _take_out(rows, state, j)
        else:
            tau2 = slab_scale_from_prior(rng.standard_exponential(), size, rate)
        probability = 1.0 / (1.0 + exp(-state.scalars[LOG_ODDS] - _log_bayes_factor(rows, state, j, tau2, factor)))
        inclusion[j] += share * probability
        if rng.random() < probability:
            length = _put_in(rows, state, j, tau2, factor, rng) / state.scalars[SIGMA2]
            lambda2 = penalty_given_scale(chi_squared(rng, size + 3), tau2, rate)
            state.tau2[j] = slab_scale(length, lambda2, rng.standard_normal(), rng.random())


@step
def _swap(rows: Rows, prior: Prior, state: Latent, rng: Generator) -> None:
    """As in AGL-SS: offer an included group's place to a similar one."""
    members, count, tickets = state.work[0], 0, rows.partners.shape[1]
    for j in range(len(state.included)):
        members[count] = j
        count += state.included[j]
    for _ in range(count if tickets else 0):
        seat = pick(rng, count)
        j, ticket = int(members[seat]), pick(rng, tickets)
        k = rows.partners[j, ticket]
        if state.included[k]:
            continue
        size, tau2 = rows.starts[k + 1] - rows.starts[k], state.tau2[j]
        if size != rows.starts[j + 1] - rows.starts[j]:
            tau2 = slab_scale_from_prior(rng.standard_exponential(), size, prior.penalty_rate)
        _take_out(rows, state, j)
        gain = _log_bayes_factor(rows, state, k, tau2, state.factors[1])
        gain -= _log_bayes_factor(rows, state, j, state.tau2[j], state.factors[0])
        moves = rng.standard_exponential() + gain + rows.partner_odds[j, ticket] > 0.0
        members[seat] = k if moves else j
        _put_in(rows, state, k if moves else j, tau2 if moves else state.tau2[j], state.factors[int(moves)], rng)


@step
def _update_ar(rows: Rows, errors: Errors, state: Latent, rng: Generator) -> None:
    i = len(state.theta) - 1
    norm = dot(state.weighted[i], rows.columns[i])
    variance = 1.0 / (norm + state.scalars[SIGMA2] / errors.diffuse)
    mean = variance * (dot(state.weighted[i], state.residual) + norm * state.theta[i])
    _set_coefficient(rows, state, i, mean + math.sqrt(variance * state.scalars[SIGMA2]) * rng.standard_normal())


@step
def _update_variance(rows: Rows, prior: Prior, errors: Errors, state: Latent, rng: Generator) -> None:
    terms, squares = 0, 0.0
    for t in range(rows.periods):
        terms += rows.weights[t] > 0.0
        squares += state.precision[t] * state.residual[t] ** 2
    if errors.drift > 0.0:
        steps = 0.0
        for t in range(rows.periods - 1):
            steps += (state.mu[t + 1] - state.mu[t]) ** 2
        terms, squares = terms + rows.periods - 1, squares + steps / errors.drift**2
    count = 0
    for j in range(len(state.included)):
        if state.included[j]:
            count += 1
            for i in range(rows.starts[j], rows.starts[j + 1]):
                terms, squares = terms + 1, squares + state.theta[i] ** 2 / state.tau2[j]
    state.scalars[SIGMA2] = (prior.scale + 0.5 * squares) / rng.standard_gamma(prior.shape + 0.5 * terms)
    state.scalars[LOG_ODDS] = spike_log_odds(rng, count, len(state.included), prior.spike_weight)


@step
def _update_mean(rows: Rows, errors: Errors, state: Latent, rng: Generator) -> None:
    """The whole path at once: filter forwards, sample backwards."""
    means, variances, step_variance = state.work[0], state.work[1], errors.drift**2
    mean, variance = 0.0, errors.diffuse / state.scalars[SIGMA2]
    for t in range(rows.periods):
        variance /= 1.0 + variance * state.precision[t]
        mean += variance * state.precision[t] * (state.residual[t] + state.mu[t] - mean)
        means[t], variances[t] = mean, variance
        variance += step_variance
    value = 0.0
    for t in range(rows.periods - 1, -1, -1):
        pull = variances[t] / (variances[t] + step_variance) if t < rows.periods - 1 else 0.0
        spread = math.sqrt(state.scalars[SIGMA2] * variances[t] * (1.0 - pull))
        value = means[t] + pull * (value - means[t]) + spread * rng.standard_normal()
        state.residual[t] -= value - state.mu[t]
        state.mu[t] = value


@step
def _update_scales(rows: Rows, errors: Errors, state: Latent, rng: Generator) -> None:
    squares = state.work[0]
    for t in range(rows.periods):
        squares[t] = rows.weights[t] * state.residual[t] ** 2 / state.scalars[SIGMA2]
    if errors.freedom > 0.0:
        for t in range(rows.periods):
            shape = 0.5 * (errors.freedom + (rows.weights[t] > 0.0))
            state.kappa[t] = 0.5 * (errors.freedom + squares[t] * exp(-state.h[t])) / rng.standard_gamma(shape)
    if errors.volatility > 0.0:
        for t in range(rows.periods):
            squares[t] /= state.kappa[t]
        _update_volatility(rows, errors, state, squares, rng)


@step
def _volatility_likelihood(rows: Rows, h: Floats, squares: Floats) -> float:
    total = 0.0
    for t in range(rows.periods):
        total -= 0.5 * (h[t] * (rows.weights[t] > 0.0) + squares[t] * exp(-h[t]))
    return total


@step
def _update_volatility(rows: Rows, errors: Errors, state: Latent, squares: Floats, rng: Generator) -> None:
    """Elliptical slice sampling (Murray, Adams and MacKay, 2010): exact, and it moves the whole path."""
    h, fresh, proposal = state.h, state.work[1], state.work[2]
    fresh[0] = errors.volatility * rng.standard_normal() / math.sqrt(1.0 - errors.persistence**2)
    for t in range(1, rows.periods):
        fresh[t] = errors.persistence * fresh[t - 1] + errors.volatility * rng.standard_normal()
    level = _volatility_likelihood(rows, h, squares) - rng.standard_exponential()
    angle = 2.0 * math.pi * rng.random()
    low, high = angle - 2.0 * math.pi, angle
    while high - low > 1e-12:
        cosine, sine = math.cos(angle), math.sin(angle)
        for t in range(rows.periods):
            proposal[t] = cosine * h[t] + sine * fresh[t]
        if _volatility_likelihood(rows, proposal, squares) > level:
            for t in range(rows.periods):
                h[t] = proposal[t]
            return
        low, high = (angle, high) if angle < 0.0 else (low, angle)
        angle = low + (high - low) * rng.random()
