"""Factor-BMIDAS: Bayesian MIDAS on a few monthly factors of all predictors, or of targeted ones."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from bmidas_core.design.bases import LagSpec, lag_basis
from bmidas_core.design.calendar import last_month, month_end, month_number
from bmidas_core.design.monthly import by_month, left_out
from bmidas_core.design.panel import Series
from bmidas_core.design.regression import Design, Predictor
from bmidas_core.errors import InputError
from bmidas_core.models import factor_estimation as estimation
from bmidas_core.models.conjugate import Regression
from bmidas_core.models.penalised import path
from bmidas_core.models.protocol import Fit, require_predictors
from bmidas_core.samplers.problem import partial_out


@dataclass(frozen=True)
class FactorMidas:
    """Weekly and daily series enter as monthly means; each series is shifted to end with the others."""

    version: ClassVar[int] = 1

    method: Literal["pca", "qml"] = "pca"
    targeted: bool = False
    targets: int = 30

    def __post_init__(self) -> None:
        if self.targets < 1:
            raise InputError("targets must be at least 1")

    def fit(self, design: Design, seed: int) -> Fit:
        require_predictors(design)
        chosen = targeted_predictors(design, self.targets) if self.targeted else design.predictors
        spec = LagSpec()
        ends = np.append(month_number(design.dates), last_month(design.target))
        months = np.arange(ends[0] - spec.months + 1, ends[-1] + 1)
        X = np.column_stack([by_month(p.series, months - p.months_short) for p in chosen])
        newest = min(p.months_short for p in chosen)
        training = (months <= ends[-2]) & ~left_out(design, months - newest)
        X = np.nan_to_num((X - np.nanmean(X[training], axis=0)) / np.nanstd(X[training], axis=0).clip(1e-300))

        variances, axes = estimation.principal_axes(X[training])
        static = estimation.static_count(variances, int(training.sum()))
        count = estimation.dynamic_count(X[training] @ axes[:, :static], len(chosen))
        factors = X @ axes[:, :count]
        if self.method == "qml":
            factors = estimation.quasi_likelihood_factors(X, axes[:, :count], training)

        positions, basis = ends - months[0], lag_basis(spec, "monthly")
        predictors = tuple(
            Predictor(
                Series(f"factor {number}", "monthly", month_end(months - newest), factor),
                positions,
                factor[positions[:, None] - np.arange(spec.months)],
                basis,
                newest,
            )
            for number, factor in enumerate(factors.T, 1)
        )
        predictive = Regression().fit(replace(design, predictors=predictors), seed).predictive
        return Fit(predictive, diagnostics={"static_factors": float(static), "factors": float(count)})


def targeted_predictors(design: Design, count: int) -> tuple[Predictor, ...]:
    """The first `count` predictors to enter an elastic net beside the AR term (Bai and Ng, 2008)."""
    if len(design.predictors) <= count:
        return design.predictors
    problem = partial_out(design.Z, design.y, design.ar)
    owners = np.repeat(np.arange(len(design.predictors)), design.group_sizes)
    largest = 2 * np.abs(problem.Z.T @ problem.y).max() / len(problem.y)
    entered: dict[int, None] = {}
    for theta in path(problem.Z, problem.y, "enet", largest * np.geomspace(0.99, 0.001, 100)):
        by_size = np.argsort(-np.abs(theta))[: np.count_nonzero(theta)]
        entered |= dict.fromkeys(owners[by_size].tolist())
        if len(entered) >= count:
            break
    return tuple(design.predictors[j] for j in sorted(list(entered)[:count]))
