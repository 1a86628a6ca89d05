"""The commands from end to end, on a made-up economy."""

import re
from pathlib import Path

import duckdb
import httpx
import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

from bmidas_core.models.dense.naive import Autoregression
from bmidas_tasks.store.database import Database
from bmidas_tasks.store.names import TABLES
from synthetic import economy, edit_csv, write_study

NUMBERS = ["model", "target", "horizon_months", "mean", "sd", "q05", "q50", "q95"]
DETAILS = ("DMW p-values", "What moved", "Data in the store")
HOSTILE = "=1+1 <script>alert(1)</script> '); DROP TABLE fits;-- $\\x$ [/b] 100%"


@pytest.fixture(scope="module")
def finished(new_cli, tmp_path_factory):
    cli, study = new_cli(), write_study(tmp_path_factory.mktemp("study"))
    edit_csv(study.with_name("monthly.csv"), lambda t: t.rename(columns={"signal": HOSTILE}).assign(flat=1.0))
    return cli, study, cli("run", study)


def test_a_run_leads_with_the_nowcast_and_names_what_it_left_out(finished):
    cli, study, printed = finished
    lead = cli.table("nowcasts", study).iloc[0]
    assert printed.splitlines()[0] == (
        f"gdp growth, 2019Q4: {lead['mean']:.2f} (percent, annual rate); 90% interval {lead.q05:.2f} to {lead.q95:.2f}"
    )
    for expected in ("as of 2019-12-28 (pseudo real time)", "RMSFE", "ConstantPredictorWarning: flat", "Report: "):
        assert expected in printed
    assert printed.count("ConstantPredictorWarning") == 1
    assert not any(detail in printed for detail in DETAILS)


def test_exports_have_the_promised_columns_and_agree_with_each_other(finished):
    cli, study, _ = finished
    tables = {name: cli.table(name, study) for name in TABLES}
    promised = {
        "forecasts": "model target horizon_months as_of mean sd q05 q50 q95 actual seed code_version data_digest",
        "nowcasts": "model target horizon_months as_of mean sd q05 q50 q95 actual data_kind",
        "scores": "model horizon_months n rmsfe log_score crps rel_rmsfe rel_log_score rel_crps",
        "tests": "model reference horizon_months loss statistic p_value",
        "inclusion": "model target horizon_months series group probability",
    }
    assert all(set(columns.split()) <= set(tables[name]) for name, columns in promised.items())
    forecasts, growth = tables["forecasts"], economy()[0].to_period("Q").rename(index=str)
    assert len(forecasts) == 3 * 7 * 2
    np.testing.assert_allclose(
        forecasts["actual"], economy(end="2019-11-30")[0].to_period("Q").rename(index=str)[forecasts["target"]]
    )
    rmsfe = ((forecasts["mean"] - forecasts["actual"]) ** 2).groupby(
        [forecasts["model"], forecasts["horizon_months"]]
    ).mean() ** 0.5
    scores = tables["scores"].set_index(["model", "horizon_months"])
    np.testing.assert_allclose(scores["rmsfe"], rmsfe[scores.index])
    assert scores["rmsfe"]["agl-ss", 0] < growth.std()


def test_contributions_are_those_of_a_regression_worked_out_here(finished):
    cli, study, _ = finished
    growth = economy(end="2019-11-30")[0][:"2019-09-30"]
    y, lagged = growth["1992":], growth.shift()["1992":]
    parts = cli.table("contributions", study).query("target == '2019Q4'").set_index(["model", "series"])["contribution"]
    slope = np.polyfit(lagged, y, 1)[0]
    assert parts["ar1"].to_dict() == pytest.approx(
        {"(baseline)": y.mean(), "gdp": slope * (y.iloc[-1] - lagged.mean())}
    )
    # The baseline is what the series leave over, so it is the training mean only if their parts are right.
    assert parts["agl-ss", "(baseline)"] == pytest.approx(y.mean())


