"""The components' tables and sections, from hand-made fits whose answers are known."""

import json
from datetime import date

import pandas as pd
import pytest

from bmidas_core import plots
from bmidas_core.evaluation.periods import Rules
from bmidas_core.evaluation.scores import half_spread
from bmidas_core.predictive import Mixture
from bmidas_tasks.report import summaries
from bmidas_tasks.report.charts import Charts
from bmidas_tasks.report.page import write_report
from bmidas_tasks.scoring import evaluate_run
from bmidas_tasks.store import fits
from bmidas_tasks.store.database import Database, insert
from bmidas_tasks.store.results import Results

TRADE = "<b>Trade</b> $\\x$"
TARGET = {"series": "gdp", "transform": 5, "scale": None, "units": "", "outcome": "latest"}
STUDY = {"title": "", "target": TARGET, "sample": {"exclude": []}, "backtest": {}}
SETTINGS = {"options": {}, "study": STUDY, "models": ["ar1"], "frequency": "quarterly"}


def fit(target, as_of, mean, series="gdp", contributions=()):
    density = Mixture.of(mean, 1.0)
    parts = [
        {
            "component": name,
            "series": code,
            "growth": code and 10 * value,
            "contribution": value,
            "q05": None,
            "q95": None,
        }
        for (name, code), value in zip(
            [("Spending", "c"), (TRADE, "x"), ("Residual", None)], contributions, strict=False
        )
    ]
    about = {"key": f"{series} {as_of}", "model": "ar1", "series": series, "target": target, "as_of": as_of}
    about |= {"horizon_months": 0, "steps": 1, "components": json.dumps(parts) if parts else None}
    origin = {"settings": "", "data_digest": "", "seed": 0, "code_version": "", "seconds": 0.0}
    numbers = density.summary() | {"half_spread": half_spread(density), "mixture": fits.pack(density)}
    return about | origin | numbers | {"inclusion": [], "error": None}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    database, today = Database(tmp_path_factory.mktemp("home")), date(2019, 7, 16)
    first, second = ("2019Q1", date(2019, 3, 31)), ("2019Q2", date(2019, 6, 30))
    backtest = [fit(*first, 1.0, contributions=[2, -1, 0]), fit(*second, 4.0, contributions=[3, 1, 0])]
    backtest += [fit(*first, 20.0, "c"), fit(*second, 30.0, "c")]
    nowcast = fit("2019Q3", today, 1.25, contributions=[2, -1, 0.25])
    friday = fit("2019Q3", date(2019, 7, 12), -1.5, contributions=[-1, -1, 0.5])
    fits.write_fits(database, [*backtest, nowcast, friday])
    spending = {"component": "Spending", "series": "c", "actual": [19.0, 23.0], "actual_contribution": [1.9, 2.3]}
    with database.writing() as connection:
        targets = pd.DataFrame({"target": ["2019Q1", "2019Q2"]})
        insert(connection, "outcomes", targets, study="s", actual=2.0)
        insert(connection, "component_outcomes", targets, study="s", **spending)
    for kind, records in (("backtest", backtest), ("nowcast", [nowcast]), ("path", [friday, nowcast])):
        links = pd.DataFrame({"key": r["key"], "component": {"c": "Spending"}.get(r["series"])} for r in records)
        with fits.recorded_run(database, "s", kind, today, SETTINGS) as run:
            links = links.assign(position=links["component"].notna(), data_kind="real time", horizon="0")
            fits.replace_run_rows(database, run, {"run_fits": links})
    evaluate_run(database, 1, fits.run_rows(database, 1), fits.outside_forecasts(database, "s"), Rules("rw", (), ()))
    return Results(database.home, "s")


def test_components_are_scored_apart_from_the_target(results):
    assert results.table("forecasts")["mean"].tolist() == [1, 4]
    assert results.table("scores")["rmsfe"].tolist() == [pytest.approx(2.5**0.5)]
    assert results.table("component_forecasts")[["mean", "actual"]].to_numpy().tolist() == [[20, 19], [30, 23]]
    assert results.table("component_scores")[["component", "rmsfe"]].to_numpy().tolist() == [["Spending", 5]]


def test_the_components_table_has_each_day_once_with_its_outcome(results):
    rows = results.table("components")
    totals = rows.groupby(["as_of", "kind"])["contribution"].sum().droplevel("as_of")
    assert list(totals.items()) == [("backtest", 1), ("backtest", 4), ("path", -1.5), ("nowcast", 1.25)]
    assert rows["actual_contribution"].dropna().tolist() == [1.9, 2.3]
    errors = summaries.contribution_error_table(rows[rows["kind"] == "backtest"], "all")
    assert errors.rows.to_numpy().tolist() == [["Spending", "0.50"]]
    # With one component's outcome missing, the outcomes have no total.
    assert summaries.component_table(rows[:3], 1.0).rows["Outcome"].tolist() == ["+1.90", "", "", ""]


def test_contributions_stack_away_from_zero(results):
    rows = results.table("components").query("kind != 'backtest'")
    bars = plots.stacked_path_chart(rows).axes[0].containers
    assert [[(bar.get_y(), bar.get_height()) for bar in part] for part in bars] == [
        [(0, -1), (0, 2)],
        [(-1, -1), (0, -1)],
        [(0, 0.5), (2, 0.25)],
    ]


def test_the_report_shows_them_and_their_names_stay_text(results):
    Charts.of(results).file.parent.mkdir()
    Charts.of(results).file.write_text("{damaged", "utf-8")
    page = write_report(results).read_text("utf-8")
    for expected in ("<h2>Components</h2>", "Contributions, week by week", "&lt;b&gt;Trade", "own forecasts"):
        assert expected in page
    assert "<b>Trade" not in page
