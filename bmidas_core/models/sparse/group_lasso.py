"""The paper's models: BMIDAS-AGL, BMIDAS-AGL-SS and, with every column its own group, BMIDAS-AL.

    y_t = alpha + rho y_{t-h} + sum_j z_jt' theta_j + sigma e_t,    z_j the g_j weighted sums of predictor j's lags
    theta_j ~ pi0 delta_0 + (1 - pi0) N(0, sigma^2 tau_j^2 I),    tau_j^2 ~ Gamma((g_j + 1) / 2, rate lambda_j^2 / 2)

Without the spike pi0 is zero. With it pi0 ~ Beta(k G^k, 1), where k = 1 + 1 / G for G groups.

Source: Mogliani and Simoni (arXiv 1903.08025), sections 3 and 5.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bmidas_core.arrays import Bools, Floats, Ints
from bmidas_core.design.regression import Design, Note
from bmidas_core.errors import ConvergenceWarning
from bmidas_core.models.protocol import Fit, linear_terms, require_predictors
from bmidas_core.predictive import Mixture
from bmidas_core.samplers.chain import Chain, Tuning, make_prior
from bmidas_core.samplers.focus import FEW_GROUPS
from bmidas_core.samplers.problem import kernel_data, partial_out
from bmidas_core.samplers.runner import AnyRecord, Length, run_chains

_UNKNOWN_ERROR = Note(
    ConvergenceWarning,
    "",
    "tuned penalties depend on the seed, and one chain's Monte Carlo error leaves that out; use several chains",
)


@dataclass(frozen=True)
class GroupLasso(Length):
    """`tuning` is how the penalties are found; `penalty_rate` overrides the hyperprior's default.

    Without `swaps`, the hyperprior too is sampled by the paper's Gibbs sampler, which mixes far more slowly.
    """

    version: ClassVar[int] = 2

    spike: bool = True
    grouped: bool = True
    tuning: Tuning = "hyperprior"
    penalty_rate: float | None = None
    swaps: bool = True

    def fit(self, design: Design, seed: int) -> Fit:
        require_predictors(design)
        problem = partial_out(design.Z, design.y, design.unpenalised)
        sizes = design.group_sizes if self.grouped else np.ones(design.Z.shape[1], np.int64)
        swaps = self.swaps and self.tuning == "hyperprior"
        data, rotation = kernel_data(problem.Z, problem.y, problem.z_new, sizes, problem.freedom, swaps=swaps)
        prior = make_prior(data, self.spike, self.tuning, self.penalty_rate)
        together = None if self.grouped else design.group_sizes
        streams = np.random.default_rng(seed).spawn(self.chains)
        chains = [Chain(data, prior, self.spike, rng, together) for rng in streams]

        def forecast_sd(record: AnyRecord) -> float:
            return float(np.sqrt((record.theta @ data.z_new).var() + problem.inflation * record.sigma2.mean()))

        thin, kept, burn = _pace(swaps and self.spike, len(sizes))
        run = run_chains(chains, self, thin, kept=kept, burn=burn, forecast_sd=forecast_sd)

        forecasts = run.record.theta @ data.z_new
        mean = float(run.record.forecast.mean())
        predictive = Mixture.of(
            problem.baseline + problem.y_scale * forecasts,
            problem.y_scale * np.sqrt(problem.inflation * run.record.sigma2),
        ).shifted_to(problem.baseline + problem.y_scale * mean)
        draws = problem.in_units(rotation.back(run.record.theta))
        theta = rotation.back(mean_giving(run.record.theta, forecasts, mean)[None])[0]

        names = [predictor.name for predictor in design.predictors]
        inclusion = run.record.inclusion.mean(axis=0)
        selected = inclusion > 0.5 if self.spike else interval_excludes_zero(slope_draws(design, draws))
        return Fit(
            predictive.thinned(),
            linear_terms(design, problem.unpenalised_coefficients(theta), problem.in_units(theta), draws),
            dict(zip(names, inclusion.tolist(), strict=True)) if self.spike else {},
            dict(zip(names, selected.tolist(), strict=True)),
            run.diagnostics(forecasts, problem.y_scale, self.spike),
            run.notes + ((_UNKNOWN_ERROR,) if self.tuning != "hyperprior" and self.chains == 1 else ()),
        )


def _pace(collapsed: bool, groups: int) -> tuple[int, int, int]:
    """A block's two factors and the burn-in. With many groups, it takes longer to meet every set that matters."""
    if not collapsed:
        return 10, 5, 2000
    return (8, 1, 80) if groups <= FEW_GROUPS else (8, 4, 800)


def mean_giving(draws: Floats, forecasts: Floats, mean: float) -> Floats:
    """The draws' mean, corrected by the forecast's more precise mean as a control variate.

    Contributions computed from it add up to that mean exactly.
    """
    centred = forecasts - forecasts.mean()
    spread = float(centred @ centred)
    return draws.mean(axis=0) + (centred @ draws * (mean - forecasts.mean()) / spread if spread else 0.0)


def slope_draws(design: Design, theta: Floats) -> Floats:
    """Each predictor's slope, the sum of its lag weights, by draw."""
    totals = np.concatenate([predictor.basis.sum(axis=1) for predictor in design.predictors])
    starts: Ints = np.array([at.start for at in design.slices])
    return np.add.reduceat(theta * totals, starts, axis=1)


def interval_excludes_zero(slopes: Floats, level: float = 0.95) -> Bools:
    """The credible-interval rule of Kyung et al. (2010)."""
    return np.maximum((slopes > 0).mean(axis=0), (slopes < 0).mean(axis=0)) > (1 + level) / 2
