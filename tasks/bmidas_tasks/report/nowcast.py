"""The report's sections on the current forecast."""

from typing import Any

import pandas as pd

from bmidas_core import plots
from bmidas_core.explanation import BASELINE
from bmidas_core.samplers.runner import RHAT_LIMIT
from bmidas_tasks.report import summaries
from bmidas_tasks.report.pieces import bars, image, shaded
from bmidas_tasks.store.results import Results


def nowcast_sections(results: Results) -> dict[str, Any]:
    nowcasts, path, news = map(results.table, ("nowcasts", "path", "news"))
    lead, number = nowcasts.iloc[0], summaries.figures_for(nowcasts["sd"].min())
    own = nowcasts[nowcasts["model"] == lead["model"]].set_index("target")
    published = results.table("outcomes").set_index("target")["actual"].dropna().sort_index()
    diagnostics = results.table("diagnostics").query("kind == 'nowcast'")
    found = diagnostics[(diagnostics["model"] == lead["model"]) & (diagnostics["target"] == lead["target"])]
    weights = found[found["name"].str.startswith("weight_")]
    inclusion = results.table("selection").query("kind == 'nowcast'").dropna(subset="probability")
    inclusion = inclusion[inclusion["model"] == _first_present(nowcasts["model"], inclusion["model"])]
    return {
        "lead": lead,
        "number": number,
        "rounded": (lambda value: f"{round(value, 1) + 0.0:,.1f}") if lead["sd"] >= 0.5 else number,
        "kind": "Backcast" if lead["horizon_months"] < 0 else "Nowcast",
        "weights": [(row.name.removeprefix("weight_"), row.value) for row in weights.itertuples()],
        "table": summaries.nowcast_table(nowcasts, ""),
        "fan": image(plots.fan_chart(published[published.index < lead["target"]], own)),
        "path": image(plots.path_chart(path)) if len(path) > 1 else None,
        "news": _news(news, path) if len(news) else None,
        "drivers": _drivers(results, lead, number),
        "inclusion": len(inclusion) and shaded(inclusion.pivot_table("probability", "group", "target", "sum")),
        "convergence": _convergence(diagnostics[diagnostics["target"] == lead["target"]]),
    }


def _first_present(models: pd.Series, among: pd.Series) -> str | None:
    return next(iter(models[models.isin(among)]), None)


def _news(news: pd.DataFrame, path: pd.DataFrame) -> dict[str, Any]:
    totals = news[["release", "revision", "reestimation", "total"]].sum()
    return {
        "since": path["as_of"].iloc[-2],
        "kind": path["data_kind"].iloc[-2],
        "totals": totals,
        "table": summaries.news_table(news),
    }


def _drivers(results: Results, lead: pd.Series, number: Any) -> dict[str, Any] | None:
    if not (explanation := results.explanation(lead["key"])):
        return None
    parts = results.labelled(explanation.contributions().rename_axis("series").reset_index()).set_index("series")
    series = parts.drop(BASELINE)
    curves = {parts["description"][name]: pd.DataFrame(curve) for name, curve in explanation.curves.items()}
    return {
        "baseline": parts["contribution"][BASELINE],
        "groups": bars(series.groupby("group")["contribution"].sum(), number, 10),
        "series": bars(series.set_index("description")["contribution"], number),
        "curves": image(plots.lag_curves(curves)) if curves else None,
    }


def _convergence(diagnostics: pd.DataFrame) -> summaries.Summary | None:
    found = diagnostics.pivot(index="model", columns="name", values="value").loc[diagnostics["model"].unique()]
    if "sweeps" not in found:
        return None
    found = found.dropna(subset="sweeps")
    rows = pd.DataFrame(
        {
            "Model": found.index,
            "Chains": found["chains"].map("{:.0f}".format),
            "Sweeps": found["sweeps"].map("{:,.0f}".format),
            "Worst R-hat": found.filter(like="_rhat").max(axis=1).map("{:.3f}".format),
            "Effective draws": found["forecast_ess"].map("{:,.0f}".format),
            "Error": found["forecast_mcse"].map("{:.2g}".format),
        }
    )
    note = f"The error is how far another seed would typically move the forecast. R-hat should be below {RHAT_LIMIT}."
    return summaries.Summary(
        "convergence", "", rows, note + " A pool shows its sampled member's figures." * ("pool" in found.index)
    )
