"""Moves that carry BMIDAS-AGL and AL between the modes of a predictor's scale.

A predictor's Almon columns are nearly collinear. Their difference can matter, but only with coefficients far out in
the hyperprior's tail, and in AL only if all of them go there together. The Gibbs sampler crosses that valley too
rarely to weigh the two sides. So, with the coefficients concerned integrated out, these Metropolis moves

- multiply all of one predictor's tau^2 by one factor, which may be huge or tiny, and
- exchange the tau^2 of two predictors that are alike.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bmidas_core.arrays import Floats, Ints
from bmidas_core.samplers.compiled import step
from bmidas_core.samplers.state import SIGMA2, Data, Prior, State
from bmidas_core.samplers.steps import dot, pick, subtract

CURRENT, PROPOSED = range(2)
_PARTNERS = 8
_EXCHANGES = 3  # tried for each predictor in a pass
_FARTHEST_TAU2 = 1e3
_PREDICTORS_PER_SWEEP = 24  # on average, which keeps the passes from being most of a wide panel's time


class Jumps(NamedTuple):
    """Predictor j owns groups starts[j] to starts[j + 1]."""

    chance: float  # that a sweep has a pass over the predictors
    reach: float  # the largest change in log tau^2
    starts: Ints
    partners: Ints  # by predictor, those most like it; itself where too few have its shape
    # Working space, by column of the move.
    column: Ints
    group: Ints
    signal: Floats  # z'(y - Z theta), without the move's own coefficients
    coefficient: Floats
    # The same, CURRENT and PROPOSED.
    tau2: Floats
    factor: Floats  # Cholesky factor of Z'Z + diag(1 / tau^2)
    solved: Floats  # its inverse times the signal

    @classmethod
    def of(cls, data: Data, prior: Prior, groups_by_predictor: Ints) -> "Jumps":
        starts = np.append(0, np.cumsum(groups_by_predictor))
        first_columns, widths = data.starts[starts[:-1]], np.diff(data.starts[starts])
        wanted, most = bool(data.swaps and prior.penalty_rate), 2 * int(widths.max())
        partners = np.zeros((len(widths), 0), np.int64)
        if wanted:
            overlap = np.add.reduceat(data.gram[:, : len(data.norms)] ** 2, first_columns, axis=0)
            likeness = np.add.reduceat(overlap, first_columns, axis=1)
            likeness /= np.sqrt(np.diag(likeness)) + 1e-12
            np.fill_diagonal(likeness, -1)
            likeness[(widths != widths[:, None]) | (groups_by_predictor != groups_by_predictor[:, None])] = -1
            best = np.argsort(-likeness, axis=1)[:, : min(_PARTNERS, len(widths) - 1)]
            partners = np.where(np.take_along_axis(likeness, best, 1) < 0, np.arange(len(widths))[:, None], best)
        return cls(
            chance=min(1.0, _PREDICTORS_PER_SWEEP / len(widths)) if wanted else 0.0,
            reach=max(3.0, math.log(_FARTHEST_TAU2 / (2 * prior.penalty_rate))) if wanted else 0.0,
            starts=starts,
            partners=np.ascontiguousarray(partners),
            column=np.zeros(most, np.int64),
            group=np.zeros(most, np.int64),
            signal=np.zeros(most),
            coefficient=np.zeros(most),
            tau2=np.zeros((2, most)),
            factor=np.zeros((2, most, most)),
            solved=np.zeros((2, most)),
        )


@step
def jump(data: Data, prior: Prior, state: State, jumps: Jumps, wide: bool, rng: Generator) -> None:
    """One pass. `wide` says whether the state keeps the residual current, or else the correlations."""
    partners = jumps.partners.shape[1]
    for predictor in range(len(jumps.starts) - 1):
        for attempt in range(1 + (_EXCHANGES if partners else 0)):
            count = _list_columns(data, state, jumps, predictor, 0)
            if attempt == 0:
                log_odds = _propose_factor(data, prior, state, jumps, predictor, count, rng)
            else:
                partner = jumps.partners[predictor, pick(rng, partners)]
                count, log_odds = _list_columns(data, state, jumps, partner, count), 0.0
                if not _propose_exchange(data, jumps, count) or partner == predictor:
                    continue
            for a in range(count):
                i = jumps.column[a]
                jumps.signal[a] = dot(data.columns[i], state.residual) if wide else state.correlation[i]
                for b in range(count):
                    jumps.signal[a] += data.gram[i, jumps.column[b]] * state.theta[jumps.column[b]]
            for case in range(2):
                evidence = _log_bayes_factor(data, jumps, case, count, state.scalars[SIGMA2])
                log_odds += evidence if case == PROPOSED else -evidence
            case = PROPOSED if rng.random() < math.exp(log_odds) else CURRENT
            _adopt(data, state, jumps, case, count, wide, rng)


@step
def _list_columns(data: Data, state: State, jumps: Jumps, predictor: int, count: int) -> int:
    group, column = jumps.starts[predictor], data.starts[jumps.starts[predictor]]
    while group < jumps.starts[predictor + 1]:
        jumps.column[count], jumps.group[count], jumps.tau2[CURRENT, count] = column, group, state.tau2[group]
        count, column = count + 1, column + 1
        group += column == data.starts[group + 1]
    return count


@step
def _propose_factor(
    data: Data, prior: Prior, state: State, jumps: Jumps, predictor: int, count: int, rng: Generator
) -> float:
    """Returns the log prior odds. log tau^2 has the density x^a / (1 + x)^(a + 1), where x = tau^2 / (2 rate)."""
    change, log_odds = jumps.reach * (2.0 * rng.random() - 1.0), 0.0
    factor = math.exp(change)
    for a in range(count):
        jumps.tau2[PROPOSED, a] = factor * jumps.tau2[CURRENT, a]
    for group in range(jumps.starts[predictor], jumps.starts[predictor + 1]):
        shape, x = 0.5 * (data.starts[group + 1] - data.starts[group] + 1), state.tau2[group] / (2 * prior.penalty_rate)
        log_odds += shape * change - (shape + 1.0) * math.log((1.0 + factor * x) / (1.0 + x))
    return log_odds


@step
def _propose_exchange(data: Data, jumps: Jumps, count: int) -> bool:
    """Returns whether it is worth weighing: not if both predictors are mostly shrunk away."""
    worthwhile, half = False, count // 2
    for a in range(count):
        jumps.tau2[PROPOSED, a] = jumps.tau2[CURRENT, a + half if a < half else a - half]
        worthwhile |= jumps.tau2[CURRENT, a] * data.freedom > 1.0
    return worthwhile


@step
def _log_bayes_factor(data: Data, jumps: Jumps, case: int, count: int, sigma2: float) -> float:
    factor, solved, tau2, evidence = jumps.factor[case], jumps.solved[case], jumps.tau2[case], 0.0
    for a in range(count):
        pivot, signal = data.norms[jumps.column[a]], jumps.signal[a]
        for b in range(a):
            entry = data.gram[jumps.column[a], jumps.column[b]]
            for c in range(b):
                entry -= factor[a, c] * factor[b, c]
            factor[a, b] = entry / factor[b, b]
            pivot, signal = pivot - factor[a, b] ** 2, signal - factor[a, b] * solved[b]
        pivot = max(pivot, 0.0) + 1.0 / tau2[a]
        factor[a, a] = math.sqrt(pivot)
        solved[a] = signal / factor[a, a]
        evidence += 0.5 * (solved[a] ** 2 / sigma2 - math.log(pivot * tau2[a]))
    return evidence


@step
def _adopt(data: Data, state: State, jumps: Jumps, case: int, count: int, wide: bool, rng: Generator) -> None:
    """Take this case's tau^2, and draw the coefficients given them."""
    factor, sigma = jumps.factor[case], math.sqrt(state.scalars[SIGMA2])
    kept_current, rows = (state.residual, data.columns) if wide else (state.correlation, data.gram)
    for a in range(count - 1, -1, -1):
        value, i = jumps.solved[case, a] + sigma * rng.standard_normal(), jumps.column[a]
        for b in range(a + 1, count):
            value -= factor[b, a] * jumps.coefficient[b]
        jumps.coefficient[a] = value / factor[a, a]
        subtract(kept_current, rows, i, jumps.coefficient[a] - state.theta[i])
        state.theta[i], state.tau2[jumps.group[a]] = jumps.coefficient[a], jumps.tau2[case, a]
