"""One self-contained HTML page from a study's latest results."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from bmidas_core import __version__
from bmidas_core.models import MODELS
from bmidas_tasks.report import summaries
from bmidas_tasks.report.backtest import backtest_sections
from bmidas_tasks.report.nowcast import nowcast_sections
from bmidas_tasks.store.results import Results

_KINDS = {
    "real time": "Every input is the vintage published by the forecast's date, or a series that is never revised.",
    "pseudo real time": "Each series is cut back by its publication lag, but some values are later revisions. "
    "Accuracy may be overstated.",
    "revised data": "Publication lags are ignored, or some inputs were rebuilt later with knowledge of the outcome. "
    "This is not a real-time record.",
}


def write_report(results: Results, path: Path | None = None) -> Path:
    # Held open, so that a run in progress cannot change the tables between one section and the next.
    with results.database.reading():
        context = _context(results)
    templates = Environment(
        loader=PackageLoader("bmidas_tasks.report", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    name = f"{results.study}-{summaries.day(context['as_of'])}.html"
    path = (path or results.database.home / "reports" / name).resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(templates.get_template("page.html").render(context), "utf-8")
    return path


def _context(results: Results) -> dict[str, Any]:
    results.require_run("nowcast", "backtest")
    nowcast, backtest = results.latest_run("nowcast"), results.latest_run("backtest")
    run = nowcast or backtest or {}
    study, series = run["settings"]["study"], results.table("series")
    target = study["target"]
    described = series.set_index("series")["description"].get(target["series"], target["series"])
    growth, freshness = target["transform"] == 5, results.table("freshness")
    warnings, failures = (results.table(name) for name in ("warnings", "failures"))
    used = {name for found in (nowcast, backtest) if found for name in found["settings"]["models"]}
    return {
        "title": study["title"] or f"{described}{' growth' * growth}",
        "study": results.study,
        "as_of": run["as_of"],
        "units": target["units"] or _units(target, run["settings"]["frequency"]),
        "growth": growth,
        "outcome": target["outcome"],
        "excluded": study["sample"]["exclude"],
        "nowcast": nowcast and nowcast_sections(results),
        "backtest": backtest and backtest_sections(results, backtest["settings"]["frequency"] == "quarterly"),
        "freshness": summaries.freshness_table(freshness),
        "stale": list(freshness.dropna(subset="stale").itertuples()),
        "series": summaries.series_table(series),
        "warnings": list(summaries.warning_lines(warnings[warnings["kind"] == run["kind"]], failures)),
        "kinds": _KINDS,
        "models": [(name, MODELS[name].description) for name in MODELS if name in used],
        "version": __version__,
    }


def _units(target: dict, frequency: str) -> str:
    annual = 400 if frequency == "quarterly" else 1200
    if target["transform"] != 5:
        return {2: "change on the previous period"}.get(target["transform"], "")
    return {annual: "percent, annual rate", 100: "percent on the previous period"}.get(target["scale"] or annual, "")
