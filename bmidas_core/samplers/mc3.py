"""MC3 over sets of groups under Zellner's g-prior, every set equally likely beforehand.

log p(y | set) = -k/2 log(1 + g) - freedom/2 log(1 - g/(1 + g) R^2) + constant,  k its columns
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from bmidas_core.arrays import Floats, Ints
from bmidas_core.samplers.compiled import kernel, step
from bmidas_core.samplers.state import Data
from bmidas_core.samplers.steps import dot, pick


class Search(NamedTuple):
    """The walk's working space and results. The current set is the front of `order`."""

    order: Ints
    columns: Ints
    factor: Floats  # Cholesky factor of the set's Gram matrix; its size caps the set's columns
    solved_y: Floats  # the factor's inverse times Z'y
    solved_new: Floats  # and times z_new
    least_squares: Floats
    best: Ints
    visits: Floats
    theta: Floats
    means: Floats
    variances: Floats


@kernel
def walk(data: Data, search: Search, g: float, inflation: float, burn: int, thin: int, rng: Generator) -> None:
    """Add, delete or swap a group `burn + thin * len(search.means)` times, keeping every `thin`-th set."""
    order, groups, draws = search.order, len(search.order), len(search.means)
    total, count = dot(data.y, data.y), 0
    current = best = 0.0
    valid = 0  # leading groups whose rows of the factor are still right
    for move in range(burn + thin * draws):
        if rng.random() < 0.5:
            at = pick(rng, groups)
            other, proposed = (count - 1, count - 1) if at < count else (count, count + 1)
        elif 0 < count < groups:
            at, other, proposed = pick(rng, count), count + pick(rng, groups - count), count
        else:
            at, other, proposed = 0, 0, count
        order[at], order[other] = order[other], order[at]
        valid = min(valid, at, other)
        size = _factorise(data, search, proposed, valid)
        evidence = -math.inf
        if size >= 0:
            explained = dot(search.solved_y[:size], search.solved_y[:size]) / total
            evidence = -0.5 * (size * math.log1p(g) + data.freedom * math.log1p(-explained * g / (1 + g)))
        if rng.standard_exponential() > current - evidence:
            current, count, valid = evidence, proposed, proposed
            if current > best:
                best = current
                for j in range(groups):
                    search.best[order[j]] = j < count
        else:
            order[at], order[other] = order[other], order[at]
            valid = min(count, at, other) if size >= 0 else valid
        if move >= burn:
            for j in range(count):
                search.visits[order[j]] += 1.0 / (thin * draws)
            if (move - burn) % thin == 0:
                size, valid = _factorise(data, search, count, valid), count
                _keep(data, search, size, g / (1 + g), total, inflation, (move - burn) // thin, rng)


@step
def _factorise(data: Data, search: Search, count: int, valid: int) -> int:
    """Extend the factor from the first `valid` groups to `count`. Returns its size, or -1 if it has none."""
    factor, solved_y, solved_new, size = search.factor, search.solved_y, search.solved_new, 0
    for position in range(count):
        group = search.order[position]
        if position < valid:
            size += data.starts[group + 1] - data.starts[group]
            continue
        for column in range(data.starts[group], data.starts[group + 1]):
            if size == len(factor):
                return -1
            search.columns[size] = column
            pivot, response, new = data.norms[column], data.zy[column], data.z_new[column]
            for k in range(size):
                entry = data.gram[column, search.columns[k]]
                for i in range(k):
                    entry -= factor[size, i] * factor[k, i]
                entry *= factor[k, k]  # the diagonal is stored inverted
                factor[size, k] = entry
                pivot -= entry * entry
                response -= entry * solved_y[k]
                new -= entry * solved_new[k]
            if pivot <= 1e-9 * data.norms[column] + 1e-12:
                return -1
            factor[size, size] = 1.0 / math.sqrt(pivot)
            solved_y[size], solved_new[size] = response * factor[size, size], new * factor[size, size]
            size += 1
    return size


@step
def _keep(
    data: Data,
    search: Search,
    size: int,
    shrink: float,
    total: float,
    inflation: float,
    draw: int,
    rng: Generator,
) -> None:
    response, new, theta = search.solved_y[:size], search.solved_new[:size], search.least_squares
    sigma2 = 0.5 * (total - shrink * dot(response, response)) / rng.standard_gamma(0.5 * data.freedom)
    search.means[draw] = shrink * dot(response, new)
    search.variances[draw] = sigma2 * (inflation + shrink * dot(new, new))
    for k in range(size - 1, -1, -1):
        value = response[k]
        for i in range(k + 1, size):
            value -= search.factor[i, k] * theta[i]
        theta[k] = value * search.factor[k, k]
        search.theta[search.columns[k]] += shrink * theta[k] / len(search.means)
