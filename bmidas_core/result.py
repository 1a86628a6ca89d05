"""What a fitted BMIDAS can tell."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bmidas_core.design.calendar import horizon_at
from bmidas_core.design.regression import Design
from bmidas_core.errors import InputError
from bmidas_core.explanation import Explanation, explain, lag_curve, news, weight_draws
from bmidas_core.models.protocol import Fit
from bmidas_core.predictive import Mixture
from bmidas_core.summary import summary_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class BMIDASResult:
    """Each target has a regression of its own. Everything but `forecasts` describes the first target's."""

    model: str
    as_of: date
    designs: tuple[Design, ...]
    fits: tuple[Fit, ...]

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        rows = {
            design.target: {"horizon_months": horizon_at(design.target, self.as_of)} | fit.predictive.summary()
            for design, fit in zip(self.designs, self.fits, strict=True)
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("target")

    @property
    def predictive(self) -> Mixture:
        return self.fits[0].predictive

    @property
    def inclusion(self) -> pd.Series:
        return pd.Series(self.fits[0].inclusion, name="probability", dtype=float)

    @property
    def selected(self) -> list[str]:
        return [name for name, chosen in self.fits[0].selected.items() if chosen]

    @property
    def diagnostics(self) -> pd.Series:
        return pd.Series(self.fits[0].diagnostics, dtype=float)

    @cached_property
    def slopes(self) -> pd.DataFrame:
        """The sum of each predictor's lag weights: its mean, median and 95% interval."""
        rows = {}
        for name, curve in self.lag_curves.items():
            draws = weight_draws([term for term in self.fits[0].terms if term.name == name])
            quantiles = [np.nan] * 3 if draws is None else np.quantile(draws.sum(axis=1), [0.5, 0.025, 0.975])
            rows[name] = [curve["mean"].sum(), *quantiles]
        return pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "median", "low", "high"])

    @cached_property
    def lag_curves(self) -> dict[str, pd.DataFrame]:
        """Each predictor's weight by lag, newest first, with a 90% band."""
        named = {term.name for term in self.fits[0].terms}
        return {p.name: lag_curve(self.fits[0], p.name) for p in self.designs[0].predictors if p.name in named}

    @property
    def contributions(self) -> pd.Series:
        """The baseline and each series' part: together, the forecast."""
        return self._explanation(self.designs[0].target).contributions()

    def news_since(self, earlier: "BMIDASResult") -> pd.DataFrame:
        """The change in the first target's forecast, by series and cause."""
        target = self.designs[0].target
        return news(earlier._explanation(target), self._explanation(target))

    def summary(self) -> str:
        return summary_text(self)

    def __repr__(self) -> str:
        return self.summary()

    def plot_forecasts(self) -> "Figure":
        from bmidas_core import plots

        history = self.designs[0].history
        index = pd.DatetimeIndex(history.dates).to_period(self.designs[0].target.freq).astype(str)
        return plots.fan_chart(pd.Series(history.values, index), self.forecasts.rename(index=str))

    def plot_lag_curves(self) -> "Figure":
        from bmidas_core import plots

        names = self._explanation(self.designs[0].target).curves
        return plots.lag_curves({name: self.lag_curves[name] for name in names})

    def plot_contributions(self) -> "Figure":
        from bmidas_core import plots

        return plots.bars(self.contributions)

    def _explanation(self, target: pd.Period) -> Explanation:
        for design, fit in zip(self.designs, self.fits, strict=True):
            if design.target == target and (found := explain(design, fit)):
                return found
        raise InputError(f"the {self.model} result as of {self.as_of} has no linear forecast of {target} to explain")
