"""A result as text."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bmidas_core.result import BMIDASResult

_PREDICTORS_SHOWN = 10


def summary_text(result: "BMIDASResult") -> str:
    design, number = result.designs[0], "{:.3g}".format
    lines = [
        f"{result.model} for {design.history.name} as of {result.as_of}: "
        f"{len(design.y)} training periods, {len(design.predictors)} predictors",
        "",
        result.forecasts[["mean", "sd", "q05", "q95", "p_negative"]].to_string(float_format=number),
    ]
    if len(result.slopes):
        table = result.slopes[["mean", "low", "high"]].rename(columns={"mean": "slope"})
        table["contribution"] = result.contributions
        if len(result.inclusion):
            table["inclusion"] = result.inclusion
        ranked = table.sort_values(table.columns[-1], key=abs, ascending=False)
        lines += ["", ranked[:_PREDICTORS_SHOWN].to_string(float_format=number, na_rep="")]
    if "sweeps" in (found := result.diagnostics):
        lines += [
            "",
            f"{found['chains']:.0f} chains of {found['sweeps']:,.0f} sweeps; R-hat {found['forecast_rhat']:.3f}, "
            f"Monte Carlo error of the forecast {found['forecast_mcse']:.2g}",
        ]
    return "\n".join(lines)
