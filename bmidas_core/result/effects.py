"""The part of a result that tells what each series does to the forecast."""

from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from bmidas_core.errors import InputError
from bmidas_core.explanation import Explanation, explain, lag_curve, news, releases, weight_draws
from bmidas_core.result.forecasts import Forecasts


class Effects(Forecasts):
    @property
    def inclusion(self) -> pd.Series:
        """Each predictor's posterior probability of being in the model. Empty for models that give none."""
        found = self.fits[0].inclusion
        return pd.Series({name: found[name] for name in self._in_order(found)}, name="probability", dtype=float)

    @property
    def selected(self) -> list[str]:
        """The predictors that the model chooses."""
        return self._in_order(name for name, chosen in self.fits[0].selected.items() if chosen)

    @cached_property
    def slopes(self) -> pd.DataFrame:
        """The sum of each predictor's lag weights: its mean, median and 95% interval."""
        rows = {}
        for name, curve in self.lag_curves.items():
            draws = weight_draws([term for term in self.fitted_result.fits[0].terms if term.name == name])
            quantiles = [np.nan] * 3 if draws is None else np.quantile(draws.sum(axis=1), [0.5, 0.025, 0.975])
            rows[name] = [curve["mean"].sum(), *quantiles]
        return pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "median", "low", "high"], dtype=float)

    @cached_property
    def lag_curves(self) -> dict[str, pd.DataFrame]:
        """Each predictor's weight by lag, newest first, with a 90% band."""
        design, fit = self.fitted_result.designs[0], self.fitted_result.fits[0]
        named = {term.name for term in fit.terms} - {name for name, _ in design.unpenalised_terms}
        return {name: lag_curve(fit, name) for name in self._in_order(named)}

    @property
    def unpenalised(self) -> pd.Series:
        """The mean coefficient of each of the target's own lags, and of each regressor known ahead at lag 0."""
        design, fit = self.fitted_result.designs[0], self.fitted_result.fits[0]
        named = {term.name for term in fit.terms}
        found: dict[tuple[str, int], float] = {}
        for name in self._in_order(named & {name for name, _ in design.unpenalised_terms}):
            weights = lag_curve(fit, name)["mean"]
            by_lag = enumerate(weights, design.steps) if name == design.history.name else [(0, weights.sum())]
            found |= {(name, lag): weight for lag, weight in by_lag}
        index = pd.MultiIndex.from_tuples(list(found), names=["series", "lag"])
        return pd.Series(list(found.values()), index, float, "coefficient")

    @property
    def contributions(self) -> pd.Series:
        """The baseline and each series' part, against its training average: together, the forecast."""
        found = self._explanation(self.designs[0].target).contributions()
        return found[self._in_order(found.index)]

    def news_since(self, earlier: Self) -> pd.DataFrame:
        """The change in the first period's forecast, by series and cause.

        Parameters
        ----------
        earlier : BMIDASResult
            A forecast of the same period from the same or less data.

        Returns
        -------
        DataFrame
            By series: the effect of its new values' surprises (`release`), of revised values (`revision`), of new
            coefficients (`reestimation`), and their `total`. The totals add up to the change.

        Examples
        --------
        >>> from bmidas_core import BMIDAS, example_data
        >>> gdp, predictors = example_data()
        >>> model, options = BMIDAS("bridge"), {"target_transform": 5, "transforms": {"orders": 5}}
        >>> october = model.fit(gdp, predictors, as_of="2025-10", **options)
        >>> model.fit(gdp, predictors, **options).news_since(october).columns.tolist()
        ['release', 'revision', 'reestimation', 'total']
        """
        found = news(*self._compared_with(earlier))
        return found.loc[self._in_order(found.index)]

    def releases_since(self, earlier: Self) -> pd.DataFrame:
        """Each value that came out since an earlier forecast of the first period, and its effect.

        Parameters
        ----------
        earlier : BMIDASResult
            A forecast of the same period from the same or less data.

        Returns
        -------
        DataFrame
            A row for each value: `impact` is `weight` times `value` less `expectation`.

        Examples
        --------
        >>> from bmidas_core import BMIDAS, example_data
        >>> gdp, predictors = example_data()
        >>> model, options = BMIDAS("bridge"), {"target_transform": 5, "transforms": 5}
        >>> october = model.fit(gdp, predictors["orders"], as_of="2025-10", **options)
        >>> model.fit(gdp, predictors["orders"], **options).releases_since(october)["series"].tolist()
        ['orders']
        """
        return releases(*self._compared_with(earlier))

    def _in_order(self, names: Any) -> list[str]:
        """As the user gave them, after the baseline and the target."""
        given: tuple[Any, ...] = self.run.data.predictors if self.run else self.designs[0].predictors
        places = {one.name: place for place, one in enumerate(given)}
        return sorted(names, key=lambda name: (places.get(name, -1), name == self.designs[0].history.name))

    def _explanation(self, target: pd.Period) -> Explanation:
        for design, fit in zip(self.designs, self.fits, strict=True):
            if design.target == target:
                made = self.run.results[self._forecast(design)] if self.run and not self.origin else None
                if found := made.explanation if made else explain(design, fit):
                    return found
        raise InputError(f"the {self.model} result as of {self.as_of} has no linear forecast of {target} to explain")

    def _compared_with(self, earlier: Self) -> tuple[Explanation, Explanation]:
        if not isinstance(earlier, Effects):
            raise InputError(f"earlier must be a result, as from fit(..., as_of=...), not {earlier!r:.60}")
        target, own, theirs = self.designs[0].target, self.designs[0].history, earlier.designs[0].history
        if earlier.as_of > self.as_of:
            raise InputError(f"earlier is as of {earlier.as_of}, after this result ({self.as_of}); swap the two")
        if target not in [design.target for design in earlier.designs]:
            raise InputError(f"earlier has no forecast of {self._periods[0]}; fit it with an `ahead` that reaches it")
        if (own.code, own.scale) != (theirs.code, theirs.scale):
            raise InputError(f"earlier forecasts {earlier._target_name}, not {self._target_name}; transform both alike")
        old, new = earlier._explanation(target), self._explanation(target)
        for name in sorted(old.windows.keys() & new.windows.keys()):
            if old.windows[name][0][0] > new.windows[name][0][0]:
                raise InputError(f"earlier has newer values of {name} than this result has; swap the two")
        return old, new
