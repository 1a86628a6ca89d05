"""Factor-BMIDAS: Bayesian MIDAS on a few monthly factors of all predictors, or of targeted ones.

    x_t = Lambda f_t + u_t,    by month
    y_t = alpha + rho y_{t-h} + sum_k z_kt' theta_k + sigma e_t,    z_k the Almon sums of factor k's lags

Source: Marcellino and Schumacher (2010) and Bai and Ng (2008), as the rivals of
Mogliani and Simoni (arXiv 1903.08025), section 7.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from bmidas_core.arrays import Bools, Floats
from bmidas_core.design.bases import LagSpec, basis_for_target
from bmidas_core.design.calendar import MONTHS_IN, last_month, month_end, month_number
from bmidas_core.design.monthly import by_month, learnable_by_month
from bmidas_core.design.panel import Series
from bmidas_core.design.regression import Design, Predictor
from bmidas_core.errors import InputError
from bmidas_core.models.dense.conjugate import Regression
from bmidas_core.models.factors import factor_estimation as estimation
from bmidas_core.models.protocol import Fit, require_predictors
from bmidas_core.models.sparse.penalised import path
from bmidas_core.samplers.problem import partial_out

_LAGS = LagSpec()


@dataclass(frozen=True)
class FactorMidas:
    """Weekly and daily series enter as monthly means; each series is shifted to end with the others."""

    version: ClassVar[int] = 2

    method: Literal["pca", "qml"] = "pca"
    targeted: bool = False
    targets: int = 30

    def __post_init__(self) -> None:
        if self.targets < 1:
            raise InputError("targets must be at least 1")

    @property
    def ignores(self) -> tuple[str, ...]:
        return () if self.targeted else ("lags.basis",)

    def fit(self, design: Design, seed: int) -> Fit:
        require_predictors(design)
        design = design.without_duplicates()
        chosen = targeted_predictors(design, self.targets) if self.targeted else design.predictors
        ends = np.append(month_number(design.dates), last_month(design.target))
        months = np.arange(ends[0] - _LAGS.months + 1, ends[-1] + 1)
        X = np.column_stack([by_month(p.series, months - p.months_short) for p in chosen])
        learnable = np.column_stack([learnable_by_month(p.series, months - p.months_short) for p in chosen])
        hidden, newest = np.isnan(learnable) & ~np.isnan(X), min(p.months_short for p in chosen)
        training = (months <= ends[-2]) & ~hidden.any(axis=1)
        X = np.nan_to_num((X - np.nanmean(X[training], axis=0)) / np.nanstd(X[training], axis=0).clip(1e-300))

        variances, axes = estimation.principal_axes(X[training])
        static = estimation.static_count(variances, int(training.sum()))
        count = estimation.dynamic_count(X[training] @ axes[:, :static], len(chosen))
        learned = self._factors(np.where(hidden, 0.0, X), axes[:, :count], training)
        seen = self._factors(X, axes[:, :count], training) if hidden[-_LAGS.months :].any() else learned

        positions = ends - months[0]
        lags = learned[positions[:, None] - np.arange(_LAGS.months)]
        lags[-1] = seen[::-1][: _LAGS.months]
        basis = basis_for_target(_LAGS, "monthly", MONTHS_IN[design.history.frequency])
        predictors = tuple(
            Predictor(
                Series(f"factor {number + 1}", "monthly", month_end(months - newest), seen[:, number]),
                positions,
                lags[:, :, number],
                basis,
                newest,
            )
            for number in range(count)
        )
        fit = Regression().fit(replace(design, predictors=predictors), seed)
        diagnostics = {"static_factors": float(static), "factors": float(count)}
        return Fit(fit.predictive, diagnostics=diagnostics, fitted=fit.fitted)

    def _factors(self, X: Floats, axes: Floats, training: Bools) -> Floats:
        return estimation.quasi_likelihood_factors(X, axes, training) if self.method == "qml" else X @ axes


def targeted_predictors(design: Design, count: int) -> tuple[Predictor, ...]:
    """The first `count` predictors to enter an elastic net beside the unpenalised columns (Bai and Ng, 2008)."""
    if len(design.predictors) <= count:
        return design.predictors
    problem = partial_out(design.Z, design.y, design.unpenalised)
    owners = np.repeat(np.arange(len(design.predictors)), design.group_sizes)
    largest = 2 * np.abs(problem.Z.T @ problem.y).max() / len(problem.y)
    entered: dict[int, None] = {}
    for theta in path(problem.Z, problem.y, "enet", largest * np.geomspace(0.99, 0.001, 100)):
        by_size = np.argsort(-np.abs(theta))[: np.count_nonzero(theta)]
        entered |= dict.fromkeys(owners[by_size].tolist())
        if len(entered) >= count:
            break
    return tuple(design.predictors[j] for j in sorted(list(entered)[:count]))
