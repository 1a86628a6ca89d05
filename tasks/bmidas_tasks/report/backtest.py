"""The report's sections on past performance."""

from typing import Any

import pandas as pd

from bmidas_core.design.data_kinds import worst_kind
from bmidas_core.design.horizons import in_order, is_weekly
from bmidas_tasks.report import summaries
from bmidas_tasks.report.charts import Charts
from bmidas_tasks.report.pieces import shaded
from bmidas_tasks.store.results import Results
from bmidas_tasks.store.runs import StoredRun

_TIME_COLUMNS = 6
_IN_CONFIDENCE_SET = 0.1


def backtest_sections(results: Results, quarterly: bool, charts: Charts | None = None) -> dict[str, Any] | None:
    scores, tests, comparisons = map(results.table, ("period_scores", "tests", "comparisons"))
    if scores.empty:
        return None
    charts = charts or Charts.of(results)
    whole, model = scores[scores["period"] == "all"], scores["model"][0]
    own_scores = whole[whole["model"] == model]
    best = _nearest(own_scores)
    own = results.query("FROM forecasts WHERE study = $study AND model = $model AND pit IS NOT NULL", model=model)
    nearest = own[own["horizon"] == best["horizon"]]
    shown = own_scores[own_scores["horizon"].isin(summaries.score_horizons(scores))]
    outcomes = results.table("outcomes")
    settings = (results.latest_run("backtest") or {})["settings"]
    max_age_days = settings["study"]["backtest"].get("max_outside_age_days")
    return {
        "model": model,
        "best": best,
        "when": _in_words(best["horizon"]),
        "number": summaries.figures_for(whole["rmsfe"].min()),
        "kind": worst_kind(whole["data_kind"]),
        "legend": _horizon_legend(whole["horizon"], quarterly),
        "horizon": summaries.horizon_heading(best["horizon"]),
        "span": (own["target"].min(), own["target"].max()),
        "not_first": outcomes["first"][outcomes["target"].isin(own["target"])].isna().sum(),
        "chart": charts.draw("backtest_chart", nearest),
        "pit": charts.draw("pit_chart", own["pit"][own["horizon"].isin(shown["horizon"])]),
        "coverage": _coverage(shown),
        "tables": list(summaries.score_tables(scores, tests)),
        "confidence_set": _confidence_set(whole, shown["horizon"].tolist()),
        "comparisons": len(comparisons) and summaries.comparison_table(comparisons, max_age_days=max_age_days),
        "countdowns": _countdowns(scores, comparisons, charts),
        "components": _components(results, best["horizon"], nearest["sd"].median()),
        "inclusion": _inclusion(results, whole["model"], shown["horizon"].tolist(), best["horizon"]),
    }


def backfill_section(results: Results, run: StoredRun, charts: Charts) -> dict[str, Any] | None:
    """A further backtest, in brief."""
    results = results.with_backtest(run.number)
    scores, comparisons = map(results.table, ("period_scores", "comparisons"))
    if scores.empty:
        return None
    targets = results.query("SELECT target FROM forecasts WHERE study = $study AND pit IS NOT NULL")["target"]
    flags = (
        f"--{name} {','.join(value) if isinstance(value, list) else value}" for name, value in run.overrides.items()
    )
    return {
        "run": run.number,
        "span": (targets.min(), targets.max()),
        "flags": " ".join(flags),
        "table": summaries.brief_score_table(scores, comparisons),
        "countdowns": _countdowns(scores, comparisons, charts),
    }


def _nearest(scores: pd.DataFrame) -> pd.Series:
    """Of one model's scores, those made closest to the release."""
    return scores.sort_values(["horizon_months", "days_to_release"], kind="stable").iloc[0]


def _in_words(horizon: str) -> str:
    if horizon == "eve":
        return "on the eve of the release"
    if horizon in ("0", "0m"):
        return "at the period's end"
    return "in the week before the release" if horizon == "1w" else f"at {summaries.horizon_heading(horizon)}"


