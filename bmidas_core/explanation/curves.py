"""A series' weights by lag."""

import numpy as np
import pandas as pd

from bmidas_core.arrays import Floats
from bmidas_core.design.regression import Design
from bmidas_core.models.protocol import Fit, Term

CURVES_KEPT = 6


def leading_curves(design: Design, fit: Fit) -> dict[str, dict[str, list[float]]]:
    """The lag curves of the predictors that move the fit most over the training rows."""
    weights: dict[str, list[Floats]] = {}
    for term in fit.terms:
        weights.setdefault(term.name, []).append(term.share * term.weights)
    influence = {
        p.name: float(np.nanstd(sum(p.lags[:-1, : len(own)] @ own[: p.lags.shape[1]] for own in weights[p.name])))
        for p in design.with_late_predictors().predictors
        if p.name in weights
    }
    leading = sorted(influence, key=lambda name: -influence[name])[:CURVES_KEPT]
    return {name: lag_curve(fit, name).to_dict("list") for name in leading}


def lag_curve(fit: Fit, name: str) -> pd.DataFrame:
    """A series' weight by lag, with a 90% band where the model has draws."""
    terms = [term for term in fit.terms if term.name == name]
    length = max(len(term.weights) for term in terms)
    mean = sum(term.share * np.pad(term.weights, (0, length - len(term.weights))) for term in terms)
    draws = weight_draws(terms)
    low, high = (mean, mean) if draws is None else np.quantile(draws, [0.05, 0.95], axis=0)
    return pd.DataFrame({"mean": mean, "low": low, "high": high}).rename_axis("lag")


def weight_draws(terms: list[Term], count: int = 500) -> Floats | None:
    """Draws of one series' lag weights, from each of its terms in proportion to its share."""
    length, pooled = max(len(term.weights) for term in terms), []
    for term in terms:
        if term.draws is None:
            return None
        picked = np.linspace(0, len(term.draws) - 1, round(count * term.share)).astype(int)
        pooled.append(np.pad(term.draws[picked] @ term.basis, ((0, 0), (0, length - term.basis.shape[1]))))
    absent = round(count * (1 - sum(term.share for term in terms)))
    return np.vstack([*pooled, np.zeros((max(absent, 0), length))])
