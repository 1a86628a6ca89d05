"""AGL-SS for data with outliers, changing volatility and changing trend growth.

    y_t = mu_t + rho y_{t-h} + sum_j z_jt' theta_j + sigma s_t exp(v_t / 2) e_t,    e_t Student's t
    mu_t a random walk,    v_t an AR(1),    s_t the row's turbulence,    theta_j as in AGL-SS

Source: the prior is that of Mogliani and Simoni (arXiv 1903.08025), section 3.2; the errors and the mean are ours.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bmidas_core.design.regression import Design
from bmidas_core.design.turbulence import Tamed, tame
from bmidas_core.errors import InputError
from bmidas_core.models.protocol import Fit, require_predictors, tamed_terms
from bmidas_core.models.sparse.group_lasso import mean_giving
from bmidas_core.predictive import Mixture
from bmidas_core.samplers.chain import VARIANCE_PRIOR, spike_weight
from bmidas_core.samplers.robust import Errors
from bmidas_core.samplers.robust_chain import SWEEPS_PER_REWEIGHTING, RobustChain, robust_rows
from bmidas_core.samplers.runner import AnyRecord, Length, run_chains
from bmidas_core.samplers.state import Prior

_BURN = 120
_DIFFUSE = 1e4
_QUARTERLY_PERSISTENCE = 0.95


@dataclass(frozen=True)
class Robust(Length):
    """Zero turns off any of `freedom` (Student t), `volatility`, `drift` (the moving mean) and `clip`.

    `volatility` and `drift` are a quarter's steps in the log variance and, in error scales, in the mean.
    `first_releases` trains on them where vintages exist.
    `spike_share` scales the paper's prior odds against a predictor. With the small `penalty_rate`, the default
    lets in more predictors than AGL-SS does and shrinks each harder.
    """

    version: ClassVar[int] = 3

    freedom: float = 8.0
    volatility: float = 0.15
    drift: float = 0.05
    clip: float = 4.0
    first_releases: bool = False
    penalty_rate: float = 0.01
    spike_share: float = 0.25
    precision: float = 0.006
    inclusion_precision: float = 0.015

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.freedom and not 3 <= self.freedom <= 1000:
            raise InputError("freedom must be 0, for normal errors, or from 3 to 1000")
        if not (0 <= self.volatility <= 1 and 0 <= self.drift <= 10 and self.clip >= 0):
            raise InputError("volatility must be from 0 to 1, drift from 0 to 10, and clip not negative")
        if self.penalty_rate <= 0 or self.spike_share <= 0:
            raise InputError("penalty_rate and spike_share must be positive")

    def fit(self, design: Design, seed: int) -> Fit:
        require_predictors(design)
        y = design.first_releases if self.first_releases and design.first_releases is not None else design.y
        tamed = tame(design, y, self.clip, equal_votes=True)
        *streams, rng = np.random.default_rng(seed).spawn(self.chains + 1)
        chains = self._chains(design, tamed, streams)
        regressors = np.append(tamed.X[-1], 1)

        def forecast_sd(record: AnyRecord) -> float:
            error_variance = tamed.turbulence[-1] ** 2 * record.sigma2.mean()
            return float(np.sqrt((record.theta @ regressors).var() + error_variance))

        run = run_chains(chains, self, SWEEPS_PER_REWEIGHTING, kept=2, burn=_BURN, forecast_sd=forecast_sd)

        record, mean = run.record, float(run.record.forecast.mean())
        forecasts = record.theta @ regressors
        tails = self.freedom / rng.chisquare(self.freedom, len(forecasts)) if self.freedom else 1.0
        sds = tamed.y_scale * tamed.turbulence[-1] * np.sqrt(record.sigma2 * tails)
        predictive = Mixture.of(tamed.y_scale * forecasts, sds).shifted_to(tamed.y_centre + tamed.y_scale * mean)
        estimates = mean_giving(record.theta, forecasts, mean)
        inclusion = dict(zip((p.name for p in design.predictors), record.inclusion.mean(axis=0).tolist(), strict=True))
        mean_path = np.mean([chain.mean_path for chain in chains], axis=0)[design.clock[:-1]]
        return Fit(
            predictive.thinned(),
            tamed_terms(design, tamed, estimates[:-1], record.theta[:, :-1]),
            inclusion,
            {name: probability > 0.5 for name, probability in inclusion.items()},
            run.diagnostics(forecasts, tamed.y_scale, True) | {"turbulence": float(tamed.turbulence[-1])},
            run.notes,
            drift=float(tamed.y_centre + tamed.y_scale * estimates[-1] - design.y.mean()),
            fitted=tamed.y_centre + tamed.y_scale * (mean_path + tamed.X[:-1] @ record.theta[:, :-1].mean(axis=0)),
        )

    def _chains(self, design: Design, tamed: Tamed, streams: list[np.random.Generator]) -> list[RobustChain]:
        periods, penalised = design.clock[-1] + 1, design.Z.shape[1]
        X, y, weights = np.zeros((periods, tamed.X.shape[1])), np.zeros(periods), np.zeros(periods)
        X[design.clock], y[design.clock[:-1]] = tamed.X, tamed.y
        weights[design.clock[:-1]] = tamed.turbulence[:-1] ** -2.0
        rows = robust_rows(X[:, :penalised], X[:, penalised:], y, weights, design.group_sizes)
        odds = self.spike_share * spike_weight(len(design.predictors))
        prior = Prior(VARIANCE_PRIOR, VARIANCE_PRIOR, float(odds), float(self.penalty_rate), False)
        quarters = design.quarters_per_period
        errors = Errors(
            freedom=float(self.freedom),
            volatility=self.volatility * quarters**0.5,
            persistence=_QUARTERLY_PERSISTENCE**quarters,
            drift=self.drift * quarters**0.5,
            diffuse=_DIFFUSE,
        )
        return [RobustChain(rows, prior, errors, stream) for stream in streams]
