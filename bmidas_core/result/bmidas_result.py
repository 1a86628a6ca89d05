"""What a fitted BMIDAS can tell."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from bmidas_core.design.quantity_names import QUANTITIES, quantity_named
from bmidas_core.design.regression import Note
from bmidas_core.errors import NewEdgeWarning
from bmidas_core.result import scenario
from bmidas_core.result.blocks import reported_blocks, result_blocks
from bmidas_core.result.effects import Effects
from bmidas_core.result.quantities import Quantities
from bmidas_core.result.restating import history_of
from bmidas_core.result.run import warn_of
from bmidas_core.summary import Block, Shown

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class BMIDASResult(Quantities, Effects, Shown):
    """The forecasts that `BMIDAS.fit` returns, and what lies behind them.

    Each period has a regression of its own. The attributes from `predictive` on describe the first period's;
    ``result["2026Q1"]`` gives the result for another.

    Attributes
    ----------
    forecasts : DataFrame
        By period: the mean, `sd`, quantiles `q05` to `q95`, and the probability of a value below zero.
    reported : DataFrame
        The same figures for each quantity of a study's `nowcast.report`, and for the target. If it is
        `seasonally_adjusted` by us, each comes adjusted and unadjusted.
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
    components : DataFrame
        For a total from its parts: each one's growth and contribution.
    diagnostics : Series
        R-hat, effective size and Monte Carlo error, and a pool's weights.

    Examples
    --------
    >>> from bmidas_core import BMIDAS, example_data
    >>> gdp, predictors = example_data()
    >>> result = BMIDAS("bridge").fit(gdp, predictors, target_transform="log-diff", transforms={"orders": "log-diff"})
    >>> result.residuals.index.equals(gdp.index)
    True
    >>> result.contributions.index.tolist()
    ['(baseline)', 'gdp', 'orders', 'survey', 'claims', 'spread']
    """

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
        before = self.scenario_data or self._known
        data = scenario.scenario_data(before, predictors, percent_change, notes)
        made = [scenario.forecast_under(run, origin._forecast(design), design, data) for design in origin.designs]
        designs, fits = zip(*made, strict=True)
        notes += scenario.unused_values(data, before, designs[-1])
        warn_of([*notes, *(note for fit in fits for note in fit.notes if note.category is NewEdgeWarning)], self.model)
        day = scenario.scenario_day(run, data, origin.as_of)
        return BMIDASResult(self.model, day, designs, fits, run, origin, data)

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

        quantity, known, title = quantity_named(quantity), self.designs[0].history, self._target_name
        history = pd.Series(known.values, pd.DatetimeIndex(known.dates).to_period(self._periods.freq))
        history = history.where(known.published).reindex(pd.period_range(history.index[0], history.index[-1]))
        forecasts = self.forecasts_of(quantity)
        if quantity != "target":
            history = history_of(quantity, self._run.data, self._periods[0], self.fitted_result.as_of)
            title = f"{known.name}, {QUANTITIES[quantity]}"
        return for_notebook(plots.fan_chart(history.rename(str), forecasts.rename(index=str)), title)

    def plot_fit(self) -> "Figure":
        """The target and `fitted`, above the `residuals`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from bmidas_core import BMIDAS, example_data
        >>> gdp, predictors = example_data()
        >>> figure = BMIDAS("bridge").fit(gdp, predictors["claims"], target_transform="log-diff").plot_fit()
        """
        from bmidas_core.result.charts import fit_chart

        design = self.fitted_result.designs[0]
        periods = pd.DatetimeIndex(design.dates).to_period(self._periods.freq)
        fitted = self._fitted_values(0)
        table = pd.DataFrame({"fitted": fitted, "residuals": design.y - fitted}, periods)
        table = table.reindex(pd.period_range(periods[0], periods[-1]))
        return fit_chart(table["fitted"], table["residuals"], self._target_name)

    def plot_lag_curves(self) -> "Figure":
        """The `lag_curves` of the predictors that move the fit most.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from bmidas_core import BMIDAS, example_data
        >>> gdp, predictors = example_data()
        >>> figure = BMIDAS("bridge").fit(gdp, predictors["claims"], target_transform="log-diff").plot_lag_curves()
        """
        from bmidas_core import plots
        from bmidas_core.result.charts import for_notebook

        names = self.fitted_result._explanation(self.designs[0].target).curves
        return for_notebook(plots.lag_curves({name: self.lag_curves[name] for name in names}))

    def plot_contributions(self) -> "Figure":
        """The largest `contributions` as bars.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from bmidas_core import BMIDAS, example_data
        >>> gdp, predictors = example_data()
        >>> figure = BMIDAS("bridge").fit(gdp, predictors["claims"], target_transform="log-diff").plot_contributions()
        """
        from bmidas_core import plots
        from bmidas_core.result.charts import for_notebook

        return for_notebook(plots.bars(self.contributions), f"Contributions to {self._periods[0]}")

    def _blocks(self) -> list[Block]:
        title, forecasts, *others = result_blocks(self)
        return [title, forecasts, *reported_blocks(self), *others]
