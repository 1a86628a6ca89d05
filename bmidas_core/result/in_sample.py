"""A fit on its own training rows."""

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.design.regression import Design
from bmidas_core.errors import FitError
from bmidas_core.models.protocol import Fit, Term
from bmidas_core.planning import Forecast
from bmidas_core.result.run import Estimation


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


def fitted_in(run: Estimation, forecast: Forecast, design: Design) -> Floats:
    """A forecast that is built from others has their fitted values, weighted alike."""
    fit = run.fit_of(forecast)
    if fit.equations:
        return fit.equations.fitted(design.dates)
    if run.results[forecast].design is None:
        raise FitError(f"{forecast.model} adds up other series, and has no fitted values")
    if not fit.shares:
        return fitted_values(fit, design)
    members, shares = [fitted_in(run, member, design) for member in fit.shares], list(fit.shares.values())
    return np.average(members, axis=0, weights=shares if any(shares) else None)