def test_a_releases_impact_is_what_the_forecast_loses_when_it_comes_as_expected(cli, tmp_path):
    study = write_study(tmp_path)

    def nowcast():
        # The lasso's weights have no Monte Carlo error.
        cli("nowcast", study, "--models", "lasso")
        parts = cli.table("contributions", study).query("target == '2019Q4'").set_index("series")["contribution"]
        return cli.table("nowcasts", study)["mean"][0], parts, cli.table("news", study).set_index("series")["release"]

    mean, parts, news = nowcast()
    release = cli.table("releases", study).query("series == 'signal'").iloc[-1]
    assert (release["date"], release["value"]) == (
        "2019-11-30",
        pytest.approx(economy(end="2019-11-30")[1]["signal"].iloc[-1]),
    )
    edit_csv(
        tmp_path / "monthly.csv",
        lambda t: t.assign(signal=t["signal"].mask(t.index == "2019-11-30", release["expectation"])),
    )
    unsurprised, new_parts, no_news = nowcast()
    lost = mean - unsurprised
    assert abs(lost) > 0.1
    assert [release["impact"], news["signal"], no_news["signal"]] == pytest.approx([lost, lost, 0], abs=1e-8)
    assert (parts - new_parts).to_dict() == pytest.approx(dict.fromkeys(parts.index, 0) | {"signal": lost}, abs=1e-8)


def test_names_stay_text_everywhere(finished, tmp_path):
    cli, study, _ = finished
    assert f"'{HOSTILE}" in set(cli.table("inclusion", study)["series"])
    for ending in ("xlsx", "parquet", "tex"):
        cli("export", "inclusion", study, "--output", tmp_path / f"x.{ending}")
    assert HOSTILE in set(pd.read_parquet(tmp_path / "x.parquet")["series"])
    cells = [cell for row in load_workbook(tmp_path / "x.xlsx").active for cell in row if cell.value == HOSTILE]
    assert {cell.data_type for cell in cells} == {"s"}
    assert r"\$\textbackslash{}x\$ [/b] 100\%" in (tmp_path / "x.tex").read_text("utf-8")
    page = next((cli.home / "reports").iterdir()).read_text("utf-8")
    assert "&lt;script&gt;" in page
    assert "<script" not in page


def test_the_report_is_self_contained_and_has_every_section(finished):
    cli, study, _ = finished
    page = next((cli.home / "reports").iterdir()).read_text("utf-8")
    assert {address[:5] for address in re.findall(r'(?:src|href)="([^"]*)"', page)} == {"data:"}
    assert f"<b>{cli.table('nowcasts', study)['mean'][0]:.1f}</b>" in page
    sections = (
        "Outlook|What drives it|What changed|What the model uses|Track record|Calibration|Convergence|Data freshness"
    )
    assert re.findall("<h2>(.*)</h2>", page) == [*sections.split("|"), "What this rests on"]


def test_results_are_prefect_artifacts_and_sql_views(finished, prefect_api):
    cli, *_ = finished
    assert "agl-ss" in httpx.get(f"{prefect_api}/artifacts/toy-scores/latest").json()["data"]
    with duckdb.connect(cli.home / "store.duckdb", read_only=True) as connection:
        assert connection.sql("SELECT count(*) FROM nowcasts WHERE study = 'toy'").fetchall() == [(6,)]


def test_a_repeat_fits_nothing_and_changed_data_refits_only_what_saw_it(cli, tmp_path):
    study = write_study(tmp_path)
    cli("run", study)
    printed = cli("run", study, "--verbose")
    assert re.findall(r"(\d+) fits made", printed) == ["0", "0"]
    assert all(detail in printed for detail in DETAILS)
    edit_csv(tmp_path / "monthly.csv", lambda table: table.add(1.0 * (table.index == "2019-08-31"), axis=0))
    assert "3 fits made" in cli("backtest", study)
    cli("backtest", study, "--sweeps", "300", "--models", "agl-ss,rw", "--horizons", "2/3", "--start", "2019Q1")
    assert cli.table("forecasts", study).groupby("model").size().to_dict() == {"agl-ss": 3, "rw": 3}
    assert cli.table("scores", study)["horizon_months"].tolist() == [2, 2]


