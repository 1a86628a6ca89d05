"""A combination of other models' densities, weighted by their published track record.

    p(y) = sum_m w_m p_m(y),    w = argmax sum_t d^age_t log sum_m w_m p_mt(y_t) + sum_m credit_m log w_m

It is then stretched about its mean by the discounted root mean square of its past normal scores.

Source: the optimal prediction pool of Geweke and Amisano (2011); the discount, credits and stretch are ours.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy import special

from bmidas_core.arrays import Floats
from bmidas_core.design.align import SampleSpec
from bmidas_core.design.regression import Design
from bmidas_core.errors import InputError
from bmidas_core.models.combined.track import counts, discounts, members_and_record
from bmidas_core.models.graph import Forecast, Needs, World
from bmidas_core.models.protocol import Fit, combine_fits
from bmidas_core.models.registry import check_name, make_model

# A surprise counts for at most this many standard deviations, so one crisis does not widen years of intervals.
_LARGEST_SURPRISE = 3.0
# A sparse regression, a dense one, a factor model, and a fallback that must earn its weight.
_DEFAULT_MEMBERS = ("robust", "bridge", "one-factor", "ar1")
_DEFAULT_CREDITS = (1.0, 1.0, 1.0, 0.15)


@dataclass(frozen=True)
class Pool:
    """Weights maximise the discounted log score of the last `memory` outcomes.

    With `recalibrate`, the spread is then scaled to the size of the pool's surprises at those outcomes. Each
    member starts with `prior_outcomes` of its own, times its entry in `credits` and any `credit` among its fit's
    diagnostics. Without a track record the weights follow those, and the scale is one.
    """

    version: ClassVar[int] = 2

    members: tuple[str, ...] = _DEFAULT_MEMBERS
    discount: float = 0.95
    memory: int = 20
    prior_outcomes: float = 2.0
    recalibrate: bool = True
    credits: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if len(set(self.members)) != len(self.members) or len(self.members) < 2 or "pool" in self.members:
            raise InputError("members must be two or more different models, other than pool")
        if not 0 < self.discount <= 1 or not 0 <= self.memory <= 400 or not self.prior_outcomes > 0:
            raise InputError("discount must be in (0, 1], memory 0 to 400, and prior_outcomes positive")
        if self.credits and (len(self.credits) != len(self.members) or not all(0 < c <= 1e6 for c in self.credits)):
            raise InputError("credits must be positive numbers, one for each member")
        for member in self.members:
            check_name(member)

    def uses(self, series: str, world: World) -> list[tuple[str, str]]:
        return [(series, member) for member in self.members]

    def needs(self, forecast: Forecast, world: World, sample: SampleSpec) -> Needs:
        return members_and_record(forecast, world, sample, self.members, self.memory)

    def build(self, forecast: Forecast, needs: Needs, fits: Mapping[Forecast, Fit]) -> Fit:
        scores = []
        for past in needs.facts:
            made = [past.forecast(forecast.series, member) for member in self.members]
            if all(counts(fits.get(name)) for name in made):
                densities = [fits[name].predictive for name in made]
                scores.append([(density.log_density(past.outcome), density.cdf(past.outcome)) for density in densities])
        today = [forecast._replace(model=member) for member in self.members]
        fit = self.combine([fits[name] for name in today], np.array(scores).reshape(-1, len(today), 2))
        return replace(fit, shares={name: fit.diagnostics[f"weight_{name.model}"] for name in today})

    def fit(self, design: Design, seed: int) -> Fit:
        """A design alone has no track record, so the weights follow the credits; the planner supplies one."""
        fits = [make_model(member).fit(design, seed) for member in self.members]
        return self.combine(fits, np.empty((0, len(fits), 2)))

    def combine(self, fits: Sequence[Fit], track: Floats) -> Fit:
        """`track` is outcomes, oldest first, x members x (log density, distribution function) at the outcome."""
        credited = self.prior_outcomes * self._credits(fits)
        weights = optimal_weights(track[..., 0], self.discount, credited)
        fit, stretch = combine_fits(fits, weights.tolist()), 1.0
        if self.recalibrate:
            surprises = special.ndtri((track[..., 1] @ weights).clip(0, 1)).clip(-_LARGEST_SURPRISE, _LARGEST_SURPRISE)
            importance, prior = discounts(len(track), self.discount), credited.sum()
            stretch = float(np.sqrt((importance @ surprises**2 + prior) / (importance.sum() + prior)))
        diagnostics = {name: value for member in fits[::-1] for name, value in member.diagnostics.items()}
        diagnostics.pop("credit", None)
        diagnostics |= {f"weight_{name}": float(weight) for name, weight in zip(self.members, weights, strict=False)}
        return replace(
            fit, predictive=fit.predictive.stretched(stretch), diagnostics=diagnostics | {"stretch": stretch}
        )

    def _credits(self, fits: Sequence[Fit]) -> Floats:
        credits = self.credits or (_DEFAULT_CREDITS if self.members == _DEFAULT_MEMBERS else [1.0] * len(fits))
        return np.array([credits[at] * fit.diagnostics.get("credit", 1.0) for at, fit in enumerate(fits)])


def optimal_weights(log_scores: Floats, discount: float, prior_outcomes: float | Floats = 0.0) -> Floats:
    """The optimal prediction pool of Geweke and Amisano (2011), discounted, by EM."""
    outcomes, members = log_scores.shape
    prior = np.broadcast_to(prior_outcomes, members)
    weights = prior / prior.sum() if prior.all() else np.full(members, 1 / members)
    if not outcomes:
        return weights
    density = np.exp(log_scores - log_scores.max(axis=1, keepdims=True))
    importance = discounts(outcomes, discount)
    total = importance.sum() + prior.sum()
    for _ in range(5000):
        updated = (weights * ((importance / (density @ weights)) @ density) + prior) / total
        if np.abs(updated - weights).max() < 1e-6:
            break
        weights = updated
    return updated
