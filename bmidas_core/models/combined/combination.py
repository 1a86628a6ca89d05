"""BMIDAS-comb: one Bayesian MIDAS regression per predictor, in a discounted optimal prediction pool.

    p(y) = sum_j w_j p_j(y),    w = argmax sum_t d^age_t log sum_j w_j p_jt(y_t)

Source: Geweke and Amisano (2011), as among the rivals of Mogliani and Simoni (arXiv 1903.08025), section 7.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy import stats

from bmidas_core.arrays import Floats
from bmidas_core.design.calendar import MONTHS_IN, month_number
from bmidas_core.design.regression import Design
from bmidas_core.errors import InputError
from bmidas_core.models.combined.track import discounts
from bmidas_core.models.dense.conjugate import Regression
from bmidas_core.models.protocol import Fit, combine_fits, require_predictors

TRACK_RECORD = 40  # at a discount of 0.9, older outcomes weigh under 2% of the newest
_NEGLIGIBLE = 1e-4
_SPARE_ROWS = 9  # beyond its columns, before a regression's forecasts are scored
_FLAT_PRECISION = 1e-9
# A dummy may be zero in all the early rows, where a flat prior would leave its coefficient undefined.
_DUMMY_PRECISION = 1e-2


@dataclass(frozen=True)
class Combination:
    version: ClassVar[int] = 1

    discount: float = 0.9

    def __post_init__(self) -> None:
        if not 0 < self.discount <= 1:
            raise InputError("discount must be in (0, 1]")

    def fit(self, design: Design, seed: int) -> Fit:
        require_predictors(design)
        design = design.without_duplicates()
        weights = optimal_weights(past_log_scores(design), self.discount)
        used = np.flatnonzero(weights > _NEGLIGIBLE * weights.max())
        fits = [Regression().fit(replace(design, predictors=(design.predictors[j],)), seed) for j in used]
        return combine_fits(fits, (weights[used] / weights[used].sum()).tolist())


def past_log_scores(design: Design) -> Floats:
    """Outcomes x predictors: each recent training row, forecast from the rows known `steps` before it."""
    months = month_number(design.dates)
    known = np.searchsorted(months, months - design.steps * MONTHS_IN[design.history.frequency], side="right")
    scored = np.flatnonzero(known >= design.group_sizes.max() + design.unpenalised.shape[1] + _SPARE_ROWS)[
        -TRACK_RECORD:
    ]
    last = known[scored] - 1
    scores = np.empty((len(scored), len(design.predictors)))
    y = design.y - design.y.mean()
    for j, at in enumerate(design.slices):
        # Flat priors make each forecast independent of this centring and scaling.
        X = np.column_stack([design.unpenalised, design.Z[:, at]])[:-1]
        X = np.column_stack([np.ones(len(y)), (X - X.mean(axis=0)) / X.std(axis=0).clip(1e-300)])
        prior = np.full(X.shape[1], _FLAT_PRECISION)
        prior[1 + np.flatnonzero(design.known_ahead)] = _DUMMY_PRECISION
        gram = np.cumsum(X[:, :, None] * X[:, None], axis=0)[last] + np.diag(prior)
        moments, new = np.cumsum(X * y[:, None], axis=0)[last], X[scored]
        theta, leverage = np.linalg.solve(gram, np.stack([moments, new], axis=2)).transpose(2, 0, 1)
        freedom = last + 1 - X.shape[1]
        squares = (np.cumsum(y**2)[last] - (theta * moments).sum(axis=1)).clip(1e-12 * y.var())
        scale = np.sqrt(squares / freedom * (1 + (leverage * new).sum(axis=1)))
        scores[:, j] = stats.t.logpdf(y[scored], freedom, (theta * new).sum(axis=1), scale)
    return scores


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
