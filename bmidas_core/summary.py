"""Results as text, and as HTML for a notebook."""

from collections.abc import Callable
from html import escape
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from bmidas_core.design.panel import Series
from bmidas_core.design.transforms import CODES, NAMES
from bmidas_core.precision import figures_for

if TYPE_CHECKING:
    from bmidas_core.estimator.backtest import Backtest
    from bmidas_core.result import BMIDASResult

# A line of text, or a table whose cells are text.
Block: TypeAlias = str | pd.DataFrame
Formats: TypeAlias = dict[str, Callable[[Any], str]]

_PREDICTORS_SHOWN = 10
_SHARE = "{:.2f}".format
_GENERAL = "{:.3g}".format


class Text(str):
    """A summary, which a notebook or prompt shows as it would be printed."""

    def __repr__(self) -> str:
        return str(self)


class Shown:
    """Shows itself as its blocks."""

    def _blocks(self) -> list[Block]:
        raise NotImplementedError

    def summary(self) -> str:
        """The main figures, as a notebook shows them.

        Returns
        -------
        str

        Examples
        --------
        >>> from bmidas_core import BMIDAS, example_data
        >>> gdp, predictors = example_data()
        >>> BMIDAS("ar1").fit(gdp, target_transform="log-diff").summary().splitlines()[0]
        'ar1 for gdp (400 x log-diff) as of 2025-09-30: 121 training periods, 0 predictors'
        """
        return Text(_text(self._blocks()))

    def __repr__(self) -> str:
        return _text(self._blocks())

    def _repr_html_(self) -> str:
        parts = [f"<p>{escape(one)}</p>" if isinstance(one, str) else one.to_html(border=0) for one in self._blocks()]
        # The classes keep a dollar sign in a series' name from starting a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _text(blocks: list[Block]) -> str:
    return "\n\n".join(block if isinstance(block, str) else block.to_string() for block in blocks)


def _written(column: pd.Series, write: Callable[[Any], str]) -> pd.Series:
    return column.map(lambda value: "" if pd.isna(value) else write(value))


def summary_text(result: "BMIDASResult") -> str:
    return _text(result_blocks(result))


def target_title(target: Series) -> str:
    if target.scale != 1:
        return f"{target.name} ({target.scale:g} x {NAMES[target.code]})"
    return target.name if target.code == CODES["level"] else f"{target.name} ({NAMES[target.code]})"


def result_blocks(result: "BMIDASResult") -> list[Block]:
    design, number = result.fitted_result.designs[0], figures_for(result.predictive.sd)
    forecasts = result.forecasts.rename_axis(None)
    title = (
        f"{result.model} for {target_title(design.history)} as of {result.as_of}: "
        f"{len(design.y)} training periods, {len(design.predictors)} predictors"
    )
    table = forecasts[["mean", "sd", "q05", "q95"]].map(number).assign(p_negative=forecasts["p_negative"].map(_SHARE))
    if result.fitted_result is not result:
        title = f"A scenario of {title}"
        table["change"] = [number(change, "+") for change in forecasts["mean"] - result.fitted_result.forecasts["mean"]]
    blocks: list[Block] = [title, table]
    if result.fits[0].terms:
        blocks += _effects(result)
    if shares := result.fits[0].shares:
        blocks.append("Weights: " + ", ".join(f"{member.model} {share:.2f}" for member, share in shares.items()))
    if {"chains", "sweeps", "forecast_rhat", "forecast_mcse"} <= {*(found := result.diagnostics).index}:
        blocks.append(
            f"{found['chains']:.0f} chains of {found['sweeps']:,.0f} sweeps; R-hat {found['forecast_rhat']:.3f}, "
            f"Monte Carlo error of the forecast {found['forecast_mcse']:.2g}"
        )
    return blocks


def _effects(result: "BMIDASResult") -> list[Block]:
    """The predictors that matter most, and then the unpenalised series."""
    table = result.slopes[["mean", "low", "high"]].rename(columns={"mean": "slope"})
    table["contribution"] = result.contributions
    if len(result.inclusion):
        table["inclusion"] = result.inclusion
    # Probabilities that look alike keep the user's order.
    weight = table["inclusion"].round(2) if "inclusion" in table else table["contribution"].abs()
    ranked = table.loc[weight.sort_values(ascending=False, kind="stable").index]
    others = result.unpenalised.groupby(level="series", sort=False).sum().to_frame("slope")
    shown = pd.concat([ranked[:_PREDICTORS_SHOWN], others.assign(contribution=result.contributions)])
    formats: Formats = {"contribution": figures_for(result.predictive.sd), "inclusion": _SHARE}
    cells = {name: _written(shown[name], formats.get(name, _GENERAL)) for name in shown if shown[name].notna().any()}
    blocks: list[Block] = [pd.DataFrame(cells, shown.index).rename_axis(None)]
    if len(ranked) > _PREDICTORS_SHOWN:
        blocks.append(f"{len(ranked) - _PREDICTORS_SHOWN} more predictors are in `slopes`.")
    return blocks


def backtest_blocks(record: "Backtest") -> list[Block]:
    targets, scores = record.forecasts["target"], record.scores
    sample = f"rolling window of {record.sample.window}" if record.sample.window else "expanding sample"
    lags = "with publication lags" if record.has_lags else "no publication lags"
    blocks: list[Block] = [f"Backtest of {record.target}, {targets.min()} to {targets.max()}: {sample}, {lags}"]
    if len(scores):
        keys, tests = ["period", "horizon", "model"], record.tests
        tests = tests[(tests["loss"] == "squared_error") & (tests["reference"] == record.reference)]
        rows = scores.set_index(keys).assign(p_value=tests.set_index(keys)["p_value"])
        number = figures_for(rows["rmsfe"].min())
        formats: Formats = {"n": str, "rmsfe": number, "rel_rmsfe": _SHARE, "p_value": "{:.3f}".format, "crps": number}
        formats |= {"log_score": _SHARE, "coverage_90": _SHARE}
        table = pd.DataFrame({name: _written(rows[name], write) for name, write in formats.items()})
        blocks.append(table if scores["period"].nunique() > 1 else table.droplevel("period"))
        blocks.append(f"rel_rmsfe and p_value (one-sided DMW test of squared errors) are against {record.reference}.")
    if len(record.failures):
        blocks.append(f"{len(record.failures)} forecasts failed: see `failures`.")
    return blocks
