"""The path of log variances h, by Hamiltonian Monte Carlo.

h has a Gaussian AR(1) prior with tridiagonal precision Q, and an error's information about its log variance is a
constant. So Q plus that information is close to the posterior's precision everywhere. With it as the mass matrix,
a quarter turn of a few leapfrog steps gives a nearly independent path.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bmidas_core.arrays import Floats
from bmidas_core.samplers.batches import exp, log
from bmidas_core.samplers.compiled import step


class Volatility(NamedTuple):
    """`squares` are the squared errors over sigma^2, which the caller fills in. Arrays are by period."""

    squares: Floats
    observed: Floats
    tail: float  # one over the errors' degrees of freedom
    leaps: int
    prior_diagonal: Floats
    prior_neighbour: float
    # The mass matrix is M D M', with M unit lower bidiagonal.
    mass_neighbour: Floats  # M[t, t - 1]
    mass_pivot: Floats  # D
    # Working space.
    position: Floats
    momentum: Floats  # times the inverse of M
    force: Floats

    @classmethod
    def of(cls, weights: Floats, freedom: float, volatility: float, persistence: float) -> "Volatility":
        periods, observed, tail = len(weights), (weights > 0).astype(float), 1 / freedom if freedom else 0.0
        step_precision = volatility**-2 if volatility else 1.0
        diagonal, neighbour = np.full(periods, (1 + persistence**2) * step_precision), -persistence * step_precision
        diagonal[[0, -1]] = step_precision
        pivots, multipliers = diagonal + observed / (2 + 6 * tail), np.zeros(periods)
        for t in range(1, periods):
            multipliers[t] = neighbour / pivots[t - 1]
            pivots[t] -= multipliers[t] * neighbour
        # The leapfrog's error in energy stays level if the steps grow with the fourth root of the dimension.
        leaps = max(3, math.floor(periods**0.25))
        position, momentum, force = np.zeros((3, periods))
        return cls(
            np.zeros(periods),
            observed,
            tail,
            leaps,
            diagonal,
            neighbour,
            multipliers,
            pivots,
            position,
            momentum,
            force,
        )


@step
def update_volatility(path: Volatility, h: Floats, rng: Generator) -> None:
    position, momentum, periods = path.position, path.momentum, len(h)
    # Some short steps, for the times when an extreme error makes the posterior stiffer than the mass matrix.
    length = 0.6 * math.pi / path.leaps * math.sqrt(rng.random())
    surplus = rng.standard_exponential()
    for t in range(periods):
        normal = rng.standard_normal()
        position[t], momentum[t], surplus = h[t], normal * math.sqrt(path.mass_pivot[t]), surplus + 0.5 * normal**2
    for leap in range(path.leaps + 1):
        at_an_end = leap == 0 or leap == path.leaps
        potential = _potential(path, at_an_end)
        if at_an_end:
            surplus += potential if leap == 0 else -potential
        kick, solved = 0.5 * length if at_an_end else length, 0.0
        for t in range(periods):
            solved = path.force[t] - path.mass_neighbour[t] * solved
            momentum[t] += kick * solved
        if leap < path.leaps:
            carried = 0.0
            for t in range(periods - 1, -1, -1):
                velocity = momentum[t] / path.mass_pivot[t] - carried
                position[t] += length * velocity
                carried = path.mass_neighbour[t] * velocity
    for t in range(periods):
        surplus -= 0.5 * momentum[t] ** 2 / path.mass_pivot[t]
    if surplus > 0.0:
        for t in range(periods):
            h[t] = position[t]


@step
def _potential(path: Volatility, wanted: bool) -> float:
    """Fill `force` with the log posterior's gradient. Returns minus the log posterior, if that is `wanted`."""
    position, force, tail, potential = path.position, path.force, path.tail, 0.0
    for t in range(len(position)):
        force[t] = path.squares[t] * exp(-position[t])
    if wanted:
        for t in range(len(position)):
            misfit = (1.0 + 1.0 / tail) * log(1.0 + tail * force[t]) if tail > 0.0 else force[t]
            potential += 0.5 * (misfit + position[t] * (path.observed[t] + path.prior_diagonal[t] * position[t]))
    for t in range(len(position)):
        pull = (1.0 + tail) * force[t] / (1.0 + tail * force[t])
        force[t] = 0.5 * (pull - path.observed[t]) - path.prior_diagonal[t] * position[t]
    previous = 0.0
    for t in range(len(position)):
        following = position[t + 1] if t + 1 < len(position) else 0.0
        force[t] -= path.prior_neighbour * (previous + following)
        potential += path.prior_neighbour * previous * position[t]
        previous = position[t]
    return potential
