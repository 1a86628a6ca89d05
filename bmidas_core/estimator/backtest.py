"""A backtest's record."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from bmidas_core.design.data_kinds import DataKind
from bmidas_core.design.horizons import in_order, parse_horizon
from bmidas_core.design.sample import SampleSpec
from bmidas_core.errors import InputError, suggest
from bmidas_core.evaluation.periods import WITHOUT, Evaluation, Rules, evaluate
from bmidas_core.inputs.settings import read_as
from bmidas_core.models.registry import outside_label
from bmidas_core.precision import figures_for
from bmidas_core.study.sample import Sample
from bmidas_core.summary import SHARE, Block, Formats, Shown, written

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TEST_COLUMNS = ["period", "model", "reference", "horizon", "loss", "statistic", "p_value", "n"]


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Shown):
    """The record that `BMIDAS.backtest` returns. Its frames have the columns of a study's exports.

    Attributes
    ----------
    forecasts : DataFrame
        A row for each model, target and horizon: the as-of day, the density's figures, the `actual` value, the `error`
        (actual less mean), `log_score`, `crps`, `pit`, and a pool's weights.
    scores : DataFrame
        A row for each horizon and model, on the periods that all models forecast. `rel_rmsfe` below one beats the
        reference. If the sample excludes some of the periods, further rows leave those out, as `period` says.
    tests : DataFrame
        Diebold-Mariano-West tests by horizon and loss. `p_value` is one-sided: small if `model` beats `reference`.
    failures : DataFrame
        The forecasts that could not be made, and why.
    components, component_forecasts, component_scores : DataFrame
        For a total from its parts: each forecast's contributions beside the published ones, and the parts as targets.
    comparisons : DataFrame
        For a study with benchmarks: each model against each outside forecaster.

    Examples
    --------
    >>> from bmidas_core import BMIDAS, example_data
    >>> gdp, predictors = example_data()
    >>> record = BMIDAS("ar1").backtest(gdp, target_transform="log-diff", rivals="rw", progress=False)
    >>> record.tests["loss"].tolist()
    ['squared_error', 'log_score', 'crps']
    """

    forecasts: pd.DataFrame
    failures: pd.DataFrame
    reference: str
    target: str
    sample: SampleSpec
    has_lags: bool
    components: pd.DataFrame = field(default_factory=pd.DataFrame)
    component_forecasts: pd.DataFrame = field(default_factory=pd.DataFrame)
    outside: pd.DataFrame | None = None
    rules: Rules | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A record that an earlier release pickled has no components."""
        vars(self).update({"components": pd.DataFrame(), "component_forecasts": pd.DataFrame()} | state)

    @property
    def scores(self) -> pd.DataFrame:
        scores = self._evaluation.scores
        return scores[scores["component"].isna()].drop(columns="component").reset_index(drop=True)

    @property
    def component_scores(self) -> pd.DataFrame:
        return self._evaluation.scores.dropna(subset="component").reset_index(drop=True)

    @property
    def tests(self) -> pd.DataFrame:
        return self._evaluation.tests if len(self._evaluation.tests) else pd.DataFrame(columns=_TEST_COLUMNS)

    @property
    def comparisons(self) -> pd.DataFrame:
        return self._evaluation.comparisons

    def plot(self, horizon: str | float | None = None, model: str | None = None) -> "Figure":
        """One model's forecasts against the outcomes, above the models' running advantage over the reference.

        Parameters
        ----------
        horizon : number or str, optional
            By default, the nearest.
        model : str, optional
            By default, the one that was backtested.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from bmidas_core import BMIDAS, example_data
        >>> gdp, predictors = example_data()
        >>> record = BMIDAS("ar1").backtest(gdp, target_transform="log-diff", rivals="rw", progress=False)
        >>> figure = record.plot(horizon=0)
        """
        from bmidas_core.result import charts

        labels = in_order(self.forecasts["horizon"])
        label = labels[0]
        if horizon is not None:
            label = read_as(parse_horizon, horizon, "horizon").label(self.forecasts["target"].iloc[0])
        if label not in labels:
            raise InputError(f"horizon: the backtest has no forecasts at {label}; choose from {', '.join(labels)}")
        rows = self.forecasts[self.forecasts["horizon"] == label]
        models = rows["model"].unique().tolist()
        if model is not None and str(model) not in models:
            raise InputError(f"model: the backtest has no forecasts by {model!r}: {suggest(str(model), models)}")
        return charts.record_chart(rows, models[0] if model is None else str(model), self.reference, self.target)

    def _blocks(self) -> list[Block]:
        return backtest_blocks(self)

    @cached_property
    def _evaluation(self) -> Evaluation:
        rows = pd.concat([self.forecasts, self.component_forecasts], ignore_index=True)
        rows = rows.assign(component=rows.get("component"), data_kind=rows.get("data_kind", DataKind.REVISED.label))
        found = evaluate(rows, self.outside, self.rules or Rules(self.reference, Sample.of(self.sample).exclude, ()))
        for table in () if self.rules else filter(len, found):
            table["period"] = table["period"].mask(table["period"].str.startswith(WITHOUT), f"{WITHOUT}excluded")
        return found._replace(scores=found.scores.assign(component=found.scores.get("component")))


def backtest_blocks(record: Backtest) -> list[Block]:
    targets, scores = record.forecasts["target"], record.scores
    sample = f"rolling window of {record.sample.window}" if record.sample.window else "expanding sample"
    lags = "with publication lags" if record.has_lags else "no publication lags"
    blocks: list[Block] = [f"Backtest of {record.target}, {targets.min()} to {targets.max()}: {sample}, {lags}"]
    if len(scores):
        keys, tests = ["period", "horizon", "model"], record.tests
        tests = tests[(tests["loss"] == "squared_error") & (tests["reference"] == record.reference)]
        rows = scores.set_index(keys).assign(p_value=tests.set_index(keys)["p_value"])
        number = figures_for(rows["rmsfe"].min())
        formats: Formats = {"n": str, "rmsfe": number, "rel_rmsfe": SHARE, "p_value": "{:.3f}".format, "crps": number}
        formats |= {"log_score": SHARE, "coverage_90": SHARE}
        table = pd.DataFrame({name: written(rows[name], write) for name, write in formats.items()})
        blocks.append(table if scores["period"].nunique() > 1 else table.droplevel("period"))
        blocks.append(f"rel_rmsfe and p_value (one-sided DMW test of squared errors) are against {record.reference}.")
    if label := outside_label(record.forecasts["model"]):
        blocks.append(label)
    if len(record.failures):
        blocks.append(f"{len(record.failures)} forecasts failed: see `failures`.")
    return blocks
