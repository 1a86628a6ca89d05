"""What a fitted BMIDAS can tell."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bmidas_core.arrays import Floats
from bmidas_core.density import Density, generator
from bmidas_core.design.calendar import as_days, horizon_at
from bmidas_core.design.regression import Design, Note
from bmidas_core.errors import FitError, InputError, NewEdgeWarning
from bmidas_core.explanation import Explanation, explain, lag_curve, news, releases, weight_draws
from bmidas_core.inputs.dataset import Dataset
from bmidas_core.inputs.settings import whole_number
from bmidas_core.inputs.times import period_named
from bmidas_core.models.protocol import Fit
from bmidas_core.planning import Forecast
from bmidas_core.predictive import Mixture
from bmidas_core.result import paths, scenario
from bmidas_core.result.in_sample import fitted_in, fitted_values
from bmidas_core.result.run import Run, warn_of
from bmidas_core.samplers.problem import partial_out
from bmidas_core.summary import Block, Shown, result_blocks, target_title

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class BMIDASResult(Shown):
    """The forecasts that `BMIDAS.fit` returns, and what lies behind them.

    Each period has a regression of its own. The attributes from `predictive` on describe the first period's;
    ``result["2026Q1"]`` gives the result for another.

    Attributes
    ----------
    forecasts : DataFrame
        By period: the mean, `sd`, quantiles `q05` to `q95`, and the probability of a value below zero.
    predictive : Density
        With `quantile`, `interval`, `cdf`, `pdf`, `log_density` and `sample`.
    fitted, residuals : Series
        On the index of `y`, in the transformed target's units. NaN for periods that did not train the model.
    slopes, lag_curves, inclusion, selected
        By predictor: the sum of its lag weights, the weights, the probability that it matters, and those chosen.
    unpenalised : Series
        The coefficients of the target's own lags and of the regressors known ahead.
    contributions : Series
        The baseline and each series' part, which add up to the forecast.
    diagnostics : Series
        R-hat, effective size and Monte Carlo error, and a pool's weights.

    Examples
    --------
    >>> from bmidas_core import BMIDAS, example_data
    >>> gdp, predictors = example_data()
    >>> result = BMIDAS("bridge").fit(gdp, predictors, target_transform="log-diff", transforms={"orders": "log-diff"})
    >>> result.residuals.index.equals(gdp.index)
    True
    >>> bool(np.isclose(result.contributions.sum(), result.predictive.mean))
    True
    """

    model: str
    as_of: date
    designs: tuple[Design, ...]
    fits: tuple[Fit, ...]
    run: Run | None = None
    # A scenario has the result that it came from, and its own data.
    origin: "BMIDASResult | None" = None
    scenario_data: Dataset | None = None

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        rows = [
            {"horizon_months": horizon_at(design.target, self.as_of)} | fit.predictive.summary()
            for design, fit in zip(self.designs, self.fits, strict=True)
        ]
        return pd.DataFrame(rows, self._periods)

    @property
    def predictive(self) -> Mixture:
        return self.fits[0].predictive

    @property
    def fitted_result(self) -> "BMIDASResult":
        """This result, or for a scenario the one whose coefficients it holds."""
        return self.origin or self

    @property
    def fitted(self) -> pd.Series:
        """The model's mean in each training period, on the index of `y`."""
        return self._like_y(self._fitted_values(0), "fitted")

    @property
    def residuals(self) -> pd.Series:
        """The transformed target less `fitted`, on the index of `y`."""
        return self._like_y(self.fitted_result.designs[0].y - self._fitted_values(0), "residual")

    @property
    def inclusion(self) -> pd.Series:
        """Each predictor's posterior probability of being in the model. Empty for models that give none."""
        found = self.fits[0].inclusion
        return pd.Series({name: found[name] for name in self._in_order(found)}, name="probability", dtype=float)

    @property
    def selected(self) -> list[str]:
        """The predictors that the model chooses."""
        return self._in_order(name for name, chosen in self.fits[0].selected.items() if chosen)

    @property
    def diagnostics(self) -> pd.Series:
        return pd.Series(self.fits[0].diagnostics, dtype=float)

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
        named, found = {term.name for term in fit.terms}, {}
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

    def __getitem__(self, period: Any) -> "BMIDASResult":
        at = self._position(period, self._periods)
        origin = self.origin and self.origin[period]
        return replace(self, designs=self.designs[at : at + 1], fits=self.fits[at : at + 1], origin=origin)

    __iter__ = None

    def predict(self, predictors: Any = None, *, percent_change: Any = None) -> "BMIDASResult":
        """The forecasts under other or newer values of the predictors, without sampling again.

        Up to the ragged edge of the fit, the model's own coefficients give the new mean and density. It has none for
        values beyond that edge: a few of those are weighed by regressing its residuals on their surprises, with a
        `NewEdgeWarning`. More than one for every six training periods need a new fit, as do an earlier edge, a new
        predictor and a new value of the target.

        Parameters
        ----------
        predictors : DataFrame, Series or mapping, optional
            Values before their transformation, as `fit` takes them, or as ``{"orders": {"2025-12": 98.5}}``.
            Series and dates that are not given keep their values. Regressors known ahead go here too.
        percent_change : mapping, optional
            Each series' next value as a percent change on its last, or a list for its next few.

        Returns
        -------
        BMIDASResult

        Raises
        ------
        InputError
            If the scenario needs a new fit, or cannot be understood.

        Examples
        --------
        >>> from bmidas_core import BMIDAS, example_data
        >>> gdp, predictors = example_data()
        >>> result = BMIDAS("bridge").fit(gdp, predictors, target_transform="log-diff", transforms={"orders": 5})
        >>> weaker = result.predict({"orders": predictors["orders"].tail(1) * 0.98})
        >>> weaker.predictive.mean < result.predictive.mean
        True
        """
        run, origin, notes = self._run, self.fitted_result, list[Note]()
        before = self.scenario_data or run.data
        data = scenario.scenario_data(before, predictors, percent_change, notes)
        made = [scenario.forecast_under(run, origin._forecast(design), design, data) for design in origin.designs]
        designs, fits = zip(*made, strict=True)
        notes += scenario.unused_values(data, before, designs[-1])
        warn_of([*notes, *(note for fit in fits for note in fit.notes if note.category is NewEdgeWarning)], self.model)
        day = scenario.scenario_day(run, data, origin.as_of)
        return BMIDASResult(self.model, day, designs, fits, run, origin, data)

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
        rows = [paths.Simulated(np.sort(draws[period])).summary() for period in draws]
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
        return paths.Simulated(np.sort(draws.iloc[:, self._position(period, draws.columns)]))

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
        return paths.paths_of(quantity, drawn, self._periods, self._run.data).rename_axis(columns="target")

    def news_since(self, earlier: "BMIDASResult") -> pd.DataFrame:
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

    def releases_since(self, earlier: "BMIDASResult") -> pd.DataFrame:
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

    def plot_forecasts(self, quantity: str = "target") -> "Figure":
        """A fan chart of the forecasts after the latest values.

        Parameters
        ----------
        quantity : str, default "target"
            Or one of those of `forecasts_of`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from bmidas_core import BMIDAS, example_data
        >>> gdp, predictors = example_data()
        >>> figure = BMIDAS("ar1").fit(gdp, target_transform="log-diff", ahead=4).plot_forecasts("level")
        """
        from bmidas_core import plots
        from bmidas_core.result.charts import for_notebook

        quantity, known, title = paths.quantity_named(quantity), self.designs[0].history, self._target_name
        history = pd.Series(known.values, pd.DatetimeIndex(known.dates).to_period(self._periods.freq))
        forecasts = self.forecasts_of(quantity)
        if quantity != "target":
            history = paths.history_of(quantity, self._run.data, self._periods[0])
            title = f"{known.name}, {paths.QUANTITIES[quantity]}"
        return for_notebook(plots.fan_chart(history.rename(str), forecasts.rename(index=str)), title)

    def plot_fit(self) -> "Figure":
        """The target and `fitted`, above the `residuals`, as a matplotlib figure."""
        from bmidas_core.result.charts import fit_chart

        design = self.fitted_result.designs[0]
        periods = pd.DatetimeIndex(design.dates).to_period(self._periods.freq)
        fitted = self._fitted_values(0)
        table = pd.DataFrame({"fitted": fitted, "residuals": design.y - fitted}, periods)
        table = table.reindex(pd.period_range(periods[0], periods[-1]))
        return fit_chart(table["fitted"], table["residuals"], self._target_name)

    def plot_lag_curves(self) -> "Figure":
        """The `lag_curves` of the predictors that move the fit most, as a matplotlib figure."""
        from bmidas_core import plots
        from bmidas_core.result.charts import for_notebook

        names = self.fitted_result._explanation(self.designs[0].target).curves
        return for_notebook(plots.lag_curves({name: self.lag_curves[name] for name in names}))

    def plot_contributions(self) -> "Figure":
        """The largest `contributions` as bars, in a matplotlib figure."""
        from bmidas_core import plots
        from bmidas_core.result.charts import for_notebook

        return for_notebook(plots.bars(self.contributions), f"Contributions to {self._periods[0]}")

    def _blocks(self) -> list[Block]:
        return result_blocks(self)

    @property
    def _run(self) -> Run:
        if self.run is None:
            raise InputError("this result does not hold its data; make it again with BMIDAS.fit")
        return self.run

    @property
    def _target_name(self) -> str:
        return target_title(self.designs[0].history)

    @cached_property
    def _periods(self) -> pd.PeriodIndex:
        periods = pd.PeriodIndex([design.target for design in self.designs], name="target")
        return periods.asfreq(self.run.data.labels) if self.run else periods

    @staticmethod
    def _position(period: Any, periods: pd.PeriodIndex) -> int:
        if period is None:
            return 0
        first, last = (period_named(period, "period", periods.freqstr, last=last) for last in (False, True))
        if first != last or first not in periods:
            raise InputError(f"period: {period} is not one of those forecast, {periods[0]} to {periods[-1]}")
        return int(periods.get_loc(first))

    def _in_order(self, names: Any) -> list[str]:
        """As the user gave them, after the baseline and the target."""
        given = self.run.data.predictors if self.run else self.designs[0].predictors
        places = {one.name: place for place, one in enumerate(given)}
        return sorted(names, key=lambda name: (places.get(name, -1), name == self.designs[0].history.name))

    def _forecast(self, design: Design) -> Forecast:
        return Forecast(design.history.name, design.target, self.as_of, self.model)

    def _fitted_values(self, at: int) -> Floats:
        origin = self.fitted_result
        design = origin.designs[at]
        if origin.run is None:
            return fitted_values(origin.fits[at], design)
        return fitted_in(origin.run, origin._forecast(design), design)

    def _like_y(self, values: Floats, name: str) -> pd.Series:
        by_date = pd.Series(values, self.fitted_result.designs[0].dates, name=name)
        if self.run is None:
            return by_date.to_period(self._periods.freq)
        return by_date.reindex(as_days(self.run.data.rows)).set_axis(self.run.data.rows.index)

    @cached_property
    def _correlation(self) -> Floats:
        designs, residuals = self.fitted_result.designs, []
        for at, design in enumerate(designs):
            try:
                residuals.append(design.y - self._fitted_values(at))
            except FitError:  # a model with no fitted values has the errors of its unpenalised part
                residuals.append(partial_out(design.Z[:, :0], design.y, design.unpenalised).y)
        return paths.residual_correlation(designs, residuals)

    def _explanation(self, target: pd.Period) -> Explanation:
        for design, fit in zip(self.designs, self.fits, strict=True):
            if design.target == target:
                made = self.run.results[self._forecast(design)] if self.run and not self.origin else None
                if found := made.explanation if made else explain(design, fit):
                    return found
        raise InputError(f"the {self.model} result as of {self.as_of} has no linear forecast of {target} to explain")

    def _compared_with(self, earlier: "BMIDASResult") -> tuple[Explanation, Explanation]:
        if not isinstance(earlier, BMIDASResult):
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
