"""What the accounting identity leaves unexplained, regressed on the target's own past and the predictors."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats
from bmidas_core.autoregression import CLIP_SDS, reach_of_lags, recency_weights
from bmidas_core.design.panel import Series
from bmidas_core.design.regression import Control, Design, Predictor
from bmidas_core.design.turbulence import median_and_spread
from bmidas_core.models.accounts.extension import breaks, widened
from bmidas_core.models.protocol import Fit
from bmidas_core.models.sparse.group_lasso import GroupLasso
from bmidas_core.rounding import varies

_LAGGED = 0.25  # the prior variance on a predictor's previous period, against its current one
_DRAWS_KEPT = 500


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

    def tamed(self) -> tuple["LinkRows", Floats]:
        """The rows as they are learned from, and their weights.

        A crash weighs as much as a move of four standard deviations would, so it neither rules the fit nor bends an
        identity. A predictor's extreme value in an ordinary period says nothing, and neither does a missing one.
        """
        (median,), (spread,) = median_and_spread(self.remainder[:, None])
        weights = np.maximum(1, np.abs(self.remainder - median) / (CLIP_SDS * spread)) ** -2.0
        low, high = _usual_range(np.column_stack([self.columns[..., 1], self.own_past]))
        now = self.columns[..., 0].copy()
        for column in now.T:
            column[breaks((column - np.nanmedian(column)) * np.sqrt(weights))] = np.nan
        columns = np.stack([now, self.columns[..., 1].clip(low[:-1], high[:-1])], axis=2)
        present = ~np.isnan(columns) * weights[:, None, None]
        means = np.sum(np.nan_to_num(columns) * present, axis=0) / present.sum(axis=0)
        columns = np.where(np.isnan(columns), means, columns)
        return replace(self, own_past=self.own_past.clip(low[-1], high[-1]), columns=columns), weights


@dataclass(frozen=True, eq=False)
class Link:
    """remainder = intercept + own_past x that + the sum of coefficients x columns, with errors of size `sd`.

    `draws` are of the coefficients, where they were sampled. The previous period's effect is held within `bounds`,
    since the persistence of normal times is not a crash's. It is clipped as a whole, because its terms may cancel.
    """

    intercept: float
    own_past: float
    coefficients: Floats
    sd: float
    selection: Fit | None = None
    draws: Floats | None = None
    bounds: tuple[float, float] = (-np.inf, np.inf)

    def carried_over(self, rows: LinkRows) -> Floats:
        return self.own_past * rows.own_past + rows.columns[..., 1] @ self.coefficients[:, 1]

    def bounded(self, rows: LinkRows) -> "Link":
        (low,), (high,) = _usual_range(self.carried_over(rows)[:, None])
        return replace(self, bounds=(float(low), float(high)))

    def explained(self, rows: LinkRows) -> Floats:
        now = rows.columns[..., 0] @ self.coefficients[:, 0]
        return self.intercept + now + self.carried_over(rows).clip(*self.bounds)

    def sd_after(self, latest: LinkRows) -> float:
        """Wider while the latest errors are."""
        return max(self.sd, widened(self.sd, latest.remainder - self.explained(latest)))


def shrunk_link(rows: LinkRows, signal: float, half_life: float) -> Link:
    """A ridge regression, recent rows weighing more. `signal` is each predictor's prior variance over the error's."""
    (rows, weights), (count, predictors, lags) = rows.tamed(), rows.columns.shape
    X = np.column_stack([rows.own_past, rows.columns.reshape(count, predictors * lags)])
    weights = weights * recency_weights(count, half_life)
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
    return Link(float(mean - centre @ found), float(found[0]), found[1:].reshape(predictors, lags), sd).bounded(rows)


def selected_link(
    rows: LinkRows,
    target: Series,
    predictors: list[Series],
    period: pd.Period,
    sampler: GroupLasso,
    seed: int,
    half_life: float = np.inf,
) -> Link:
    """AGL-SS, whose spike is the identity itself. It forecasts the rows' mean, so its spread is the error's."""
    (rows, weights), count = rows.tamed(), len(rows.dates)
    weights = weights * recency_weights(count, half_life)

    def weighted(values: Floats) -> Floats:
        """The sampler has no weights: a row is drawn towards the mean instead. The mean is the row to forecast."""
        mean = np.average(values, axis=0, weights=weights)
        return np.concatenate([mean + (np.sqrt(weights / weights.mean()) * (values - mean).T).T, [mean]])

    groups, controls, columns = [], [], weighted(rows.columns.reshape(count, -1)).reshape(count + 1, -1, 2)
    for series, own in zip(predictors, columns.transpose(1, 0, 2), strict=True):
        if series.known_ahead:
            controls.append(Control(series, np.ones(1), own[:, 0]))
        elif varies(own[:-1].T).all():
            groups.append(Predictor(series, np.arange(count + 1), own, np.eye(2), 0))
    if not groups:
        return shrunk_link(rows, 1e4, half_life)
    y, own_past = weighted(rows.remainder), weighted(rows.own_past)
    design = Design(period, 1, rows.dates, y[:-1], own_past, tuple(groups), target, controls=tuple(controls))
    fit = sampler.fit(design.in_data_order(), seed)

    terms = {term.name: term for term in fit.terms}
    coefficients, draws = np.zeros((len(predictors), 2)), np.zeros((_DRAWS_KEPT, len(predictors), 2))
    for at, term in ((at, terms[one.name]) for at, one in enumerate(predictors) if one.name in terms):
        coefficients[at, : len(term.coefficients)] = term.coefficients
        drawn = coefficients[at, None] if term.draws is None else term.draws
        draws[:, at] = drawn[np.linspace(0, len(drawn) - 1, _DRAWS_KEPT).astype(int)]
    persistence = float(terms[target.name].coefficients[0])
    intercept = fit.predictive.mean - persistence * own_past[-1] - np.sum(coefficients * columns[-1])
    link = Link(float(intercept), persistence, coefficients, fit.predictive.sd, replace(fit, terms=()), draws)
    return link.bounded(rows)


def _usual_range(columns: Floats) -> tuple[Floats, Floats]:
    median, spread = median_and_spread(columns)
    reach = spread * [reach_of_lags(column) for column in columns.T]
    return median - reach, median + reach
