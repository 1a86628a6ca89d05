"""The report's sections on the current forecast."""

from typing import Any

import pandas as pd

from bmidas_core.design.calendar import parse_period
from bmidas_core.design.quantity_names import CAPTIONS, UNADJUSTED
from bmidas_core.explanation import BASELINE
from bmidas_core.precision import Figures
from bmidas_core.samplers.runner import RHAT_LIMIT
from bmidas_tasks.report import summaries
from bmidas_tasks.report.charts import Charts
from bmidas_tasks.report.headings import TargetNames
from bmidas_tasks.report.pieces import bars, shaded
from bmidas_tasks.store.results import Results

_RELEASE_DAYS_OPEN = 3
_RELEASES_A_DAY = 5
# Smaller changes would all be printed as zero.
_NO_NEWS_IN_SDS = 5e-5


def nowcast_sections(results: Results, charts: Charts | None = None) -> dict[str, Any]:
    charts = charts or Charts.of(results)
    nowcasts, path, news = map(results.table, ("nowcasts", "path", "news"))
    lead = nowcasts.iloc[0]
    number = summaries.figures_for(lead["sd"])
    own = nowcasts[nowcasts["model"] == lead["model"]].set_index("target")
    published = results.table("outcomes").set_index("target")["actual"].dropna().sort_index()
    diagnostics = results.query("FROM diagnostics WHERE study = $study AND kind = 'nowcast'")
    found = diagnostics[(diagnostics["model"] == lead["model"]) & (diagnostics["target"] == lead["target"])]
    weights = found[found["name"].str.startswith("weight_")]
    inclusion = results.query("FROM selection WHERE study = $study AND kind = 'nowcast'").dropna(subset="probability")
    inclusion = inclusion[inclusion["model"] == _first_present(nowcasts["model"], inclusion["model"])]
    return {
        "lead": lead,
        "number": number,
        "rounded": _rounded(lead["sd"]),
        "kind": "Backcast" if lead["horizon_months"] < 0 else "Nowcast",
        "weights": [(row.name.removeprefix("weight_"), row.value) for row in weights.itertuples()],
        "table": summaries.nowcast_table(nowcasts, ""),
        "fan": charts.draw("fan_chart", _before(published, lead["target"]), own),
        "path": charts.draw("path_chart", path) if len(path) > 1 else None,
        "news": _news(news, path, lead) if len(news) else None,
        "releases": _releases(results, lead),
        "components": _components(results, lead, charts),
        "drivers": _drivers(results, lead, number, charts),
        "inclusion": len(inclusion) and shaded(inclusion.pivot_table("probability", "group", "target", "sum")),
        "convergence": _convergence(diagnostics[diagnostics["target"] == lead["target"]]),
    }


def reported_section(results: Results, names: TargetNames) -> dict[str, Any] | None:
    """None if the study reports only its target as fitted."""
    reported, lead = results.table("reported"), results.table("nowcasts").iloc[0]
    if not (table := summaries.reported_table(reported, lead["model"], names)):
        return None
    first, *others = summaries.leading_figures(reported, lead, names)
    return {
        "first": first,
        "unadjusted": others[0] if others else None,
        "unadjusted_caption": CAPTIONS[UNADJUSTED].capitalize(),
        "rounded": _rounded(first.row["sd"], first.row["mean"]),
        "table": table,
    }


def _rounded(sd: float, size: float = 0.0) -> Figures:
    """For a card. A level's whole part takes some of its room."""
    number = summaries.figures_for(sd)
    return Figures(min(number.decimals, 1 if sd >= 0.5 else 2)) if sd >= 0.5 or abs(size) >= 100 else number


def _before(published: pd.Series, first: str) -> pd.Series:
    """Every period up to the first forecast, so that one with no outcome shows as a gap."""
    published = published[published.index < first]
    if published.empty:
        return published
    return published.reindex(pd.period_range(parse_period(published.index[0]), parse_period(first) - 1).astype(str))


def _first_present(models: pd.Series, among: pd.Series) -> str | None:
    return next(iter(models[models.isin(among)]), None)


def _news(news: pd.DataFrame, path: pd.DataFrame, lead: pd.Series) -> dict[str, Any]:
    since = news["since"].iloc[0]
    return {
        "since": since,
        "quiet": news[["release", "revision", "reestimation"]].abs().max(axis=None) < _NO_NEWS_IN_SDS * lead["sd"],
        "kind": path["data_kind"][path["as_of"] == since].iloc[0],
        "totals": news[["release", "revision", "reestimation", "total"]].sum(),
        "table": summaries.news_table(news, spread=lead["sd"]),
    }


def _releases(results: Results, lead: pd.Series) -> dict[str, Any] | None:
    releases, series = results.table("releases"), results.table("series")
    if releases.empty:
        return None
    recent = releases["as_of"].isin(releases["as_of"].drop_duplicates().nlargest(_RELEASE_DAYS_OPEN))
    return {
        name: summaries.release_table(rows, series, lead["sd"], _RELEASES_A_DAY) if len(rows) else None
        for name, rows in (("recent", releases[recent]), ("earlier", releases[~recent]))
    }


def _components(results: Results, lead: pd.Series, charts: Charts) -> dict[str, Any] | None:
    rows = results.query("FROM components WHERE study = $study AND kind <> 'backtest'")
    parts = summaries.leading_components(rows, lead)
    if parts.empty:
        return None
    earlier = rows[(rows["kind"] == "path") & (rows["model"] == parts["model"].iloc[0])]
    return {
        "table": summaries.component_table(parts, lead["sd"]),
        "largest": parts.loc[parts["contribution"][parts["series"].notna()].abs().idxmax()],
        "path": charts.draw("stacked_path_chart", pd.concat([earlier, parts])) if len(earlier) else None,
    }


def _drivers(results: Results, lead: pd.Series, number: Figures, charts: Charts) -> dict[str, Any] | None:
    if not (explanation := results.explanation(lead["key"])):
        return None
    parts = results.labelled(explanation.contributions().rename_axis("series").reset_index()).set_index("series")
    series = parts.drop(BASELINE)
    curves = {parts["description"][name]: pd.DataFrame(curve) for name, curve in explanation.curves.items()}
    return {
        "baseline": parts["contribution"][BASELINE],
        "groups": bars(series.groupby("group")["contribution"].sum(), number, 10),
        "series": bars(series.set_index("description")["contribution"], number),
        "curves": charts.draw("lag_curves", curves) if curves else None,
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
    if found.filter(like="weight_").notna().any(axis=None):
        note += " A combined model shows its sampled member's figures."
    return summaries.Summary("convergence", "", rows, note)
