"""AGL-SS with Student-t errors, stochastic volatility and a moving mean, on an unbroken grid of periods.

    y_t = mu_t + rho' a_t + z_t' theta + sigma exp(h_t / 2) sqrt(kappa_t / w_t) e_t
    mu_t = mu_{t-1} + sigma drift u_t,    h_t = persistence h_{t-1} + volatility v_t
    kappa_t ~ InvGamma(freedom / 2, freedom / 2),    theta as in AGL-SS under the hyperprior

w_t is a known weight, zero where y_t is not observed. Each round runs the shortlisted columns through the Kalman
filter of mu, which leaves an ordinary regression. Groups are selected in it with theta, rho and mu integrated out.
Then come theta and rho, mu, sigma^2, and last h and kappa.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from bmidas_core.arrays import Floats, Ints
from bmidas_core.samplers.batches import exp
from bmidas_core.samplers.compiled import kernel, step
from bmidas_core.samplers.selection import Selection, SelectionRecord, draw_coefficients, select
from bmidas_core.samplers.shortlist import NEW, NO_COLUMN, Shortlist, Y, draw_shortlist
from bmidas_core.samplers.state import SIGMA2, Prior
from bmidas_core.samplers.steps import refresh
from bmidas_core.samplers.vectors import WIDTH, filled, load, store
from bmidas_core.samplers.volatility import Volatility, update_volatility


class Rows(NamedTuple):
    """`columns` is Z' and then the unpenalised ones. Rows are padded past `periods`.

    The last period is the forecast's: its y and its weight are zero.
    """

    columns: Floats
    y: Floats
    weights: Floats
    periods: int
    starts: Ints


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
    mu_total: Floats  # over the recorded blocks


class Filter(NamedTuple):
    """Working space, by period. Variances are in units of sigma^2."""

    precision: Floats  # of the error
    gain: Floats
    whitener: Floats  # one over the innovation's standard deviation
    variance: Floats  # of mu, given the periods so far
    mean: Floats
    residual: Floats
    whitened: Floats  # the shortlist's innovations: vectors of columns x periods x columns in a vector


@kernel
def advance(
    rows: Rows,
    prior: Prior,
    errors: Errors,
    state: Latent,
    listed: Shortlist,
    work: Selection,
    kalman: Filter,
    volatility: Volatility,
    record: SelectionRecord,
    rounds: int,
    moves: int,
    rng: Generator,
) -> None:
    """Fill `record`: each of its blocks is `rounds` rounds of `moves` moves."""
    last, size, share = rows.periods - 1, len(state.theta), 1.0 / rounds
    for block in range(len(record.sigma2)):
        for _ in range(rounds):
            draw_shortlist(listed, rows.starts, state.included, rng)
            _filter_variances(rows, errors, state, kalman)
            _filter_columns(rows, listed, kalman)
            _multiply_columns(listed, kalman.whitened)
            sigma2 = state.scalars[SIGMA2]
            ridge = sigma2 / errors.diffuse
            entered = select(
                listed, work, prior, state.included, state.tau2, sigma2, ridge, moves, record, block, share, rng
            )
            draw_coefficients(listed, work, prior, entered, sigma2, state.theta, state.tau2, rng)
            refresh(kalman.residual, rows.y, rows.columns, state.theta)
            _update_mean(errors, state, kalman, rng)
            _update_variance(rows, prior, errors, state, kalman, rng)
            _update_scales(rows, errors, state, kalman, volatility, rng)
            record.sigma2[block] = state.scalars[SIGMA2] * math.exp(state.h[last])
            record.mean_sigma2[block] += share * record.sigma2[block]
        for i in range(size):
            record.theta[block, i] = state.theta[i]
        record.theta[block, size] = state.mu[last]
        for t in range(rows.periods):
            state.mu_total[t] += state.mu[t]


@step
def _filter_variances(rows: Rows, errors: Errors, state: Latent, kalman: Filter) -> None:
    variance = errors.diffuse / state.scalars[SIGMA2]
    for t in range(rows.periods):
        precision = rows.weights[t] * exp(-state.h[t]) / state.kappa[t]
        kept = 1.0 / (1.0 + variance * precision)
        kalman.precision[t], kalman.whitener[t] = precision, math.sqrt(precision * kept)
        kalman.variance[t], kalman.gain[t] = variance * kept, variance * kept * precision
        variance = variance * kept + errors.drift**2


@step
def _filter_columns(rows: Rows, listed: Shortlist, kalman: Filter) -> None:
    """Whiten the shortlist's columns. Their innovations in the forecast's period go to the Gram matrix's row NEW."""
    whitened = kalman.whitened
    for panel in range(listed.offset[-1] // WIDTH):
        for lane in range(WIDTH):
            column = panel * WIDTH + lane
            real = listed.source[column] != NO_COLUMN
            values = rows.columns[listed.source[column]] if real else rows.y
            for t in range(rows.periods):
                whitened[panel, t, lane] = values[t] if real or column == Y else 0.0
        mean = innovation = filled(0.0)
        for t in range(rows.periods):
            innovation = load(whitened, (panel, t, 0)) - mean
            store(whitened, (panel, t, 0), kalman.whitener[t] * innovation)
            mean += kalman.gain[t] * innovation
        store(listed.gram, (NEW, panel * WIDTH), innovation)


@step
def _multiply_columns(listed: Shortlist, whitened: Floats) -> None:
    """The rest of the Gram matrix, four rows by one vector at a time so that the sums stay in registers."""
    gram, columns = listed.gram, listed.offset[-1]
    for row in range(0, columns, WIDTH // 2):
        own, lane = row // WIDTH, row % WIDTH
        # Padding follows the real columns of each run.
        periods = whitened.shape[1] if row == Y or listed.source[row] != NO_COLUMN else 0
        for panel in range(own, columns // WIDTH):
            first = second = third = fourth = filled(0.0)
            for t in range(periods):
                values = load(whitened, (panel, t, 0))
                first += whitened[own, t, lane] * values
                second += whitened[own, t, lane + 1] * values
                third += whitened[own, t, lane + 2] * values
                fourth += whitened[own, t, lane + 3] * values
            at = panel * WIDTH
            store(gram, (row, at), first)
            if row + 1 != NEW:
                store(gram, (row + 1, at), second)
            store(gram, (row + 2, at), third)
            store(gram, (row + 3, at), fourth)
    gram[Y, NEW] = gram[NEW, Y]
    for row in range(columns):
        for column in range(row):
            gram[row, column] = gram[column, row]


@step
def _update_mean(errors: Errors, state: Latent, kalman: Filter, rng: Generator) -> None:
    """The whole path at once: filter forwards, sample backwards. Takes mu out of the residual."""
    last, mean, value = len(state.mu) - 1, 0.0, 0.0
    for t in range(last + 1):
        mean += kalman.gain[t] * (kalman.residual[t] - mean)
        kalman.mean[t] = mean
    for t in range(last, -1, -1):
        pull = kalman.variance[t] / (kalman.variance[t] + errors.drift**2) if t < last else 0.0
        spread = math.sqrt(state.scalars[SIGMA2] * kalman.variance[t] * (1.0 - pull))
        value = kalman.mean[t] + pull * (value - kalman.mean[t]) + spread * rng.standard_normal()
        kalman.residual[t] -= value
        state.mu[t] = value


@step
def _update_variance(rows: Rows, prior: Prior, errors: Errors, state: Latent, kalman: Filter, rng: Generator) -> None:
    terms, squares = 0, 0.0
    for t in range(rows.periods):
        terms += rows.weights[t] > 0.0
        squares += kalman.precision[t] * kalman.residual[t] ** 2
    if errors.drift > 0.0:
        steps = 0.0
        for t in range(rows.periods - 1):
            steps += (state.mu[t + 1] - state.mu[t]) ** 2
        terms, squares = terms + rows.periods - 1, squares + steps / errors.drift**2
    for j in range(len(state.included)):
        if state.included[j]:
            for i in range(rows.starts[j], rows.starts[j + 1]):
                terms, squares = terms + 1, squares + state.theta[i] ** 2 / state.tau2[j]
    state.scalars[SIGMA2] = (prior.scale + 0.5 * squares) / rng.standard_gamma(prior.shape + 0.5 * terms)


@step
def _update_scales(
    rows: Rows, errors: Errors, state: Latent, kalman: Filter, volatility: Volatility, rng: Generator
) -> None:
    """h with kappa integrated out, and then kappa."""
    squares, observed = volatility.squares, volatility.observed
    for t in range(rows.periods):
        squares[t] = rows.weights[t] * kalman.residual[t] ** 2 / state.scalars[SIGMA2]
    if errors.volatility > 0.0:
        update_volatility(volatility, state.h, rng)
    if errors.freedom > 0.0:
        for t in range(rows.periods):
            shape = 0.5 * (errors.freedom + observed[t])
            state.kappa[t] = 0.5 * (errors.freedom + squares[t] * exp(-state.h[t])) / rng.standard_gamma(shape)
