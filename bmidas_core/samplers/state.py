"""What the group-lasso kernels read and write."""

import math
from typing import NamedTuple

import numpy as np

from bmidas_core.arrays import Floats, Ints


def padded(*shape: int) -> Floats:
    """Zeros whose rows start on a cache line and hold whole vectors, so that loops need no scalar tail."""
    shape = (*shape[:-1], -(-shape[-1] // 8) * 8)
    size = math.prod(shape)
    memory = np.zeros(size + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size].reshape(shape)


class Data(NamedTuple):
    """A regression whose groups are rotated so that each one's columns are orthogonal.

    The prior is spherical within a group, so the rotation changes no inference and every block of the
    Gibbs sampler is diagonal. Group j owns columns starts[j] to starts[j + 1]. The rows of `columns` and
    `gram`, `y` and `zy` are padded with zeros.
    """

    columns: Floats  # Z', one row a column
    y: Floats
    gram: Floats
    zy: Floats
    norms: Floats  # the diagonal of the Gram matrix
    starts: Ints
    smallest: int  # the least group size
    pairs: bool  # whether every group has two columns, as the paper's do
    freedom: float
    z_new: Floats
    swaps: bool  # whether to use the moves that the paper's Gibbs sampler lacks


class Prior(NamedTuple):
    """sigma^2 ~ InvGamma(shape, scale), pi0 ~ Beta(spike_weight, 1), lambda^2 ~ Gamma(1, penalty_rate).

    With a `penalty_rate` of zero the penalties are parameters: fixed, or tuned when `adapt` is set.
    """

    shape: float
    scale: float
    spike_weight: float
    penalty_rate: float
    adapt: bool


class State(NamedTuple):
    """Where a chain is. Each kernel has its own working space."""

    theta: Floats
    included: Ints
    tau2: Floats
    omega: Floats  # log lambda
    scalars: Floats  # by the positions below
    correlation: Floats  # Z'(y - Z theta)
    residual: Floats
    penalised_scale: Floats  # lambda^2 tau^2 in the last sweep
    penalised_total: Floats  # and its running sum
    proposed_omega: Floats

    @classmethod
    def empty(cls, data: Data) -> "State":
        size, groups = len(data.norms), len(data.starts) - 1
        return cls(
            theta=np.zeros(size),
            included=np.zeros(groups, np.int64),
            tau2=np.ones(groups),
            omega=np.zeros(groups),
            scalars=np.array([1.0, 0.0, 0.0, 0.0]),
            correlation=padded(size),
            residual=padded(len(data.y)),
            penalised_scale=padded(groups),
            penalised_total=np.zeros(groups),
            proposed_omega=np.zeros(groups),
        )


# Positions in `State.scalars`: sigma^2, log((1 - pi0) / pi0), and the stochastic approximation's two counts.
SIGMA2, LOG_ODDS, SWEEP, RESTARTS = range(4)


class Record(NamedTuple):
    """One row per block of sweeps: its last draw, and averages over its kept sweeps.

    `forecast` and `inclusion` average conditional expectations, not draws (Rao-Blackwell).
    """

    theta: Floats
    sigma2: Floats
    omega: Floats
    mean_sigma2: Floats
    forecast: Floats
    inclusion: Floats

    @classmethod
    def empty(cls, blocks: int, size: int, groups: int) -> "Record":
        return cls(
            theta=np.zeros((blocks, size)),
            sigma2=np.zeros(blocks),
            omega=np.zeros((blocks, groups)),
            mean_sigma2=np.zeros(blocks),
            forecast=np.zeros(blocks),
            inclusion=np.zeros((blocks, groups)),
        )
