"""A mixed-frequency dynamic factor model: statsmodels' DynamicFactorMQ, as a yardstick."""

import warnings
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

from bmidas_core.design.calendar import last_month, month_number
from bmidas_core.design.monthly import left_out
from bmidas_core.design.regression import Design, Predictor
from bmidas_core.errors import FitError, InputError
from bmidas_core.models.protocol import Fit
from bmidas_core.predictive import Mixture

# The cap on EM is a stated setting, and catching warnings call by call is not safe across threads.
warnings.filterwarnings("ignore", "EM reached maximum number of iterations")


@dataclass(frozen=True)
class DynamicFactor:
    """One AR(2) factor and AR(1) idiosyncratic terms, by EM, on the monthly `series` that are available.

    With none named, the panel is the `size` monthly predictors most correlated with the target.
    """

    version: ClassVar[int] = 1

    series: tuple[str, ...] = ()
    size: int = 12
    factors: int = 1
    iterations: int = 50

    def __post_init__(self) -> None:
        if min(self.size, self.factors, self.iterations) < 1:
            raise InputError("size, factors and iterations must be at least 1")

    def fit(self, design: Design, seed: int) -> Fit:
        months = np.arange(int(month_number(design.dates[0])) - 2, last_month(design.target) + 1)
        panel = [*(predictor.series for predictor in self._panel(design)), design.history]
        values = np.column_stack([pd.Series(s.values, month_number(s.dates)).reindex(months) for s in panel])
        training = np.where(left_out(design, months)[:, None], np.nan, values)
        centre, scale = np.nanmean(training, axis=0), np.nanstd(training, axis=0)

        def model(data: np.ndarray) -> DynamicFactorMQ:
            frame = pd.DataFrame((data - centre) / scale, pd.PeriodIndex.from_ordinals(months, freq="M"))
            monthly = len(panel) - (design.history.frequency == "quarterly")
            return DynamicFactorMQ(
                frame.rename(columns=str), monthly, factors=self.factors, factor_orders=2, standardize=False
            )

        parameters = model(training).fit(maxiter=self.iterations, tolerance=1e-4, disp=False, return_params=True)
        full = model(values)
        filtered = full.filter(parameters, return_ssm=True)
        loading = full["design"][-1]
        mean = loading @ filtered.filtered_state[:, -1]
        variance = loading @ filtered.filtered_state_cov[:, :, -1] @ loading
        predictive = Mixture.of(centre[-1] + scale[-1] * mean, scale[-1] * np.sqrt(variance))
        return Fit(predictive, diagnostics={"series": float(len(panel) - 1)})

    def _panel(self, design: Design) -> list[Predictor]:
        monthly = [predictor for predictor in design.predictors if predictor.series.frequency == "monthly"]
        if self.series:
            chosen = [predictor for predictor in monthly if predictor.name in self.series]
        else:
            chosen = sorted(monthly, key=lambda p: -abs(np.corrcoef(p.columns[:-1, 0], design.y)[0, 1]))[: self.size]
        if len(chosen) <= self.factors:
            raise FitError(f"dfm needs more monthly series than factors, and has {len(chosen)}")
        return chosen
