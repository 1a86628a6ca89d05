"""A combination of other models' densities, weighted by their published track record."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.design.regression import Design
from bmidas_core.errors import InputError
from bmidas_core.models import make_model
from bmidas_core.models.protocol import Fit, combine_fits


@dataclass(frozen=True)
class Pool:
    """Weights maximise the discounted log score of the last `memory` outcomes.

    Each member is credited with `prior_outcomes` outcomes of its own, so the weights start equal and move
    as evidence comes in.
    """

    version: ClassVar[int] = 1

    members: tuple[str, ...] = ("robust", "agl-ss")
    discount: float = 0.95
    memory: int = 20
    prior_outcomes: float = 1.0

    def __post_init__(self) -> None:
        if len(set(self.members)) != len(self.members) or len(self.members) < 2 or "pool" in self.members:
            raise InputError("members must be two or more different models, other than pool")
        if not 0 < self.discount <= 1 or not 0 <= self.memory <= 400 or self.prior_outcomes < 0:
            raise InputError("discount must be in (0, 1], memory 0 to 400, and prior_outcomes not negative")
        for member in self.members:
            make_model(member)

    def fit(self, design: Design, seed: int) -> Fit:
        """A design alone has no track record, so the weights are equal; the pipeline supplies one."""
        fits = [make_model(member).fit(design, seed) for member in self.members]
        return self.combine(fits, np.empty((0, len(fits))))

    def combine(self, fits: Sequence[Fit], log_scores: Floats) -> Fit:
        """`log_scores` is outcomes x members, oldest first."""
        weights = optimal_weights(log_scores, self.discount, self.prior_outcomes).tolist()
        fit = combine_fits(fits, weights)
        fit.diagnostics.update({f"weight_{name}": w for name, w in zip(self.members, weights, strict=True)})
        return fit


def optimal_weights(log_scores: Floats, discount: float, prior_outcomes: float = 0.0) -> Floats:
    """The optimal prediction pool of Geweke and Amisano (2011), discounted, by EM."""
    outcomes, members = log_scores.shape
    weights = np.full(members, 1 / members)
    if not outcomes:
        return weights
    density = np.exp(log_scores - log_scores.max(axis=1, keepdims=True))
    importance = discount ** np.arange(outcomes - 1, -1, -1)
    total = importance.sum() + prior_outcomes * members
    for _ in range(5000):
        updated = (weights * ((importance / (density @ weights)) @ density) + prior_outcomes) / total
        if np.abs(updated - weights).max() < 1e-6:
            break
        weights = updated
    return updated
