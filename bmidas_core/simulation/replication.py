"""One Monte Carlo replication: every model's estimation, selection and forecast errors."""

from dataclasses import replace
from typing import Any

import numpy as np

from bmidas_core.arrays import Bools, Floats
from bmidas_core.design.regression import Design
from bmidas_core.evaluation.scores import crps
from bmidas_core.models import make_model
from bmidas_core.models.dense.conjugate import Regression
from bmidas_core.models.protocol import Fit
from bmidas_core.simulation.processes import Simulated, simulate

SIMULATED_MODELS = ("agl", "agl-ss", "al", "lasso", "enet", "scad", "mcp")
_BAYESIAN = ("agl", "agl-ss", "al")


def replicate(
    dgp: int,
    predictors: int,
    correlation: float,
    replication: int,
    seed: int,
    sweeps: int,
    models: tuple[str, ...],
) -> list[dict[str, Any]]:
    """One row for the oracle and each model; the group lassos again without end-point restrictions."""
    rng = np.random.default_rng([seed, dgp, predictors, round(100 * correlation), replication])
    sample = simulate(dgp, predictors, correlation, rng)
    chain_seed = int(rng.integers(2**63))
    designs = {restrictions: sample.design(restrictions) for restrictions in (2, 0)}
    rows: list[dict[str, Any]] = [
        {"model": "oracle", "restrictions": 2, **_forecast_errors(oracle(designs[2], sample.slopes), sample)}
    ]
    for name in models:
        model = make_model(name, {"tuning": "sa", "chains": 1} if name in _BAYESIAN else {}, sweeps=sweeps)
        for restrictions in (2, 0) if name in ("agl", "agl-ss") else (2,):
            fit = model.fit(designs[restrictions], chain_seed)
            row = {"model": name, "restrictions": restrictions, **_forecast_errors(fit, sample)}
            if name in _BAYESIAN:
                row |= selection_rates(np.array(list(fit.selected.values())), sample.slopes != 0)
                row |= _slope_errors(fit, sample.slopes, median=name == "agl-ss")
            rows.append(row)
    return rows


def oracle(design: Design, slopes: Floats) -> Fit:
    """The regression on the predictors that truly matter."""
    active = tuple(predictor for predictor, slope in zip(design.predictors, slopes, strict=True) if slope)
    return Regression().fit(replace(design, predictors=active), 0)


def selection_rates(selected: Bools, active: Bools) -> dict[str, float]:
    """True and false positive rates, and Matthews' correlation (zero if nothing or everything is selected)."""
    varies = selected.any() and not selected.all()
    return {
        "tpr": float(selected[active].mean()),
        "fpr": float(selected[~active].mean()),
        "mcc": float(np.corrcoef(selected, active)[0, 1]) if varies else 0.0,
    }


def _forecast_errors(fit: Fit, sample: Simulated) -> dict[str, float]:
    return {
        "sigma": sample.sigma,
        "squared_error": (fit.predictive.mean - sample.outcome) ** 2,
        "log_score": fit.predictive.log_density(sample.outcome),
        "crps": crps(fit.predictive, sample.outcome),
    }


def _slope_errors(fit: Fit, truth: Floats, median: bool) -> dict[str, float]:
    draws = np.array([term.draws @ term.basis.sum(axis=1) for term in fit.terms if term.draws is not None])
    variance = draws.var(axis=1)
    bias2 = ((np.median(draws, axis=1) if median else draws.mean(axis=1)) - truth) ** 2
    return {
        "variance": float(variance.mean()),
        "bias2": float(bias2.mean()),
        "mse": float((variance + bias2).mean()),
        "mse_active": float((variance + bias2)[truth != 0].mean()),
        "mse_inactive": float((variance + bias2)[truth == 0].mean()),
    }
