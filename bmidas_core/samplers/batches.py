"""Variates, logs and exponentials for whole arrays, in plain arithmetic that vectorises.

A call into NumPy's generator or the C library costs more than the rest of a group's update. So each batch
takes one key from the chain's generator and expands it with SplitMix64 (Steele, Lea and Flood, 2014), whose
outputs do not depend on each other, and the elementary functions are series good to double precision.
"""

import math

import numpy as np
from numpy.random import Generator

from bmidas_core.arrays import Floats, Ints
from bmidas_core.samplers.compiled import step

_LOG2 = math.log(2.0)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH = tuple(2.0 / (2 * k + 1) for k in range(9, -1, -1))
_EXP = tuple(1.0 / math.factorial(k) for k in range(12, -1, -1))
_SINE = tuple((-1.0) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))


@step
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@step
def log(x: float) -> float:
    """For positive, finite, normal numbers."""
    bits = np.float64(x).view(np.int64)
    power = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (power << 52)).view(np.float64)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return float(power * _LOG2 + ratio * _polynomial(_ATANH, ratio * ratio))


@step
def exp(x: float) -> float:
    """Arguments are held within 700 of zero."""
    x = min(max(x, -700.0), 700.0)
    power = np.floor(x * (1.0 / _LOG2) + 0.5)
    return float(_polynomial(_EXP, x - power * _LOG2) * np.int64((np.int64(power) + 1023) << 52).view(np.float64))


@step
def new_key(rng: Generator) -> np.uint64:
    return np.uint64(rng.random() * 2.0**53)


@step
def uniform(key: np.uint64, index: int) -> float:
    """Strictly between zero and one."""
    z = key + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z = z ^ (z >> np.uint64(31))
    from_one_to_two = np.uint64((z >> np.uint64(12)) | np.uint64(0x3FF0000000000001)).view(np.float64)
    return float(from_one_to_two - 1.0)


@step
def _sine(unit: float) -> float:
    """The sine of a uniform angle."""
    angle = math.pi * (unit - 0.5)
    return angle * _polynomial(_SINE, angle * angle)


@step
def fill_uniform(rng: Generator, out: Floats) -> None:
    key = new_key(rng)
    for i in range(len(out)):
        out[i] = uniform(key, i)


@step
def fill_exponential(rng: Generator, out: Floats) -> None:
    key = new_key(rng)
    for i in range(len(out)):
        out[i] = -log(uniform(key, i))


@step
def fill_normal(rng: Generator, out: Floats) -> None:
    """Box and Muller's transformation."""
    radii, angles = new_key(rng), new_key(rng)
    for i in range(len(out)):
        out[i] = math.sqrt(-2.0 * log(uniform(radii, i))) * _sine(uniform(angles, i))


@step
def fill_chi_squared(rng: Generator, out: Floats, starts: Ints, smallest: int, extra: int) -> None:
    """For each group, a variate with its size plus `extra` degrees of freedom. `out` may be padded."""
    freedom = smallest + extra
    if freedom & 1:
        radii, angles = new_key(rng), new_key(rng)
        for j in range(len(out)):
            out[j] = -2.0 * log(uniform(radii, j)) * _sine(uniform(angles, j)) ** 2
    else:
        for j in range(len(out)):
            out[j] = 0.0
    for _ in range(freedom >> 1):
        key = new_key(rng)
        for j in range(len(out)):
            out[j] -= 2.0 * log(uniform(key, j))
    if starts[-1] != smallest * (len(starts) - 1):
        for j in range(len(starts) - 1):
            for _ in range(starts[j + 1] - starts[j] - smallest):
                out[j] += rng.standard_normal() ** 2
