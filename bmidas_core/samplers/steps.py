"""Compiled steps that several kernels share."""

import math

from numpy.random import Generator

from bmidas_core.arrays import Floats
from bmidas_core.samplers.batches import exp
from bmidas_core.samplers.compiled import step
from bmidas_core.samplers.state import SIGMA2, Data, Record, State

STEP_DECAY = 0.8
OMEGA_FLOOR = -5.0
OMEGA_CEILING = 12.0  # past this a group is fully shrunk, and lambda^2 tau^2 would only lose precision


@step
def chi_squared(rng: Generator, freedom: int) -> float:
    """For the few degrees of freedom of a group this is quicker than a gamma variate."""
    total = 0.0
    for _ in range(freedom >> 1):
        total += 2.0 * rng.standard_exponential()
    if freedom & 1:
        total += rng.standard_normal() ** 2
    return total


@step
def pick(rng: Generator, count: int) -> int:
    return int(rng.random() * count)


@step
def slab_scale(size: float, lambda2: float, normal: float, uniform: float) -> float:
    """tau^2 given |theta|^2 / sigma^2, whose inverse is inverse Gaussian (Michael, Schucany and Haas).

    Written for tau^2 itself, so that it has no cancellation and holds as theta goes to zero.
    """
    centre = math.sqrt(size / lambda2)
    half = 0.5 * normal * normal / lambda2
    large = centre + half + math.sqrt(half * (half + 2.0 * centre))
    return large if uniform * (large + centre) <= large else centre * centre / large


@step
def slab_scale_from_prior(exponential: float, size: int, rate: float) -> float:
    """tau^2 with lambda^2 integrated out: 2 rate times a beta-prime((size + 1) / 2, 1) variate."""
    return 2.0 * rate / max(exp(2.0 * exponential / (size + 1)) - 1.0, 1e-16)


@step
def penalty_given_scale(chi2: float, tau2: float, rate: float) -> float:
    """lambda^2 given tau^2, from a chi-squared variate with size + 3 degrees of freedom."""
    return chi2 / (tau2 + 2.0 * rate)


@step
def spike_log_odds(rng: Generator, included: int, groups: int, spike_weight: float) -> float:
    """log((1 - pi0) / pi0) for a draw of pi0 from its beta conditional."""
    return math.log(rng.standard_gamma(included + 1.0) / rng.standard_gamma(groups - included + spike_weight))


@step
def subtract(target: Floats, rows: Floats, row: int, amount: float) -> None:
    for i in range(len(target)):
        target[i] -= amount * rows[row, i]


@step
def subtract_pair(target: Floats, rows: Floats, row: int, first: float, second: float) -> None:
    for i in range(len(target)):
        target[i] -= first * rows[row, i] + second * rows[row + 1, i]


@step
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@step
def refresh(target: Floats, start: Floats, rows: Floats, theta: Floats) -> None:
    """target = start - theta @ rows, from scratch, so that rounding errors do not pile up."""
    for i in range(len(target)):
        target[i] = start[i]
    for row in range(len(theta)):
        if theta[row] != 0.0:
            subtract(target, rows, row, theta[row])


@step
def spread_over_columns(data: Data, by_group: Floats, by_column: Floats) -> None:
    groups = len(data.starts) - 1
    if data.pairs:
        for j in range(groups):
            by_column[2 * j] = by_column[2 * j + 1] = by_group[j]
    else:
        for j in range(groups):
            for i in range(data.starts[j], data.starts[j + 1]):
                by_column[i] = by_group[j]


@step
def sum_over_groups(data: Data, by_column: Floats, by_group: Floats) -> None:
    groups = len(data.starts) - 1
    if data.pairs:
        for j in range(groups):
            by_group[j] = by_column[2 * j] + by_column[2 * j + 1]
    else:
        for j in range(groups):
            by_group[j] = 0.0
            for i in range(data.starts[j], data.starts[j + 1]):
                by_group[j] += by_column[i]


@step
def keep_draw(state: State, record: Record, block: int) -> None:
    for i in range(len(state.theta)):
        record.theta[block, i] = state.theta[i]
    for j in range(len(state.omega)):
        record.omega[block, j] = state.omega[j]
    record.sigma2[block] = state.scalars[SIGMA2]
