"""The figures that a study reports in place of its target, or beside it."""

from typing import NamedTuple

import pandas as pd

from bmidas_core.design.quantity_names import CAPTIONS, QUANTITIES, RATES, UNADJUSTED
from bmidas_core.precision import figures_for
from bmidas_tasks.report.headings import TargetNames
from bmidas_tasks.report.summaries.nowcasts import headline
from bmidas_tasks.report.summaries.text import Summary


class LeadingFigure(NamedTuple):
    row: pd.Series
    title: str
    units: str


def leading_figures(reported: pd.DataFrame, lead: pd.Series, names: TargetNames) -> list[LeadingFigure]:
    """The first quantity's first period; then, if we adjusted the target, the same as it will be published."""
    own = reported[reported["model"] == lead["model"]]
    if own.empty:
        return [LeadingFigure(lead, names.title, names.fitted_units)]
    quantity, period = own.iloc[0][["quantity", "target"]]
    title = names.title if quantity == "target" else names.rate_title if quantity in RATES else names.name
    figures = []
    for _, row in own[(own["quantity"] == quantity) & (own["target"] == period)].iterrows():
        adjustment = CAPTIONS.get(row["seasonal"], "")
        figures.append(LeadingFigure(row, title, ", ".join(filter(None, [_units(quantity, names), adjustment]))))
    return figures


def headlines(reported: pd.DataFrame, lead: pd.Series, names: TargetNames) -> str:
    return "\n".join(headline(*figure) for figure in leading_figures(reported, lead, names))


def reported_table(reported: pd.DataFrame, model: str, names: TargetNames) -> Summary | None:
    """All but the target as fitted, which has a table of its own. Unadjusted figures stand beside the adjusted."""
    own, parts = reported[reported["model"] == model], []
    for quantity, rows in own.groupby("quantity", sort=False):
        number, unadjusted = figures_for(rows["sd"].iloc[0]), rows["seasonal"] == UNADJUSTED
        if quantity == "target" and not unadjusted.any():
            continue
        cells = rows.set_index("target")[["mean", "q05", "q95"]].map(number)
        sides = {"Adjusted": ~unadjusted, "Unadjusted": unadjusted} if unadjusted.any() else {"Forecast": ~unadjusted}
        part = pd.concat(
            [
                # The space keeps the second pair of bounds apart from the first.
                cells[chosen.to_numpy()].set_axis([name, "90% from" + " " * place, "to" + " " * place], axis=1)
                for place, (name, chosen) in enumerate(sides.items())
            ],
            axis=1,
        )
        part = part.fillna("").rename_axis("Target").reset_index()
        label = _units(str(quantity), names) or QUANTITIES["target"]
        part.insert(0, "Figure", [label[0].upper() + label[1:]] + [""] * (len(part) - 1))
        parts.append(part)
    if not parts:
        return None
    note = "bmidas took the seasons out. The unadjusted figures have them back, as the published series will."
    table = pd.concat(parts, ignore_index=True)
    return Summary("reported", f"Figures for {names.name}, by {model}", table, note if "Unadjusted" in table else "")


def _units(quantity: str, names: TargetNames) -> str:
    return names.units if quantity == "target" else QUANTITIES[quantity]
