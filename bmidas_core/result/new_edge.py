"""Values beyond the ragged edge that a fit was made for, which have no coefficients in it.

The best linear forecast given one more value is the old forecast plus a weight times that value's surprise. The
training rows have the same later values, so the weights come from regressing the fit's residuals on their surprises.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.design.calendar import month_number
from bmidas_core.design.panel import Series
from bmidas_core.design.regression import Design, Note, Predictor
from bmidas_core.errors import InputError, NewEdgeWarning
from bmidas_core.models.protocol import Fit, Term
from bmidas_core.rounding import varies, without_rounding

# A quarter's growth is made of five months' growth. Months before the newest five share one weight.
_MONTHS_APART = 5
# With fewer training rows for each weight, least squares would add more noise than the values add news.
_ROWS_PER_WEIGHT = 6
_LAGS_THAT_PREDICT = 3


class Surprises(NamedTuple):
    """`basis` averages a series' new values by month, newest first. `values` has a row for each of the design's."""

    name: str
    basis: Floats
    expected: Floats
    values: Floats


def with_newer_values(fit: Fit, design: Design, fitted: Floats, newer: Sequence[Series]) -> Fit:
    predictors = {p.name: p for p in design.with_late_predictors().predictors}
    means = np.append(fitted, fit.predictive.mean)
    found = [_surprises(predictors[series.name], series, means) for series in newer]
    surprises = np.hstack([one.values for one in found])
    complete = ~np.isnan(surprises[:-1]).any(axis=1)
    rows, count = int(complete.sum()), surprises.shape[1]
    if rows < _ROWS_PER_WEIGHT * count:
        names = ", ".join(one.name for one in found[:3]) + (", ..." if len(found) > 3 else "")
        raise InputError(
            f"predictors: the new ragged edge needs a new fit. It adds {count} months of values ({names}) for "
            f"{design.target}, and {rows} training periods can weigh {rows // _ROWS_PER_WEIGHT}: call fit with them"
        )
    training, residuals = surprises[:-1][complete], (design.y - fitted)[complete]
    residuals, scale = residuals - residuals.mean(), np.sqrt(np.mean(training**2, axis=0))
    scale[scale == 0] = np.inf
    projector = np.linalg.pinv(training / scale, rcond=1e-8) / scale[:, None]
    weights = projector @ residuals
    explained = np.sum((training @ weights) ** 2)
    noise = max(residuals @ residuals - explained, 1e-12 * explained) / (rows - 1 - count)
    # Empirical Bayes under a g-prior: weights that explain no more than chance would are shrunk to nothing.
    kept = 1 - count * noise / explained if explained > count * noise else 0.0
    left = max(1 - kept * explained / (residuals @ residuals), 1e-12)
    stretch = np.sqrt(left * (1 + kept * np.sum((surprises[-1] @ projector) ** 2)))
    weights = kept * weights
    predictive = fit.predictive.stretched(stretch).shifted_to(fit.predictive.mean + float(surprises[-1] @ weights))

    added = {one.name: one.basis.shape[1] for one in found}
    terms = [replace(term, basis=np.pad(term.basis, ((0, 0), (added.get(term.name, 0), 0)))) for term in fit.terms]
    if terms:
        own = np.split(weights, np.cumsum([len(one.basis) for one in found])[:-1])
        terms += [Term(one.name, one.basis, weight, one.expected) for one, weight in zip(found, own, strict=True)]
    message = (
        f"values of {', '.join(added)} lie beyond the ragged edge of the fit, so their effect is estimated from its "
        "residuals. For the model's own weights on them, call fit with these values"
    )
    return replace(
        fit, predictive=predictive, terms=tuple(terms), notes=(*fit.notes, Note(NewEdgeWarning, "", message))
    )


def _surprises(predictor: Predictor, series: Series, means: Floats) -> Surprises:
    """Against what the series' own latest values and the fit's mean let one expect."""
    old = predictor.series
    count = int(np.count_nonzero(series.dates > old.dates[-1]))
    age = (month_number(series.dates[-1]) - month_number(series.dates[::-1][:count])).clip(max=_MONTHS_APART)
    basis = (age == np.unique(age)[:, None]).astype(float)
    basis /= basis.sum(axis=1, keepdims=True)

    later = np.append(old.learnable, np.full(count, np.nan))[predictor.positions[:-1, None] + np.arange(count, 0, -1)]
    new = np.vstack([later, series.values[::-1][:count]]) @ basis.T
    latest = np.array_split(predictor.lags.T, min(predictor.lags.shape[1], old.lags.months))[:_LAGS_THAT_PREDICT]
    known = np.column_stack([means, *(month.mean(axis=0) for month in latest)])
    complete = ~np.isnan(np.column_stack([new, known])).any(axis=1)
    complete[-1] = False
    if not complete.any():
        return Surprises(series.name, basis, new[-1], np.full_like(new, np.nan))
    spreads = np.where(varies(known[complete].T), known[complete].std(axis=0), np.inf)
    known = (known - known[complete].mean(axis=0)) / spreads
    known = np.column_stack([np.ones(len(known)), known])
    expected = known @ np.linalg.lstsq(known[complete], new[complete], rcond=1e-8)[0]
    return Surprises(series.name, basis, expected[-1], without_rounding(new - expected, new))
