"""A one-factor model in closed form, linear in the series.

    x_it = lambda_i f_t + u_it,    f_t an AR(2),    u_it an AR(1),    by month

The parameters come from the first principal component. The factor's expected growth over the target period, given
each series up to its own edge, is then a weighted sum of their lags: timely series stand in for late ones. The target
is regressed on that sum, with a moving mean.

Source: the two-step estimator of Doz, Giannone and Reichlin (2011).
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.autoregression import fit_autoregression, lag_rows
from bmidas_core.design.align import with_tent_basis
from bmidas_core.design.calendar import MONTHS_IN, month_number
from bmidas_core.design.monthly import learnable_by_month
from bmidas_core.design.regression import Design, Predictor
from bmidas_core.design.tent import monthly_blocks, tent_weights
from bmidas_core.design.turbulence import Tamed, median_and_spread, tame
from bmidas_core.errors import InputError
from bmidas_core.models.dense.moving_mean import EffectPrior, fit_moving_mean
from bmidas_core.models.protocol import Fit, require_predictors
from bmidas_core.rounding import varies

_FACTOR_SD = 0.5  # of the factor's effect, on the standardised scale
_OWN_SD = 0.063  # of the effect of each series' own columns, so that one which the factor misses still counts
_MOST_OWN_SIGNAL = 0.4  # the variance of all those effects together
_LEAST_NOISE = 0.05  # of a series' variance: no series is the factor itself
_MOST_PERSISTENCE = 0.95


@dataclass(frozen=True)
class OneFactor:
    """`drift`, `clip` and `half_life` are bridge's. Quarterly and annual predictors have only effects of their own."""

    version: ClassVar[int] = 2
    ignores: ClassVar = ("lags.basis",)

    drift: float = 0.03
    clip: float = 4.0
    half_life: float = 20.0

    def __post_init__(self) -> None:
        if not (0 <= self.drift <= 10 and self.clip >= 0 and self.half_life >= 2):
            raise InputError("drift must be from 0 to 10, clip not negative and half_life 2 or more")

    def fit(self, design: Design, seed: int) -> Fit:
        design = with_tent_basis(design.with_late_predictors().without_duplicates())
        require_predictors(design)
        own_sd = min(_OWN_SD, np.sqrt(_MOST_OWN_SIGNAL / (design.Z.shape[1] + 1)))
        readings = factor_readings(design, self.clip)

        # A series' reading of the factor becomes its first column.
        predictors = tuple(
            replace(p, basis=np.vstack([readings[p.name].weights, p.basis])) if p.name in readings else p
            for p in design.predictors
        )
        design = replace(design, predictors=predictors)
        tamed = tame(design, design.y, self.clip)
        sds, loadings = np.full(design.Z.shape[1], own_sd), np.zeros(design.Z.shape[1])
        for predictor, at in zip(design.predictors, design.slices, strict=True):
            if predictor.name in readings:
                sds[at.start], loadings[at.start] = 0.0, readings[predictor.name].loading

        prior = EffectPrior(sds, own_sd, _FACTOR_SD * _with_unit_variance(loadings, tamed))
        return fit_moving_mean(design, tamed, prior, self.drift, self.half_life, seed)


@dataclass(frozen=True, eq=False)
class Reading:
    """The factor's expected growth is a constant plus, for each series, `loading` times `weights` times its lags."""

    loading: float
    weights: Floats


@dataclass(frozen=True, eq=False)
class FactorModel:
    """The parameters, for series divided by `scales`. Each autoregression has coefficients and a shock variance."""

    scales: Floats
    loadings: Floats
    noise_persistence: Floats
    noise_variances: Floats
    factor_coefficients: Floats
    factor_variance: float

    def readings(self, lags: list[int], months_short: list[int], aggregation: Floats) -> list[Reading]:
        """For series with so many monthly `lags`, the newest `months_short` before the first month of `aggregation`."""
        months = max(len(aggregation), 2, *(short + count for short, count in zip(months_short, lags, strict=True)))
        precision = _precision(self.factor_coefficients, self.factor_variance, 1.0, months)
        windows, noise_precisions = [], []
        for at, (count, short) in enumerate(zip(lags, months_short, strict=True)):
            persistence, variance = self.noise_persistence[at : at + 1], self.noise_variances[at]
            noise_precisions.append(_precision(persistence, variance, variance / (1 - persistence[0] ** 2), count))
            windows.append(slice(short, short + count))
            precision[windows[at], windows[at]] += self.loadings[at] ** 2 * noise_precisions[at]
        gain = np.linalg.solve(precision, np.pad(aggregation, (0, months - len(aggregation))))
        return [
            Reading(float(loading / scale), noise @ gain[window])
            for loading, scale, noise, window in zip(self.loadings, self.scales, noise_precisions, windows, strict=True)
        ]


