"""A forecast's components, and their track record."""

import numpy as np
import pandas as pd

from bmidas_core.evaluation.periods import in_period
from bmidas_core.precision import figures_for
from bmidas_tasks.report.summaries.text import Summary, by_horizon, usual_period

_TOTAL = "Total"


def leading_components(components: pd.DataFrame, lead: pd.Series) -> pd.DataFrame:
    """The parts of the leading nowcast, or else of the first model's that has any."""
    rows = components[(components["kind"] == "nowcast") & (components["target"] == lead["target"])]
    return rows[rows["model"] == rows["model"].iloc[0]] if len(rows) else rows


def component_table(parts: pd.DataFrame, spread: float) -> Summary:
    """One forecast's rows of `components`, with their outcomes once these are known."""
    number, first = figures_for(spread), parts.iloc[0]
    growth = figures_for(parts["growth"].abs().median())

    def contributions(column: str) -> list[str]:
        return [*(number(value, "+") for value in parts[column]), number(parts[column].sum(), "+")]

    columns = {
        "Component": [*parts["component"], _TOTAL],
        "Growth": [*parts["growth"].map(growth), ""],
        "Contribution": contributions("contribution"),
        "90% from": [*parts["q05"].map(number), ""],
        "to": [*parts["q95"].map(number), ""],
    }
    if parts["actual_contribution"].notna().any():
        columns["Outcome"] = contributions("actual_contribution")
        if parts["actual_contribution"][parts["series"].notna()].isna().any():
            columns["Outcome"][-1] = ""
    note = "The interval and any outcome are of the contribution."
    return Summary("components", f"Components of {first['model']}, {first['target']}", pd.DataFrame(columns), note)


def component_score_table(scores: pd.DataFrame) -> Summary:
    """From component_scores."""
    period = usual_period(scores["period"])
    rows = scores[scores["period"] == period]
    smallest = rows.groupby("component")["rmsfe"].transform("min")
    rows = rows.assign(text=[figures_for(least)(error) for least, error in zip(smallest, rows["rmsfe"], strict=True)])
    title = "RMSFE of each component's own forecasts" + ("" if period == "all" else f", {period}")
    note = "In the component's own units. Its first model is the one added up."
    return Summary("component-scores", title, by_horizon(rows, ["component", "model"]), note)


def contribution_error_table(parts: pd.DataFrame, period: str) -> Summary:
    """From one model's backtest rows of `components`, over one of the scores' periods."""
    parts = parts[in_period(parts["target"], period) & parts["actual_contribution"].notna()]
    title = f"RMSFE of {parts['model'].iloc[0]}'s contributions" + ("" if period == "all" else f", {period}")
    squared = parts.assign(squared=(parts["contribution"] - parts["actual_contribution"]) ** 2)
    rows = squared.groupby(["component", "horizon"], sort=False, as_index=False)["squared"].mean()
    errors = np.sqrt(rows["squared"])
    table = by_horizon(rows.assign(text=errors.map(figures_for(errors.median()))), ["component"])
    note = "In the units of the total. Errors offset each other, so the total's is less than their sum."
    return Summary("contribution-errors", title, table, note)
