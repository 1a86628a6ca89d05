"""BMA-MIDAS and BMS-MIDAS: averaging over sets of predictors, or picking the likeliest.

    y = Z_S theta_S + sigma e,    theta_S ~ N(0, g sigma^2 (Z_S' Z_S)^-1),    every set S equally likely
    p(S | y) is proportional to (1 + g)^(-k_S / 2) (1 - R_S^2 g / (1 + g))^(-n / 2),    for k_S columns and n freedoms

Source: Zellner's g-prior, as among the rivals of Mogliani and Simoni (arXiv 1903.08025), section 7.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.design.regression import Design, Note
from bmidas_core.errors import ConvergenceWarning, InputError
from bmidas_core.models.protocol import Fit, Term, linear_terms, require_predictors
from bmidas_core.predictive import MAX_COMPONENTS, Mixture
from bmidas_core.samplers.diagnostics import convergence
from bmidas_core.samplers.mc3 import Search, walk
from bmidas_core.samplers.problem import Partialled, kernel_data, partial_out
from bmidas_core.samplers.runner import RHAT_LIMIT

MOVES_PER_SWEEP = 10
_TRUSTED_DRAWS = 100  # with fewer effective ones, the error's own estimate is unreliable


@dataclass(frozen=True)
class ModelAveraging:
    """The g-BRIC prior, g = max(rows, predictors^2). A set may use at most half the degrees of freedom.

    As with the other samplers, a run that was asked to be short does not warn of it.
    """

    version: ClassVar[int] = 2

    select: bool = False
    sweeps: int = 50_000

    def __post_init__(self) -> None:
        if self.sweeps < 30:
            raise InputError("sweeps must be at least 30")

    def fit(self, design: Design, seed: int) -> Fit:
        require_predictors(design)
        problem = partial_out(design.Z, design.y, design.unpenalised)
        sizes, names = design.group_sizes, [predictor.name for predictor in design.predictors]
        data, rotation = kernel_data(problem.Z, problem.y, problem.z_new, sizes, problem.freedom, swaps=False)
        moves, room, g = (
            self.sweeps * MOVES_PER_SWEEP,
            problem.freedom // 2,
            max(len(design.y), len(sizes) ** 2),
        )
        draws = min(MAX_COMPONENTS, moves // 2)
        thin = (moves - moves // 3) // draws
        search = Search(
            order=np.arange(len(sizes)),
            columns=np.zeros(room, np.int64),
            factor=np.zeros((room, room)),
            solved_y=np.zeros(room),
            solved_new=np.zeros(room),
            least_squares=np.zeros(room),
            best=np.zeros(len(sizes), np.int64),
            visits=np.zeros(len(sizes)),
            theta=np.zeros(sizes.sum()),
            means=np.zeros(draws),
            variances=np.zeros(draws),
        )
        walk(data, search, float(g), problem.inflation, moves - thin * draws, thin, np.random.default_rng(seed))

        if not self.select:
            means, sds = problem.y_scale * search.means, problem.y_scale * np.sqrt(search.variances)
            diagnostics, notes = self._convergence(means)
            return Fit(
                Mixture.of(problem.baseline + means, sds),
                _terms(design, problem, rotation.back(search.theta[None])[0]),
                dict(zip(names, search.visits.clip(0, 1).tolist(), strict=True)),
                dict(zip(names, (search.visits > 0.5).tolist(), strict=True)),
                diagnostics,
                notes,
            )
        used = np.repeat(search.best, sizes).astype(bool)
        Z, new = problem.Z[:, used], problem.z_new[used]
        covariance = np.linalg.inv(Z.T @ Z) * g / (1 + g)
        theta = np.zeros(len(used))
        theta[used] = covariance @ (Z.T @ problem.y)
        variance = problem.y @ (problem.y - problem.Z @ theta) / problem.freedom
        scale = problem.y_scale * np.sqrt(variance * (problem.inflation + new @ covariance @ new))
        return Fit(
            Mixture.student_t(problem.forecast(theta), scale, problem.freedom),
            _terms(design, problem, theta),
            selected=dict(zip(names, search.best.astype(bool).tolist(), strict=True)),
        )

    def _convergence(self, means: Floats) -> tuple[dict[str, float], tuple[Note, ...]]:
        scale = float(means.std()) or 1.0
        rhat, ess, error = (float(value[0]) for value in convergence(means[None, :, None] / scale))
        found = {"forecast_rhat": rhat, "forecast_ess": ess, "forecast_mcse": error * scale}
        unsettled = self.sweeps >= ModelAveraging.sweeps and (rhat > RHAT_LIMIT or ess < _TRUSTED_DRAWS)
        message = f"the walk has R-hat {rhat:.2f} and {ess:.0f} effective draws; raise sweeps"
        notes = (Note(ConvergenceWarning, "", message),) if unsettled else ()
        return {"sweeps": float(self.sweeps), "chains": 1.0} | found, notes


def _terms(design: Design, problem: Partialled, theta: Floats) -> tuple[Term, ...]:
    return linear_terms(design, problem.unpenalised_coefficients(theta), problem.in_units(theta))
