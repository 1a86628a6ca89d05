"""The groups that a round of the collapsed samplers chooses among, laid out for vectors.

Every included group is on the list, and each other one by its own chance. Dividing a listed group's odds by
that chance keeps the posterior exact, so the chances can follow what burn-in found to matter, and the cost of
a move does not grow with the panel.

A listed group has a *lane*, widest groups first. The list's columns are y, the row to forecast, the unpenalised
ones, then every lane's first column, every lane's second, and so on, each run padded to whole vectors.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bmidas_core.arrays import Floats, Ints
from bmidas_core.samplers.batches import new_key, uniform
from bmidas_core.samplers.compiled import step
from bmidas_core.samplers.state import padded
from bmidas_core.samplers.vectors import WIDTH

Y, NEW, FIRST_UNPENALISED = range(3)
NO_COLUMN = -1


class Shortlist(NamedTuple):
    # By group.
    widest_first: Ints
    chance: Floats
    group_anchoring: Floats
    # By position within a group.
    lanes_with: Ints  # how many lanes have a column there
    offset: Ints  # where those columns start; the last entry is the number of columns
    # By lane.
    group: Ints
    size: Floats
    tau2: Floats
    anchoring: Floats
    boost: Floats  # 1 / chance for a lane that may enter, otherwise zero
    # By column.
    source: Ints  # the coefficient that it stands for
    gram: Floats  # the kernel fills it; row and column NEW hold the regressors to forecast from
    unpenalised: int
    empty_seats: float

    @classmethod
    def empty(
        cls, sizes: Ints, chance: Floats, anchoring: Floats, empty_seats: float, unpenalised: int = 0
    ) -> "Shortlist":
        groups, widest = len(sizes), int(sizes.max())
        runs = np.append(FIRST_UNPENALISED + unpenalised, (sizes > np.arange(widest)[:, None]).sum(axis=1))
        columns = int((-(-runs // WIDTH)).sum()) * WIDTH
        return cls(
            widest_first=np.argsort(-sizes, kind="stable"),
            chance=chance,
            group_anchoring=anchoring,
            lanes_with=np.zeros(widest, np.int64),
            offset=np.zeros(widest + 1, np.int64),
            group=np.zeros(groups, np.int64),
            size=padded(groups),
            tau2=padded(groups),
            anchoring=padded(groups),
            boost=padded(groups),
            source=np.zeros(columns, np.int64),
            gram=padded(columns, columns),
            unpenalised=unpenalised,
            empty_seats=empty_seats,
        )

    def focused(self, chance: Floats, anchoring: Floats, empty_seats: float) -> "Shortlist":
        return self._replace(chance=chance, group_anchoring=anchoring, empty_seats=empty_seats)


@step
def whole_vectors(count: int) -> int:
    return (count + WIDTH - 1) // WIDTH * WIDTH


@step
def draw_shortlist(listed: Shortlist, starts: Ints, included: Ints, rng: Generator) -> None:
    """Unpenalised coefficients are taken to follow the groups'."""
    key, lanes = new_key(rng), 0
    for group in listed.widest_first:
        listed.group[lanes] = group
        lanes += (included[group] != 0) | (uniform(key, group) < listed.chance[group])
    for lane in range(whole_vectors(lanes)):
        listed.size[lane], listed.boost[lane], listed.tau2[lane] = 0.0, 0.0, 1.0
        if lane < lanes:
            group = listed.group[lane]
            listed.size[lane], listed.boost[lane] = starts[group + 1] - starts[group], 1.0 / listed.chance[group]
            listed.anchoring[lane] = listed.group_anchoring[group]

    end = whole_vectors(FIRST_UNPENALISED + listed.unpenalised)
    for column in range(end):
        place = column - FIRST_UNPENALISED
        listed.source[column] = starts[-1] + place if 0 <= place < listed.unpenalised else NO_COLUMN
    for position in range(len(listed.lanes_with)):
        while lanes > 0 and listed.size[lanes - 1] <= position:
            lanes -= 1
        listed.lanes_with[position], listed.offset[position] = lanes, end
        for lane in range(whole_vectors(lanes)):
            listed.source[end] = starts[listed.group[lane]] + position if lane < lanes else NO_COLUMN
            end += 1
    listed.offset[-1] = end