def factor_readings(design: Design, clip: float) -> dict[str, Reading]:
    """Of the monthly and faster predictors, by name."""
    span = MONTHS_IN[design.history.frequency]
    first, last = month_number(design.dates[[0, -1]])
    months = np.arange(first - span + 1, last + 1)
    monthly: dict[Predictor, Floats] = {}
    for predictor in design.predictors:
        if MONTHS_IN.get(predictor.series.frequency, 1) == 1:
            values = learnable_by_month(predictor.series, months)
            if len(present := values[~np.isnan(values)]) and varies(present[None])[0]:
                monthly[predictor] = values
    if not monthly:
        return {}
    model = estimate(np.column_stack(list(monthly.values())), clip)
    blocks = [monthly_blocks(predictor.lags.shape[1], predictor.series.frequency) for predictor in monthly]
    readings = model.readings([len(b) for b in blocks], [p.months_short for p in monthly], tent_weights(span))
    return {
        predictor.name: replace(reading, weights=reading.weights @ block)
        for predictor, reading, block in zip(monthly, readings, blocks, strict=True)
    }


def estimate(values: Floats, clip: float) -> FactorModel:
    """From months x series, with NaN for what is missing. Values are held within `clip` robust deviations."""
    median, spread = median_and_spread(values)
    reach, present = (clip or np.inf) * spread, ~np.isnan(values)
    values = values.clip(median - reach, median + reach)
    scales = np.nanstd(values, axis=0)
    X = np.nan_to_num((values - np.nanmean(values, axis=0)) / scales)

    known = np.count_nonzero(present, axis=1) > 0
    factor = _first_component(X)
    factor /= factor[known].std()
    loadings = X.T @ factor / (present.T @ factor**2)

    noise, pairs = (X - np.outer(factor, loadings)) * present, present[1:] & present[:-1]
    # A zero after the last month lets that month count in the variance, as every other does.
    rows = (lag_rows(np.append(own, 0.0), 1) for own in noise.T)
    persistence = np.concatenate([fit_autoregression(own, _LEAST_NOISE) for own in rows])
    persistence = persistence.clip(-_MOST_PERSISTENCE, _MOST_PERSISTENCE)
    variances = ((noise[1:] - persistence * noise[:-1]) ** 2 * pairs).sum(axis=0) / pairs.sum(axis=0).clip(1)

    whole = lag_rows(factor, 2)[known[2:] & known[1:-1] & known[:-2]]
    coefficients = fit_autoregression(whole)
    shocks = max(float(np.var(whole[:, 0] - whole[:, 1:] @ coefficients)), _LEAST_NOISE**2)
    return FactorModel(scales, loadings, persistence, np.maximum(variances, _LEAST_NOISE), coefficients, shocks)


def _first_component(X: Floats) -> Floats:
    """From the smaller of the two cross-product matrices."""
    if X.shape[1] > len(X):
        return np.linalg.eigh(X @ X.T)[1][:, -1]
    return X @ np.linalg.eigh(X.T @ X)[1][:, -1]


def _precision(coefficients: Floats, shock_variance: float, variance: float, months: int) -> Floats:
    """Of an autoregression's values, newest first. The oldest, which start it, are independent with `variance`."""
    whitening = np.eye(months)
    for lag, coefficient in enumerate(coefficients, 1):
        whitening -= coefficient * np.eye(months, k=lag)
    whitening /= np.sqrt(shock_variance)
    whitening[-len(coefficients) :] = np.eye(months)[-len(coefficients) :] / np.sqrt(variance)
    return whitening.T @ whitening


def _with_unit_variance(loadings: Floats, tamed: Tamed) -> Floats:
    """Coefficients in the columns' units, as standardised ones whose sum has variance one in the training rows."""
    standardised = loadings * tamed.scale[: len(loadings)]
    factor = tamed.X[:-1, : len(loadings)] @ standardised
    return standardised / (np.sqrt(np.average(factor**2, weights=tamed.turbulence[:-1] ** -2.0)) or 1.0)
