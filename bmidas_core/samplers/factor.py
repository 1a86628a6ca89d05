"""The shortlist's columns given the included ones, kept current as columns enter and leave.

For the included columns A, let Z_A'Z_A + diag(1 / tau^2) = L L' and V = L^(-1) Z_A'[y, Z]. What is left of group j is

    S = Z_j'Z_j - V_j'V_j,    q = Z_j'y - V_j'V_y

A column that enters adds a row to V. One that leaves is rotated down to the last row, which is dropped.
"""

import math
from typing import NamedTuple

import numpy as np

from bmidas_core.arrays import Floats, Ints
from bmidas_core.samplers.compiled import step
from bmidas_core.samplers.shortlist import NEW, Shortlist, Y
from bmidas_core.samplers.state import padded
from bmidas_core.samplers.vectors import WIDTH, load, store


class Factor(NamedTuple):
    # By row of V. A group's rows are together, its first column first.
    solved: Floats  # V; its included columns are L'
    column: Ints
    ridge: Floats  # the column's prior precision, needed until its row is added
    coefficient: Floats
    # By column of the shortlist.
    signal: Floats  # q; at Y the penalised sum of squares, and at NEW minus the forecast
    novelty: Floats  # the part of the row to forecast that the included columns do not predict
    block: Floats  # S, by two positions in the group and by lane

    @classmethod
    def empty(cls, listed: Shortlist) -> "Factor":
        columns, widest = len(listed.source), len(listed.lanes_with)
        return cls(
            solved=padded(columns, columns),
            column=np.zeros(columns, np.int64),
            ridge=np.zeros(columns),
            coefficient=np.zeros(columns),
            signal=padded(columns),
            novelty=padded(columns),
            block=padded(widest, widest, len(listed.group)),
        )


@step
def clear(listed: Shortlist, factor: Factor) -> None:
    """Start from no included column."""
    for at in range(0, listed.offset[-1], WIDTH):
        store(factor.signal, at, load(listed.gram, (Y, at)))
        store(factor.novelty, at, load(listed.gram, (NEW, at)))
    for a in range(len(listed.lanes_with)):
        for b in range(a + 1):
            for lane in range(listed.offset[a + 1] - listed.offset[a]):
                factor.block[a, b, lane] = listed.gram[listed.offset[a] + lane, listed.offset[b] + lane]


@step
def queue(listed: Shortlist, factor: Factor, lane: int, queued: int) -> int:
    """Name a lane's columns as the next rows. Returns the new number of rows, counting those still to add."""
    listed.boost[lane] = 0.0
    position = 0
    while position < listed.size[lane]:
        factor.column[queued], factor.ridge[queued] = listed.offset[position] + lane, 1.0 / listed.tau2[lane]
        position, queued = position + 1, queued + 1
    return queued


@step
def add_row(listed: Shortlist, factor: Factor, row: int) -> None:
    solved, column = factor.solved, factor.column[row]
    for at in range(0, listed.offset[-1], WIDTH):
        value = load(listed.gram, (column, at))
        for above in range(row):
            value -= solved[above, column] * load(solved, (above, at))
        store(solved, (row, at), value)
    solved[row, column] = max(solved[row, column], 0.0) + factor.ridge[row]
    inverse = 1.0 / math.sqrt(solved[row, column])
    for at in range(0, listed.offset[-1], WIDTH):
        store(solved, (row, at), inverse * load(solved, (row, at)))
    _condition(listed, factor, row, -1.0)


@step
def take_out(listed: Shortlist, factor: Factor, lane: int, rows: int) -> int:
    """Returns the number of rows left."""
    solved, first = factor.solved, rows - 1
    while factor.column[first] != listed.offset[0] + lane:
        first -= 1
    for position in range(int(listed.size[lane]) - 1, -1, -1):
        rows -= 1
        for row in range(first + position, rows):
            column = factor.column[row] = factor.column[row + 1]
            cosine, sine = solved[row, column], solved[row + 1, column]
            inverse = 1.0 / math.sqrt(cosine * cosine + sine * sine)
            cosine, sine = cosine * inverse, sine * inverse
            for at in range(0, listed.offset[-1], WIDTH):
                upper, lower = load(solved, (row, at)), load(solved, (row + 1, at))
                store(solved, (row, at), cosine * upper + sine * lower)
                store(solved, (row + 1, at), cosine * lower - sine * upper)
        _condition(listed, factor, rows, 1.0)
    listed.boost[lane] = 1.0 / listed.chance[listed.group[lane]]
    return rows


@step
def _condition(listed: Shortlist, factor: Factor, row: int, sign: float) -> None:
    """Take a row of V out of every column's signal, novelty and block, or put it back."""
    solved, offset = factor.solved, listed.offset
    on_y, on_new = sign * solved[row, Y], sign * solved[row, NEW]
    for at in range(0, offset[-1], WIDTH):
        value = load(solved, (row, at))
        store(factor.signal, at, load(factor.signal, at) + on_y * value)
        store(factor.novelty, at, load(factor.novelty, at) + on_new * value)
    for a in range(len(listed.lanes_with)):
        for b in range(a + 1):
            for at in range(0, listed.lanes_with[a], WIDTH):
                product = load(solved, (row, offset[a] + at)) * load(solved, (row, offset[b] + at))
                store(factor.block, (a, b, at), load(factor.block, (a, b, at)) + sign * product)