def test_nothing_published_after_the_cutoff_changes_a_forecast_at_any_horizon(new_cli, tmp_path):
    found = []
    for corrupt in (False, True):
        cli, study = new_cli(), write_study(tmp_path)
        # At the end of 2017, GDP is out for the third quarter and the monthly series for November.
        edges = {"quarterly": "2017-09-30", "monthly": "2017-11-30", "weekly": "2017-12-26", "daily": "2017-12-30"}
        for name, edge in edges.items() if corrupt else ():
            edit_csv(
                tmp_path / f"{name}.csv",
                lambda table, edge=edge: table.mul(np.where(table.index > edge, 50, 1), axis=0),
            )
        options = (
            "--horizons",
            "0,1/3,2/3,1,4/3,5/3,2,4",
            "--start",
            "2017Q4",
            "--end",
            "2018Q4",
            "--workers",
            1 + corrupt,
        )
        cli("backtest", study, *options, "--models", "pool,agl-ss,rw")
        found.append(cli.table("forecasts", study))
    early = found[0]["as_of"] <= "2017-12-31"
    assert found[0][early]["horizon_months"].nunique() == 8
    pd.testing.assert_frame_equal(found[0][early][NUMBERS], found[1][early][NUMBERS], check_exact=True)
    assert (found[0]["mean"] != found[1]["mean"])[~early & (found[0]["model"] != "rw")].all()


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        (
            "quarterly.csv",
            lambda t: t.mul(np.where(t.index == "2005-03-31", -1, 1), axis=0),
            "series gdp, 2005-03-31.*positive",
        ),
        ("monthly.csv", lambda t: pd.concat([t, t[-1:]]), "series signal, 2019-11-30.*duplicate date"),
        ("daily.csv", lambda t: t.replace(t.iloc[3, 0], np.inf), "series daily, 1990-01-04.*infinite"),
    ],
)
def test_bad_input_is_named_and_leaves_the_store_unchanged(cli, tmp_path, file, change, message):
    study = write_study(tmp_path)
    cli("ingest", study)
    before = (cli.home / "store.duckdb").read_bytes()
    edit_csv(tmp_path / "weekly.csv", lambda table: table + 1)
    edit_csv(tmp_path / file, change)
    assert re.search(f"error: .*{file}.*{message}", cli("run", study, code=1))
    assert (cli.home / "store.duckdb").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "--models", "aglss"], "--models: unknown model 'aglss': did you mean 'agl-ss'"),
        (["run", "--as-of", "tomorrow"], "--as-of: "),
        (["run", "--start", "2019Q1", "--end", "2018Q1"], "is after --end"),
        (["run", "--data-dir", "/no/such/folder"], "is not a folder"),
        (["nowcast", "--as-of", "1980-01-01"], "no value of gdp was known"),
        (["nowcast", "--as-of", "1993-01-01"], "every fit of the nowcast failed"),
        (["evaluate"], "nothing is stored"),
        (["export", "score"], "did you mean 'scores'"),
    ],
)
def test_bad_options_are_explained(cli, tmp_path, arguments, message):
    at = 2 if arguments[0] == "export" else 1
    assert message in cli(*arguments[:at], write_study(tmp_path), *arguments[at:], code=1)


def test_a_failed_fit_is_reported_and_scores_use_common_periods(cli, tmp_path, monkeypatch):
    study, working = write_study(tmp_path), Autoregression.fit
    with monkeypatch.context() as patch:
        patch.setattr(Autoregression, "fit", lambda s, d, seed: working(s, d, seed) if d.target.quarter != 2 else 1 / 0)
        assert "Failed: ar1, 4 fits" in cli("backtest", study)
    assert set(cli.table("failures", study)["error"]) == {"ZeroDivisionError: division by zero"}
    assert set(cli.table("scores", study)["n"]) == {5}
    top = Path(cli("report", study).split()[-1]).read_text("utf-8").partition("<section>")[0]
    assert "4 fits of the backtest failed (ar1)" in top
    assert "4 fits made" in cli("backtest", study)
    assert len(Database(cli.home).query("FROM fits")) == 42


