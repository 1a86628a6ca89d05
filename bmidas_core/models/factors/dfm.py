"""A mixed-frequency dynamic factor model, as a yardstick.

    x_it = lambda_i f_t + u_it,    f_t an AR(2),    u_it an AR(1),    by month
    y_t = w_t + 2 w_{t-1} + 3 w_{t-2} + 2 w_{t-3} + w_{t-4},    w_t one more such series, for a quarterly target

Source: statsmodels' DynamicFactorMQ, after Banbura and Modugno (2014) and Mariano and Murasawa (2003).
"""

import warnings
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

from bmidas_core.arrays import Floats
from bmidas_core.design.calendar import last_month, month_number
from bmidas_core.design.regression import Design, Predictor
from bmidas_core.errors import FitError, InputError
from bmidas_core.models.protocol import Fit
from bmidas_core.predictive import Mixture

# The cap on EM is a stated setting, and catching warnings call by call is not safe across threads.
warnings.filterwarnings("ignore", "EM reached maximum number of iterations")
# When a step lowers the likelihood, statsmodels keeps the step before: an ordinary way for EM to end.
warnings.filterwarnings("ignore", "Log-likelihood decreased at EM iteration")


@dataclass(frozen=True)
class DynamicFactor:
    """One AR(2) factor and AR(1) idiosyncratic terms, by EM, on the monthly `series` that are available.

    With none named, the panel is the `size` monthly predictors most correlated with the target. The effect of further
    AR lags and of regressors known ahead is taken out of the target first, and added to the forecast.
    """

    version: ClassVar[int] = 3
    ignores: ClassVar = ("lags.basis",)

    series: tuple[str, ...] = ()
    size: int = 12
    factors: int = 1
    iterations: int = 50

    def __post_init__(self) -> None:
        if min(self.size, self.factors, self.iterations) < 1:
            raise InputError("size, factors and iterations must be at least 1")

    def fit(self, design: Design, seed: int) -> Fit:
        if design.history.frequency == "annual":
            raise FitError("dfm needs a quarterly or monthly target; choose another model for an annual one")
        panel = _MonthlyPanel(design, self._panel(design))
        effect, leverage = _effect_of_controls(design, design.y, known_ahead_only=True)
        parameters = self._estimate(panel, effect)
        if design.controls:
            # The controls' effect is clearer once the factors' part of the target is known.
            rest = design.y - self._common_part(panel, effect, parameters)
            effect, leverage = _effect_of_controls(design, rest, known_ahead_only=False)
            parameters = self._estimate(panel, effect, parameters)

        model = self._model(panel, panel.seen, effect)
        filtered, loading = model.filter(parameters, return_ssm=True), model["design"][-1]
        mean = panel.centre[-1] + panel.scale[-1] * (loading @ filtered.filtered_state[:, -1]) + effect[-1]
        variance = panel.scale[-1] ** 2 * (loading @ filtered.filtered_state_cov[:, :, -1] @ loading)
        fitted = self._common_part(panel, effect, parameters) + effect[:-1]
        variance += leverage * np.var(design.y - fitted)
        diagnostics = {"series": float(len(panel.centre) - 1)}
        return Fit(Mixture.of(mean, np.sqrt(variance)), diagnostics=diagnostics, fitted=fitted)

    def _model(self, panel: "_MonthlyPanel", values: Floats, effect: Floats) -> DynamicFactorMQ:
        values = values.copy()
        values[panel.rows, -1] -= effect[:-1]
        frame = pd.DataFrame((values - panel.centre) / panel.scale, panel.index).rename(columns=str)
        return DynamicFactorMQ(frame, panel.monthly, factors=self.factors, factor_orders=2, standardize=False)

    def _estimate(self, panel: "_MonthlyPanel", effect: Floats, start: Floats | None = None) -> Floats:
        model = self._model(panel, panel.learnable, effect)
        return model.fit(start, maxiter=self.iterations, tolerance=1e-4, disp=False, return_params=True)

    def _common_part(self, panel: "_MonthlyPanel", effect: Floats, parameters: Floats) -> Floats:
        """The target in the training rows as the predictors alone would have it."""
        values = panel.learnable.copy()
        values[:, -1] = np.nan
        model = self._model(panel, values, effect)
        states = model.filter(parameters, return_ssm=True).filtered_state
        return panel.centre[-1] + panel.scale[-1] * (model["design"][-1] @ states[:, panel.rows])

    def _panel(self, design: Design) -> list[Predictor]:
        design = design.with_late_predictors().in_data_order()
        monthly = tuple(predictor for predictor in design.predictors if predictor.series.frequency == "monthly")
        if self.series:
            monthly = tuple(predictor for predictor in monthly if predictor.name in self.series)
        # Two copies of a series would have no noise of their own, and become the factor.
        distinct = list(replace(design, predictors=monthly).without_duplicates().predictors)
        chosen = distinct if self.series else distinct[: self.size]
        if len(chosen) <= self.factors:
            remedy = "add monthly predictors, or check its options series, size and factors"
            if not design.predictors:
                remedy = design.why_no_predictors()
            raise FitError(f"dfm needs more monthly series than factors, and has {len(chosen)}: {remedy}")
        return chosen


class _MonthlyPanel:
    """Months by series, the target last: as estimation may see it, and as the forecast does."""

    def __init__(self, design: Design, predictors: list[Predictor]) -> None:
        months = np.arange(int(month_number(design.dates[0])) - 3, last_month(design.target) + 1)
        lags_of_target = int(np.count_nonzero(~design.known_ahead))
        reaches = [(p.series, p.lags.shape[1]) for p in predictors]
        reaches.append((design.series[design.history.name], lags_of_target))

        learnable, seen = [], []
        for series, reach in reaches:
            values = pd.Series(series.learnable, month_number(series.dates), copy=True)
            learnable.append(values.reindex(months).to_numpy(copy=True))
            values.iloc[-reach:] = series.values[-reach:]
            seen.append(values.reindex(months))
        self.learnable, self.seen = np.column_stack(learnable), np.column_stack(seen)
        # EM estimates the first month's state. Were that month observed, its forecast variance would be zero but for
        # rounding, and the filter would divide by it. So the panel opens with a blank month.
        self.learnable[0] = self.seen[0] = np.nan
        self.centre, self.scale = np.nanmean(self.learnable, axis=0), np.nanstd(self.learnable, axis=0)
        self.index = pd.PeriodIndex.from_ordinals(months, freq="M")
        self.rows = month_number(design.dates) - months[0]
        self.monthly = len(reaches) - (design.history.frequency == "quarterly")


def _effect_of_controls(design: Design, y: Floats, known_ahead_only: bool) -> tuple[Floats, float]:
    """By least squares, for every row, and the forecast row's leverage. The AR term is the model's own affair."""
    X = design.unpenalised - design.unpenalised[:-1].mean(axis=0)
    X = X / X[:-1].std(axis=0).clip(1e-300)
    used = design.known_ahead if known_ahead_only else np.arange(X.shape[1]) > 0
    projector = np.linalg.pinv(X[:-1])[used]
    return X[:, used] @ projector @ (y - y.mean()), float(np.sum((X[-1, used] @ projector) ** 2))