def _horizon_legend(horizons: pd.Series, quarterly: bool) -> list[str]:
    weekly, eve = horizons.map(is_weekly), horizons == "eve"
    legend = []
    if not (weekly | eve).all():
        unit = "h counts quarters" if quarterly else "m counts months"
        legend.append(f"{unit} from the forecast to the end of its target")
    if eve.any():
        legend.append("eve is the day before the release")
    if weekly.any():
        legend.append("w counts weeks from a Friday's forecast to the release")
    return legend


def _coverage(scores: pd.DataFrame) -> summaries.Summary:
    rows = {"Horizon": scores["horizon"].map(summaries.horizon_heading), "n": scores["n"].astype(str)}
    rows |= {f"In the {level}% interval": scores[f"coverage_{level}"].map("{:.0%}".format) for level in (68, 90)}
    return summaries.Summary("coverage", "", pd.DataFrame(rows))


def _confidence_set(scores: pd.DataFrame, horizons: list[str]) -> summaries.Summary | None:
    rows = scores.dropna(subset="mcs_p_value")
    if rows.empty:
        return None
    text = [f"{p:.2f} *" if p > _IN_CONFIDENCE_SET else f"{p:.2f}" for p in rows["mcs_p_value"]]
    return summaries.Summary("mcs", "", summaries.by_horizon(rows.assign(text=text), ["model"], horizons=horizons))


def _countdowns(scores: pd.DataFrame, comparisons: pd.DataFrame, charts: Charts) -> list[tuple[str, str]]:
    """With weekly horizons, the error by days to release: without the excluded periods, and with them."""
    if scores["horizon"][scores["horizon"].map(is_weekly)].nunique() < 2:
        return []
    periods = dict.fromkeys([summaries.usual_period(scores["period"]), "all"])
    return [(period, charts.draw("error_by_days_to_release", scores, comparisons, period)) for period in periods]


def _components(results: Results, horizon: str, spread: float) -> dict[str, Any] | None:
    scores = results.table("component_scores")
    parts = results.query("FROM components WHERE study = $study AND kind = 'backtest'")
    parts = parts[parts.groupby("target")["actual_contribution"].transform("count") > 0]
    if scores.empty or parts.empty:
        return None
    parts = parts[parts["model"] == parts["model"].iloc[0]]
    nearest = parts[parts["horizon"] == horizon]
    last = nearest[nearest["target"] == nearest["target"].max()]
    return {
        "errors": summaries.contribution_error_table(parts, summaries.usual_period(scores["period"])),
        "scores": summaries.component_score_table(scores),
        "last": summaries.component_table(last, spread) if len(last) else None,
    }


def _inclusion(results: Results, models: pd.Series, horizons: list[str], nearest: str) -> dict[str, Any] | None:
    sums = results.query(
        """SELECT model, "group", horizon, target, round(sum(probability), 9) AS probability FROM inclusion
           WHERE study = $study AND kind = 'backtest' AND list_contains($horizons, horizon)
           GROUP BY ALL ORDER BY ALL""",
        horizons=[*horizons, nearest],
    )
    selecting = models[models.isin(sums["model"][sums["horizon"] == nearest])]
    if selecting.empty:
        return None
    sums = sums[sums["model"] == selecting.iloc[0]]
    by_horizon = sums.pivot_table("probability", "group", "horizon")[in_order(sums["horizon"])]
    by_time = sums[sums["horizon"] == nearest]
    targets = sorted(by_time["target"].unique())
    step = -(-len(targets) // _TIME_COLUMNS)
    spells = by_time["target"].map({target: targets[at // step * step] for at, target in enumerate(targets)})
    return {
        "model": selecting.iloc[0],
        "by_horizon": shaded(by_horizon.rename(columns=summaries.horizon_heading)),
        "by_time": shaded(by_time.assign(target=spells).pivot_table("probability", "group", "target")),
    }
