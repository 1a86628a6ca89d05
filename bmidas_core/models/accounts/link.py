"""What the accounting identity leaves unexplained, regressed on the target's own past and the predictors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats
from bmidas_core.design.panel import Series
from bmidas_core.design.regression import Design, Predictor
from bmidas_core.models.protocol import Fit
from bmidas_core.models.sparse.group_lasso import GroupLasso
from bmidas_core.rounding import varies

_LAGGED = 0.25  # the prior variance on a predictor's previous period, against its current one


@dataclass(frozen=True, eq=False)
class LinkRows:
    """The training rows. `columns` has, for each predictor, its value in the period and in the one before."""

    dates: Days
    remainder: Floats
    own_past: Floats
    columns: Floats

    @property
    def leave_a_choice(self) -> bool:
        """Whether something is left to explain, and some predictor could explain it."""
        return bool(varies(self.remainder[None])[0]) and any(
            varies(own).all() for own in self.columns.transpose(1, 2, 0)
        )


@dataclass(frozen=True, eq=False)
class Link:
    """remainder = intercept + own_past x that + the sum of coefficients x columns, with errors of size `sd`."""

    intercept: float
    own_past: float
    coefficients: Floats
    sd: float
    selection: Fit | None = None

    def sd_after(self, latest: LinkRows) -> float:
        """Wider while the latest errors are: they then make half of the variance."""
        explained = self.own_past * latest.own_past + np.sum(self.coefficients * latest.columns, axis=(1, 2))
        errors = latest.remainder - self.intercept - explained
        errors = errors[~np.isnan(errors)]
        return max(self.sd, float(np.sqrt((self.sd**2 + np.mean(errors**2)) / 2))) if len(errors) else self.sd


def shrunk_link(rows: LinkRows, signal: float, half_life: float) -> Link:
    """A ridge regression, recent rows weighing more. `signal` is each predictor's prior variance over the error's."""
    count, predictors, lags = rows.columns.shape
    X = np.column_stack([rows.own_past, rows.columns.reshape(count, predictors * lags)])
    weights = 0.5 ** (np.arange(count)[::-1] / half_life)
    centre, mean = np.average(X, axis=0, weights=weights), np.average(rows.remainder, weights=weights)
    spread = np.sqrt(np.average((X - centre) ** 2, axis=0, weights=weights))
    spread[~varies(X.T)] = np.inf
    X, y = (X - centre) / spread, rows.remainder - mean
    prior = signal * np.array([1.0, *[1.0, _LAGGED] * predictors])
    inverse = np.linalg.inv(X.T * weights @ X + np.diag(1 / prior))
    found = inverse @ (X.T * weights @ y)
    leverage = weights * (np.sum(X @ inverse * X, axis=1) + 1 / weights.sum())
    sd = float(np.sqrt(np.average(((y - X @ found) / (1 - leverage)) ** 2, weights=weights)))
    found /= spread
    return Link(float(mean - centre @ found), float(found[0]), found[1:].reshape(predictors, lags), sd)


def selected_link(
    rows: LinkRows, target: Series, predictors: list[Series], period: pd.Period, sampler: GroupLasso, seed: int
) -> Link:
    """AGL-SS, whose spike is the identity itself. It forecasts the rows' mean, so its spread is the error's."""

    def with_mean(values: Floats) -> Floats:
        return np.concatenate([values, values.mean(axis=0, keepdims=True)])

    positions, lags = np.arange(len(rows.dates) + 1), rows.columns.shape[2]
    groups = tuple(
        Predictor(series, positions, with_mean(rows.columns[:, at]), np.eye(lags), 0)
        for at, series in enumerate(predictors)
        if varies(rows.columns[:, at].T).all()
    )
    design = Design(period, 1, rows.dates, rows.remainder, with_mean(rows.own_past), groups, target)
    fit = sampler.fit(design.in_data_order(), seed)
    found = {term.name: term.coefficients for term in fit.terms}
    own_past = float(found[target.name][0])
    coefficients = np.array([found.get(series.name, np.zeros(lags)) for series in predictors])
    explained = own_past * rows.own_past.mean() + np.sum(coefficients * rows.columns.mean(axis=0))
    return Link(float(rows.remainder.mean() - explained), own_past, coefficients, fit.predictive.sd, fit)
