"""A fit's mean on its own training rows."""

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.design.regression import Design
from bmidas_core.errors import FitError
from bmidas_core.models.protocol import Fit, Term


def columns_of(term: Term, design: Design) -> Floats:
    """What a term's coefficients multiply in each row, the forecast's last. Before its series starts, its centres."""
    for (name, weights), column in zip(design.unpenalised_terms, design.unpenalised.T, strict=True):
        if name == term.name and np.array_equal(term.basis, weights[None]):
            return _bounded(column[:, None], term)
    for predictor in design.with_late_predictors().predictors:
        if predictor.name == term.name and predictor.lags.shape[1] >= term.basis.shape[1]:
            return _bounded(predictor.lags[:, : term.basis.shape[1]] @ term.basis.T, term)
    raise FitError(f"the model's terms in {term.name} have no values on the training rows")


def _bounded(columns: Floats, term: Term) -> Floats:
    columns = np.where(np.isnan(columns), term.centres, columns)
    return columns if term.bounds is None else columns.clip(*term.bounds)


def fitted_values(fit: Fit, design: Design) -> Floats:
    """The mean on each training row: the model's own, or else from its terms and a constant mean."""
    if fit.fitted is not None and len(fit.fitted) == len(design.y):
        return fit.fitted
    if not fit.terms:
        raise FitError("the model has no fitted values")
    effects = np.sum([term.share * columns_of(term, design) @ term.coefficients for term in fit.terms], axis=0)
    return effects[:-1] + (fit.predictive.mean - fit.drift - effects[-1])
