"""A result as the text and tables that it shows."""

import pandas as pd

from bmidas_core.design.quantity_names import ADJUSTED, CAPTIONS, QUANTITIES, UNADJUSTED
from bmidas_core.errors import InputError
from bmidas_core.models.registry import outside_label
from bmidas_core.precision import figures_for
from bmidas_core.result.effects import Effects
from bmidas_core.result.quantities import Quantities
from bmidas_core.summary import SHARE, Block, Formats, target_title, written

_PREDICTORS_SHOWN = 10
_GENERAL = "{:.3g}".format


def result_blocks(result: Effects) -> list[Block]:
    design, number = result.fitted_result.designs[0], figures_for(result.predictive.sd)
    forecasts = result.forecasts.rename_axis(None)
    ours = f", {CAPTIONS[ADJUSTED]}," if result.seasonally_adjusted else ""
    title = (
        f"{result.model} for {target_title(design.history)}{ours} as of {result.as_of}: "
        f"{len(design.y)} training periods, {len(design.predictors)} predictors"
    )
    table = forecasts[["mean", "sd", "q05", "q95"]].map(number).assign(p_negative=forecasts["p_negative"].map(SHARE))
    if result.fitted_result is not result:
        title = f"A scenario of {title}"
        table["change"] = [number(change, "+") for change in forecasts["mean"] - result.fitted_result.forecasts["mean"]]
    blocks: list[Block] = [title, table]
    if result.fits[0].components:
        parts = result.components.drop(columns="series").rename_axis(None)
        blocks.append(parts.apply(written, write=number))
    elif result.fits[0].terms:
        blocks += _effects(result)
    found = result.diagnostics
    if weights := [f"{name.removeprefix('weight_')} {found[name]:.2f}" for name in found.index if "weight_" in name]:
        blocks.append(f"Weights: {', '.join(weights)}")
    if label := outside_label([result.model]):
        blocks.append(label)
    if {"chains", "sweeps", "forecast_rhat", "forecast_mcse"} <= {*found.index}:
        blocks.append(
            f"{found['chains']:.0f} chains of {found['sweeps']:,.0f} sweeps; R-hat {found['forecast_rhat']:.3f}, "
            f"Monte Carlo error of the forecast {found['forecast_mcse']:.2g}"
        )
    return blocks


def reported_blocks(result: Quantities) -> list[Block]:
    """What `reported` has besides the target as fitted. Nothing for one period taken out of a result."""
    try:
        reported, _ = result.reported_with_notes
    except InputError:
        return []
    blocks: list[Block] = []
    for (quantity, seasonal), rows in reported.groupby(["quantity", "seasonal"], sort=False, dropna=False):
        names = [QUANTITIES[quantity]] * (quantity != "target") + [CAPTIONS[UNADJUSTED]] * (seasonal == UNADJUSTED)
        if names:
            figures = rows.set_index("target")[["mean", "sd", "q05", "q95"]].rename_axis(None)
            blocks += [f"{', '.join(names).capitalize()}:", figures.map(figures_for(rows["sd"].iloc[0]))]
    return blocks


def _effects(result: Effects) -> list[Block]:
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
    formats: Formats = {"contribution": figures_for(result.predictive.sd), "inclusion": SHARE}
    cells = {name: written(shown[name], formats.get(name, _GENERAL)) for name in shown if shown[name].notna().any()}
    blocks: list[Block] = [pd.DataFrame(cells, shown.index).rename_axis(None)]
    if len(ranked) > _PREDICTORS_SHOWN:
        blocks.append(f"{len(ranked) - _PREDICTORS_SHOWN} more predictors are in `slopes`.")
    return blocks
