"""The part of a result that gives densities, also of levels and growth rates."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bmidas_core.arrays import Floats
from bmidas_core.density import Density, generator
from bmidas_core.errors import FitError, InputError
from bmidas_core.inputs.settings import whole_number
from bmidas_core.result import paths
from bmidas_core.result.forecasts import Forecasts
from bmidas_core.samplers.problem import partial_out


class Quantities(Forecasts):
    def forecasts_of(self, quantity: str) -> pd.DataFrame:
        """Forecasts of the target's level, or of a growth rate or annual figure made from it.

        They are read off 20,000 joint `paths`. A target that was fitted in logs has positive levels and bounds.

        Parameters
        ----------
        quantity : {"level", "growth", "year-on-year", "annual-average", "annual-growth"}
            Growth rates are plain percent changes: on the period before, on a year earlier, and of the annual
            average. A year is forecast if `ahead` reaches its end.

        Returns
        -------
        DataFrame
            By period or year, with the figures of `forecasts`.

        Examples
        --------
        >>> from bmidas_core import BMIDAS, example_data
        >>> gdp, predictors = example_data()
        >>> result = BMIDAS("ar1").fit(gdp, target_transform="log-diff", ahead=4)
        >>> result.forecasts_of("annual-growth").index.astype(str).tolist()
        ['2025', '2026']
        """
        if paths.quantity_named(quantity) == "target":
            return self.forecasts
        draws = self.paths(quantity)
        rows = [paths.PathDensity(np.sort(draws[period])).summary() for period in draws]
        return pd.DataFrame(rows, draws.columns)

    def density(self, period: Any = None, quantity: str = "target") -> Density:
        """The density of one period's target, or of a quantity made from it.

        Parameters
        ----------
        period : period, date or str, optional
            By default, the first that is forecast.
        quantity : str, default "target"
            Or one of those of `forecasts_of`.

        Returns
        -------
        Density

        Examples
        --------
        >>> from bmidas_core import BMIDAS, example_data
        >>> gdp, predictors = example_data()
        >>> result = BMIDAS("ar1").fit(gdp, target_transform="log-diff", ahead=4)
        >>> low, high = result.density("2026", "annual-growth").interval(0.9)
        """
        if paths.quantity_named(quantity) == "target":
            return self.fits[self._position(period, self._periods)].predictive
        draws = self.paths(quantity)
        return paths.PathDensity(np.sort(draws.iloc[:, self._position(period, draws.columns)]))

    def paths(self, quantity: str = "target", size: int = paths.PATHS, seed: Any = 0) -> pd.DataFrame:
        """Joint draws over the periods that are forecast, for questions that involve several.

        Each period keeps its own density. A Gaussian copula joins them, with the correlations that the periods'
        regressions have between their residuals from the same starting period.

        Parameters
        ----------
        quantity : str, default "target"
            Or one of those of `forecasts_of`.
        size : int, default 20,000
        seed : int or numpy.random.Generator, default 0

        Returns
        -------
        DataFrame
            A row for each path, and a column for each period or year.

        Examples
        --------
        >>> from bmidas_core import BMIDAS, example_data
        >>> gdp, predictors = example_data()
        >>> growth = BMIDAS("ar1").fit(gdp, target_transform="log-diff", ahead=1).paths()
        >>> two_falls = (growth < 0).all(axis=1).mean()
        """
        quantity, size = paths.quantity_named(quantity), whole_number(size, "size", 1, paths.MOST_PATHS)
        if quantity != "target" and self.designs[0].steps > 1:
            raise InputError(
                f"quantity: {quantity} needs every period's forecast; ask the whole result, not one period"
            )
        drawn = paths.joint_paths([fit.predictive for fit in self.fits], self._correlation, size, generator(seed))
        return paths.paths_of(quantity, drawn, self._periods, self._known).rename_axis(columns="target")

    @cached_property
    def _correlation(self) -> Floats:
        designs, residuals = self.fitted_result.designs, []
        for at, design in enumerate(designs):
            try:
                residuals.append(design.y - self._fitted_values(at))
            except FitError:  # a model with no fitted values has the errors of its unpenalised part
                residuals.append(partial_out(design.Z[:, :0], design.y, design.unpenalised).y)
        return paths.residual_correlation(designs, residuals)
