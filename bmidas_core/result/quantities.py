"""The part of a result that gives densities, also of levels and growth rates."""

from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from bmidas_core.arrays import Floats
from bmidas_core.density import Density, generator
from bmidas_core.design.quantity_names import ADJUSTED, UNADJUSTED, quantity_named
from bmidas_core.design.regression import Note
from bmidas_core.errors import FitError, InputError
from bmidas_core.inputs.settings import whole_number
from bmidas_core.result.forecasts import Forecasts
from bmidas_core.result.paths import MOST_PATHS, PATHS, PathDensity, joint_paths, residual_correlation
from bmidas_core.result.restating import notes_on, paths_of
from bmidas_core.result.run import warn_of
from bmidas_core.samplers.problem import partial_out


class Quantities(Forecasts):
    def forecasts_of(self, quantity: str, *, unadjusted: bool = False) -> pd.DataFrame:
        """Forecasts of the target's level, or of a growth rate or annual figure made from it.

        They are read off 20,000 joint `paths`. A target that was fitted in logs has positive levels and bounds.

        Parameters
        ----------
        quantity : {"level", "index", "growth", "year-on-year", "annual-average", "annual-growth", "target"}
            Growth rates are plain percent changes: on the period before, on a year earlier, and of the annual
            average. A year is forecast if `ahead` reaches its end. Where `year_on_year` makes the target a rate,
            "level" and "annual-average" are of that rate, "index" is what lies behind it, and growth is the index's.
            For any other target, "index" is "level".
        unadjusted : bool, default False
            If `seasonal` had us adjust the target, put the seasons back, to forecast the series as it is published.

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
        if self._is_as_fitted(quantity, unadjusted):
            return self.forecasts
        return _summaries(self._paths(quantity, unadjusted))

    @property
    def reported(self) -> pd.DataFrame:
        """The quantities of the study's `nowcast.report`, then the target. If we adjusted it, each also unadjusted."""
        table, notes = self.reported_with_notes
        warn_of(notes, self.model)
        return table

    @cached_property
    def reported_with_notes(self) -> tuple[pd.DataFrame, list[Note]]:
        """`reported`, with its warnings as values."""
        drawn, tables, notes = cache(self._drawn), [], []
        for quantity in dict.fromkeys((*self._run.data.study.nowcast.report, "target")):
            for seasonal in (ADJUSTED, UNADJUSTED) if self.seasonally_adjusted else (None,):
                if self._is_as_fitted(quantity, seasonal == UNADJUSTED):
                    table = self.forecasts.drop(columns="horizon_months")
                else:
                    table = _summaries(self._restated(drawn(), quantity, seasonal == UNADJUSTED))
                about = {"quantity": quantity, "seasonal": seasonal, "target": table.index.astype(str)}
                tables.append(pd.DataFrame(about).join(table.reset_index(drop=True)))
            notes += self._notes(quantity)
        return pd.concat(tables, ignore_index=True), notes

    def density(self, period: Any = None, quantity: str = "target", *, unadjusted: bool = False) -> Density:
        """The density of one period's target, or of a quantity made from it.

        Parameters
        ----------
        period : period, date or str, optional
            By default, the first that is forecast.
        quantity : str, default "target"
            Or one of those of `forecasts_of`.
        unadjusted : bool, default False
            As in `forecasts_of`.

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
        if self._is_as_fitted(quantity, unadjusted):
            return self.fits[self._position(period, self._periods)].predictive
        draws = self._paths(quantity, unadjusted)
        return PathDensity(np.sort(draws.iloc[:, self._position(period, draws.columns)]))

    def paths(
        self, quantity: str = "target", size: int = PATHS, seed: Any = 0, *, unadjusted: bool = False
    ) -> pd.DataFrame:
        """Joint draws over the periods that are forecast, for questions that involve several.

        Each period keeps its own density. A Gaussian copula joins them, with the correlations that the periods'
        regressions have between their residuals from the same starting period.

        Parameters
        ----------
        quantity : str, default "target"
            Or one of those of `forecasts_of`.
        size : int, default 20,000
        seed : int or numpy.random.Generator, default 0
        unadjusted : bool, default False
            As in `forecasts_of`.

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
        return self._paths(quantity, unadjusted, whole_number(size, "size", 1, MOST_PATHS), seed)

    def _is_as_fitted(self, quantity: str, unadjusted: bool) -> bool:
        return quantity_named(quantity) == "target" and not (unadjusted and self.seasonally_adjusted)

    def _paths(self, quantity: str, unadjusted: bool, size: int = PATHS, seed: Any = 0) -> pd.DataFrame:
        quantity = quantity_named(quantity)
        found = self._restated(self._drawn(size, seed), quantity, unadjusted and self.seasonally_adjusted)
        warn_of(self._notes(quantity), self.model, depth=1)
        return found

    def _drawn(self, size: int = PATHS, seed: Any = 0) -> Floats:
        return joint_paths([fit.predictive for fit in self.fits], self._correlation, size, generator(seed))

    def _restated(self, drawn: Floats, quantity: str, unadjusted: bool) -> pd.DataFrame:
        if (quantity != "target" or unadjusted) and self.designs[0].steps > 1:
            raise InputError(
                f"quantity: {quantity} needs every period's forecast; ask the whole result, not one period"
            )
        found = paths_of(quantity, drawn, self._periods, self._run.data, self.fitted_result.as_of, unadjusted)
        return found.rename_axis(columns="target")

    def _notes(self, quantity: str) -> list[Note]:
        means = self.forecasts["mean"].to_numpy()
        return notes_on(quantity, means, self._periods, self._run.data, self.fitted_result.as_of)

    @cached_property
    def _correlation(self) -> Floats:
        designs, residuals = self.fitted_result.designs, []
        for at, design in enumerate(designs):
            try:
                residuals.append(design.y - self._fitted_values(at))
            except FitError:  # a model with no fitted values has the errors of its unpenalised part
                residuals.append(partial_out(design.Z[:, :0], design.y, design.unpenalised).y)
        return residual_correlation(designs, residuals)


def _summaries(draws: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame([PathDensity(np.sort(draws[period])).summary() for period in draws], draws.columns)