def test_evaluation_options_and_outside_forecasts(cli, tmp_path):
    study = write_study(tmp_path, 'benchmarks = [{ name = "Theirs", files = ["theirs.csv"] }]')
    lines = [f"2018Q{q},2018-{3 * q:02}-{day},{value}" for q in (1, 2, 3, 4) for day, value in ((10, 9), (30, 1))]
    (tmp_path / "theirs.csv").write_text("\n".join(["target,made_on,value", *lines, "2018Q1,2018-04-01,50"]))
    cli("backtest", study, "--window", "40")
    forecasts = cli.table("forecasts", study)
    assert set(forecasts["training_rows"]) == {40}
    actual = forecasts.drop_duplicates("target")["actual"][:4]
    compared = cli.table("comparisons", study).iloc[0]
    assert (compared["n"], compared["benchmark_rmsfe"]) == (4, pytest.approx(np.sqrt(((actual - 1) ** 2).mean())))
    cli("evaluate", study, "--reference", "ar1", "--periods", "2018Q1:2018Q4", "--horizons", "0")
    scores = cli.table("period_scores", study)
    assert scores.groupby("period")["n"].max().to_dict() == {"all": 7, "2018Q1:2018Q4": 4}
    assert set(scores.query("model == 'ar1'")["rel_rmsfe"]) == {1}


def test_init_writes_a_study_that_runs_for_a_monthly_target(cli, tmp_path):
    _, x = economy(start="2005-01-01")
    table = pd.DataFrame(
        {"Umsatz, real": 200 * np.exp(x["signal"].cumsum() / 100), "Klima": x["signal"] + x["noise0"] / 9}
    )
    table["BIP"] = table["Umsatz, real"].where(table.index.month % 3 == 0)
    table.iloc[-1, [0, 2]] = np.nan
    table.to_csv(tmp_path / "daten [1].csv", sep=";", decimal=",", date_format="%d.%m.%Y", encoding="utf-16")
    x["daily"].rename("Kurs").to_excel(tmp_path / "kurs.xlsx")
    study, files = tmp_path / "study.toml", (tmp_path / "daten [1].csv", tmp_path / "kurs.xlsx")
    assert "did you mean 'Umsatz, real'" in cli("init", *files, "--target", "Umsatz real", "--output", study, code=1)
    cli("init", *files, "--target", "Umsatz, real", "--output", study)
    assert "exists" in cli("init", *files, "--target", "BIP", "--output", study, code=1)
    cli("run", study, "--models", "agl-ss,bridge,rw", "--sweeps", "300", "--start", "2019-06")
    series = cli.table("series", study).set_index("series")
    assert series["frequency"].to_dict() == {
        "BIP": "quarterly",
        "Klima": "monthly",
        "Umsatz, real": "monthly",
        "Kurs": "business-daily",
    }
    assert series["transform"][["Umsatz, real", "Klima"]].tolist() == [5, 1]
    assert cli.table("nowcasts", study)["target"][0] == "2019-12"


def test_inspect_prints_csv_and_remarks(cli, tmp_path):
    (tmp_path / "x.csv").write_text("date;x\nQ1 2020;1,5\nQ2 2020;2\nSource: us\n")
    cli("inspect", tmp_path / "x.csv")
    assert cli.out.split() == [
        "series,date,value,frequency",
        "x,2020-03-31,1.5,quarterly",
        "x,2020-06-30,2.0,quarterly",
    ]
    assert "Source: us" in cli.err


def test_simulate_resumes_and_writes_the_tables_and_figure(cli):
    options = (
        "--dgps",
        "2",
        "--predictors",
        "30",
        "--correlations",
        "0.5",
        "--models",
        "agl-ss,lasso",
        "--sweeps",
        "2000",
    )
    cli("simulate", *options, "--replications", "2")
    assert "5 replications, 3 to run" in cli("simulate", *options, "--replications", "5")
    selection = pd.read_csv(cli.home / "simulation/selection.csv").iloc[0]
    assert (selection["replications"], selection["tpr"]) == (5, pytest.approx(1, abs=0.15))
    assert set(pd.read_csv(cli.home / "simulation/forecasting.csv")["model"]) == {"oracle", "agl-ss", "lasso"}
    assert (cli.home / "simulation/tuning.png").read_bytes().startswith(b"\x89PNG")
