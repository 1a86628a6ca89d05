"""The report's sections on past performance."""

from typing import Any

import pandas as pd

from bmidas_core import plots
from bmidas_tasks.report import summaries
from bmidas_tasks.report.pieces import image, shaded
from bmidas_tasks.scoring import worst_kind
from bmidas_tasks.store.results import Results

_TIME_COLUMNS = 6


def backtest_sections(results: Results, quarterly: bool) -> dict[str, Any] | None:
    scores, tests, comparisons = map(results.table, ("period_scores", "tests", "comparisons"))
    if scores.empty:
        return None
    whole, model = scores[scores["period"] == "all"], scores["model"][0]
    own_scores = whole[whole["model"] == model]
    forecasts = results.table("forecasts").dropna(subset="pit")
    own = forecasts[forecasts["model"] == model]
    nearest = own[own["horizon_months"] == own_scores["horizon_months"].min()]

    def label(months: int) -> str:
        return summaries.horizon_label(months, quarterly)

    in_set = whole.dropna(subset="mcs_p_value")
    in_set = in_set.assign(text=in_set["mcs_p_value"].map(lambda p: f"{p:.2f}" + " *" * (p > 0.1)))
    coverage = {
        "Horizon": own_scores["horizon_months"].map(label),
        "n": own_scores["n"].astype(str),
        **{f"In the {level}% interval": own_scores[f"coverage_{level}"].map("{:.0%}".format) for level in (68, 90)},
    }
    return {
        "model": model,
        "best": own_scores.iloc[0],
        "number": summaries.figures_for(whole["rmsfe"].min()),
        "kind": worst_kind(whole["data_kind"]),
        "quarterly": quarterly,
        "horizon": label(own_scores["horizon_months"].min()),
        "span": (nearest["target"].min(), nearest["target"].max()),
        "chart": image(plots.backtest_chart(nearest)),
        "pit": image(plots.pit_chart(own["pit"])),
        "coverage": summaries.Summary("coverage", "", pd.DataFrame(coverage)),
        "tables": list(summaries.score_tables(scores, tests, quarterly)),
        "confidence_set": len(in_set)
        and summaries.Summary("mcs", "", summaries.by_horizon(in_set, ["model"], quarterly)),
        "comparisons": len(comparisons) and summaries.comparison_table(comparisons, quarterly),
        "inclusion": _inclusion(results, whole["model"], label),
    }


def _inclusion(results: Results, models: pd.Series, label: Any) -> dict[str, Any] | None:
    rows = results.table("inclusion").query("kind == 'backtest'")
    if not len(selecting := models[models.isin(rows["model"])]):
        return None
    rows = rows[rows["model"] == selecting.iloc[0]]
    sums = rows.groupby(["group", "horizon_months", "target"], as_index=False)["probability"].sum()
    nearest = sums[sums["horizon_months"] == sums["horizon_months"].min()]
    targets = sorted(nearest["target"].unique())
    step = -(-len(targets) // _TIME_COLUMNS)
    spells = nearest["target"].map({target: targets[at // step * step] for at, target in enumerate(targets)})
    return {
        "model": selecting.iloc[0],
        "by_horizon": shaded(sums.pivot_table("probability", "group", "horizon_months").rename(columns=label)),
        "by_time": shaded(nearest.assign(target=spells).pivot_table("probability", "group", "target")),
    }
