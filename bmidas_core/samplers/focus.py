"""Where the collapsed samplers spend their moves. Any focus leaves the posterior as it is; a good one mixes faster."""

from typing import NamedTuple

import numpy as np

from bmidas_core.arrays import Floats

FEW_GROUPS = 24  # up to this many are always all on the shortlist
# The constants below gave the least error per second on FRED-MD, and the optimum is flat.
_FIRST_LIST = 40  # groups, before anything is known
_STRANGERS = 6  # groups listed whatever has been learnt
_LEAST_CHANCE = 0.02
_PROMISE_POWER = 0.7  # below one, so that rare groups are listed more often than they are in
_SLOW_PLACES = 3  # further places, shared among the groups that mix slowly
_SLOW_ANCHORS, _EVEN_ANCHORS, _FIRST_ANCHORS = 0.2, 0.05, 0.5  # shares of all moves
_EMPTY_PER_TAKEN_SEAT = 0.7


class Focus(NamedTuple):
    chance: Floats  # by group, of a place on the shortlist
    anchoring: Floats  # by group, the chance that a move has it as its anchor
    empty_seats: float  # on average

    @classmethod
    def anywhere(cls, groups: int) -> "Focus":
        chance = np.full(groups, min(1.0, max(_FIRST_LIST / groups, 0.1)))
        return cls(chance, np.full(groups, _FIRST_ANCHORS / chance.sum()), 4.0)

    @classmethod
    def on(cls, inclusion: Floats, error: Floats, regulars: float) -> "Focus":
        """From rough inclusion probabilities and, to tell which groups mix slowly, their Monte Carlo errors.

        `regulars` places on the list go to the groups that are most often in.
        """
        groups = len(inclusion)
        slowness = (error**2).clip(1e-12)
        slowness /= slowness.sum()
        promise = inclusion.clip(1e-12) ** _PROMISE_POWER
        chance = max(_STRANGERS / groups, _LEAST_CHANCE) + regulars * promise / promise.sum() + _SLOW_PLACES * slowness
        chance = np.ones(groups) if groups <= FEW_GROUPS else chance.clip(max=1.0)
        anchoring = _SLOW_ANCHORS * slowness + _EVEN_ANCHORS / chance.sum()
        return cls(chance, anchoring, max(2.0, _EMPTY_PER_TAKEN_SEAT * float(inclusion.sum())))
