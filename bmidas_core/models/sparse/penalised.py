"""MIDAS with the lasso, elastic net, SCAD or MC+ penalty, tuned by BIC along the path.

    theta = argmin |y - Z theta|^2 / 2n + sum_k penalty_lambda(theta_k)

Source: Tibshirani (1996), Zou and Hastie (2005), Fan and Li (2001) and Zhang (2010), as the rivals of
Mogliani and Simoni (arXiv 1903.08025).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from sklearn.linear_model import enet_path

from bmidas_core.arrays import Floats
from bmidas_core.design.regression import Design
from bmidas_core.models.protocol import Fit, linear_terms, require_predictors
from bmidas_core.predictive import Mixture
from bmidas_core.samplers.problem import partial_out

PATH_POINTS = 100
PATH_DEPTH = 0.01
_POINTS_PER_CALL = 10


@dataclass(frozen=True)
class Penalised:
    """The unpenalised columns are partialled out. The density is a plug-in Student t."""

    version: ClassVar[int] = 2

    penalty: Literal["lasso", "enet", "scad", "mcp"] = "lasso"

    def fit(self, design: Design, seed: int) -> Fit:
        require_predictors(design)
        selected = dict.fromkeys((predictor.name for predictor in design.predictors), False)
        design = design.without_duplicates()
        problem = partial_out(design.Z, design.y, design.unpenalised)
        theta = best_by_bic(problem.Z, problem.y, self.penalty)
        selected |= {p.name: bool(theta[at].any()) for p, at in zip(design.predictors, design.slices, strict=True)}
        freedom = problem.freedom - np.count_nonzero(theta)
        variance = np.sum((problem.y - problem.Z @ theta) ** 2) / freedom * problem.inflation
        return Fit(
            Mixture.student_t(problem.forecast(theta), problem.y_scale * np.sqrt(variance), int(freedom)),
            linear_terms(design, problem.unpenalised_coefficients(theta), problem.in_units(theta)),
            selected=selected,
            diagnostics={"coefficients": float(np.count_nonzero(theta))},
        )


def best_by_bic(Z: Floats, y: Floats, penalty: str) -> Floats:
    """The point of the path with the least BIC.

    With more columns than rows, plain BIC falls without bound as the fit saturates. Two guards: the path
    ends at n / log n coefficients, and a wide panel pays log log p times the usual price for each
    (Wang, Li and Leng, 2009).
    """
    rows, columns = Z.shape
    price = np.log(rows) * (max(1.0, np.log(np.log(columns))) if columns >= rows else 1.0)
    best, least = np.zeros(columns), rows * np.log(y @ y)
    largest = np.abs(Z.T @ y).max() / rows / (0.5 if penalty == "enet" else 1)
    for theta in path(Z, y, penalty, largest * np.geomspace(1, PATH_DEPTH, PATH_POINTS)[1:]):
        used = np.count_nonzero(theta)
        if used > rows / np.log(rows):
            break
        bic = rows * np.log(np.sum((y - Z @ theta) ** 2)) + price * used
        if bic < least:
            best, least = theta.copy(), bic
    return best


def path(Z: Floats, y: Floats, penalty: str, strengths: Floats) -> Iterator[Floats]:
    """Minimisers of |y - Z theta|^2 / 2n + penalty, each started from the last, computed as asked for."""
    # The minimum that coordinate descent finds depends on the columns' order, so let the data set that order.
    order = np.argsort(-np.abs(Z.T @ y), kind="stable")
    solve = _concave_path if penalty in ("scad", "mcp") else _convex_path
    for in_order in solve(np.asfortranarray(Z[:, order]), y, penalty, strengths):
        theta = np.empty(len(order))
        theta[order] = in_order
        yield theta


def _convex_path(Z: Floats, y: Floats, penalty: str, strengths: Floats) -> Iterator[Floats]:
    theta = np.zeros(Z.shape[1])
    for start in range(0, len(strengths), _POINTS_PER_CALL):
        found = enet_path(
            Z,
            y,
            l1_ratio=1.0 if penalty == "lasso" else 0.5,
            alphas=strengths[start : start + _POINTS_PER_CALL],
            coef_init=theta,
            max_iter=100_000,
            precompute=False,
        )[1]
        theta = found[:, -1].copy()
        yield from found.T


def _concave_path(Z: Floats, y: Floats, penalty: str, strengths: Floats) -> Iterator[Floats]:
    from skglm.datafits import Quadratic
    from skglm.penalties import SCAD, MCPenalty
    from skglm.solvers import AndersonCD

    # Coordinate descent needs each coordinate's problem convex, which unit columns guarantee.
    norms = np.sqrt((Z**2).mean(axis=0)).clip(1e-8)
    unit = np.asfortranarray(Z / norms)
    solver: Any = AndersonCD(tol=1e-5, fit_intercept=False, ws_strategy="fixpoint")
    theta = np.zeros(Z.shape[1])
    for strength in strengths:
        shape = SCAD(strength, 3.7) if penalty == "scad" else MCPenalty(strength, 3.0)
        with np.errstate(divide="ignore", invalid="ignore"):  # from extrapolations that the solver then rejects
            theta = solver.solve(unit, y, Quadratic(), shape, theta, unit @ theta)[0]
        yield theta / norms
