"""The odds of every shortlisted group entering, a vector of lanes at a time.

With S and q as in `factor`, a group's Bayes factor is

    |I + tau^2 S|^(-1/2) exp(tau^2 q'(I + tau^2 S)^(-1) q / (2 sigma^2))

A candidate's tau^2 comes from a pseudo-prior (Carlin and Chib, 1995) with density (1 + tau^2 / s)^(-3/2) / (2 s).
Its tail is heavier than the prior's, because a group of nearly collinear columns has a second mode far out there.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from bmidas_core.arrays import Floats
from bmidas_core.samplers.batches import new_key, uniform
from bmidas_core.samplers.compiled import step
from bmidas_core.samplers.factor import Factor
from bmidas_core.samplers.shortlist import Shortlist
from bmidas_core.samplers.state import Prior, padded
from bmidas_core.samplers.vectors import WIDTH, filled, if_above, largest, load, root, store, total

CASES = 2  # a move may weigh the candidates twice: without its anchor and with it
_FLOOR = -500.0  # on log odds against the best lane, so that products stay clear of slow subnormal numbers
# exp(x) is exp(x / 1024)^1024, by a short series.
_SQUARINGS = 10
_EXP = tuple(1.0 / math.factorial(k) for k in range(8, -1, -1))


class Candidates(NamedTuple):
    prior_scale: float  # s: a priori tau^2 is this times a beta-prime((g + 1) / 2, 1) variate
    # By case and lane.
    evidence: Floats  # the Bayes factor's exponent
    scale: Floats  # the rest of it, times prior over pseudo-prior
    probability: Floats
    # By lane.
    effect: Floats  # what entering would add to the forecast
    # I + tau^2 S = M D M' for one vector of lanes, by position in the group.
    multiplier: Floats  # M
    pivot: Floats  # D
    pivot_inverse: Floats
    solved_signal: Floats
    solved_novelty: Floats

    @classmethod
    def empty(cls, listed: Shortlist, prior: Prior) -> "Candidates":
        lanes, widest = len(listed.group), len(listed.lanes_with)
        return cls(
            prior_scale=2.0 * prior.penalty_rate,
            evidence=padded(CASES, lanes),
            scale=padded(CASES, lanes),
            probability=padded(CASES, lanes),
            effect=padded(lanes),
            multiplier=padded(widest, widest, WIDTH),
            pivot=padded(widest, WIDTH),
            pivot_inverse=padded(widest, WIDTH),
            solved_signal=padded(widest, WIDTH),
            solved_novelty=padded(widest, WIDTH),
        )


@step
def _pseudo_prior_draw(scale: float, unit: float) -> float:
    return scale * (1.0 - unit) * (1.0 + unit) / (unit * unit)


@step
def redraw_scales(listed: Shortlist, work: Candidates, rng: Generator) -> None:
    """A new tau^2 for every lane that is out."""
    key, tau2, boost = new_key(rng), listed.tau2, listed.boost
    for lane in range(listed.offset[1] - listed.offset[0]):
        fresh, held = _pseudo_prior_draw(work.prior_scale, uniform(key, lane)), tau2[lane]
        tau2[lane] = fresh if boost[lane] > 0.0 else held


@step
def evaluate(
    listed: Shortlist, factor: Factor, work: Candidates, case: int, first: int, end: int, sigma2: float
) -> float:
    """Work out `evidence`, `scale` and `effect` for these lanes. Returns the largest evidence."""
    prior_scale, half_precision, top = work.prior_scale, 0.5 / sigma2, filled(0.0)
    for at in range(first, end, WIDTH):
        tau2, size = load(listed.tau2, at), load(listed.size, at)
        # Prior over pseudo-prior is (g + 1) rest^(1/2) (1 - rest)^((g - 1) / 2): a root for each column.
        rest = prior_scale / (tau2 + prior_scale)
        scale, under_root, explained, effect = size + 1.0, rest, filled(0.0), filled(0.0)
        for a in range(len(listed.lanes_with)):
            if at >= listed.lanes_with[a]:
                break
            pivot = 1.0 + tau2 * load(factor.block, (a, a, at))
            signal, novelty = load(factor.signal, listed.offset[a] + at), load(factor.novelty, listed.offset[a] + at)
            for b in range(a):
                entry = tau2 * load(factor.block, (a, b, at))
                for c in range(b):
                    entry -= (
                        load(work.multiplier, (a, c, 0)) * load(work.multiplier, (b, c, 0)) * load(work.pivot, (c, 0))
                    )
                multiplier = entry * load(work.pivot_inverse, (b, 0))
                store(work.multiplier, (a, b, 0), multiplier)
                pivot -= multiplier * entry
                signal -= multiplier * load(work.solved_signal, (b, 0))
                novelty -= multiplier * load(work.solved_novelty, (b, 0))
            pivot = if_above(pivot, 1.0, pivot, 1.0)
            inverse = 1.0 / pivot
            store(work.pivot, (a, 0), pivot)
            store(work.pivot_inverse, (a, 0), inverse)
            store(work.solved_signal, (a, 0), signal)
            store(work.solved_novelty, (a, 0), novelty)
            explained += signal * signal * inverse
            effect += signal * novelty * inverse
            scale *= root(inverse * if_above(size, a, under_root, 1.0))
            under_root = tau2 * rest * (1.0 / prior_scale)
        evidence = if_above(load(listed.boost, at), 0.0, half_precision * tau2 * explained, 0.0)
        store(work.evidence, (case, at), evidence)
        store(work.scale, (case, at), scale)
        store(work.effect, at, tau2 * effect)
        top = if_above(evidence, top, evidence, top)
    return largest(top)


@step
def weigh(listed: Shortlist, work: Candidates, case: int, top: float, prior_odds: float) -> tuple[float, float]:
    """After `evaluate`, fill `probability`: of each lane entering, against the others and against none.

    Returns the expected effect on the forecast, and the sum of all those odds over exp(top).
    """
    odds_sum, effect_sum, least = filled(0.0), filled(0.0), _FLOOR * 0.5**_SQUARINGS
    for at in range(0, listed.lanes_with[0], WIDTH):
        small, power = (load(work.evidence, (case, at)) - top) * 0.5**_SQUARINGS, filled(0.0)
        small = if_above(small, least, small, least)
        for coefficient in _EXP:
            power = power * small + coefficient
        for _ in range(_SQUARINGS):
            power *= power
        odds = power * load(work.scale, (case, at)) * load(listed.boost, at)
        store(work.probability, (case, at), odds)
        odds_sum += odds
        effect_sum += odds * load(work.effect, at)
    everything = prior_odds * total(odds_sum) + math.exp(max(-top, _FLOOR))
    normaliser = prior_odds / everything
    for at in range(0, listed.lanes_with[0], WIDTH):
        store(work.probability, (case, at), normaliser * load(work.probability, (case, at)))
    return normaliser * total(effect_sum), everything


@step
def retry_scale(
    listed: Shortlist, factor: Factor, work: Candidates, case: int, lane: int, sigma2: float, rng: Generator
) -> None:
    """A Metropolis step for the tau^2 of a lane about to enter, proposed from the pseudo-prior."""
    tau2, evidence, scale = listed.tau2[lane], work.evidence[case, lane], work.scale[case, lane]
    listed.tau2[lane] = _pseudo_prior_draw(work.prior_scale, uniform(new_key(rng), 0))
    evaluate(listed, factor, work, case, lane // WIDTH * WIDTH, lane + 1, sigma2)
    if not rng.random() * scale < work.scale[case, lane] * math.exp(work.evidence[case, lane] - evidence):
        listed.tau2[lane] = tau2
