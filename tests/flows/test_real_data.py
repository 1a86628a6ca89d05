"""The main jobs on the publishers' real files."""

import io
import tarfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

from bmidas_flows.fitting.forecaster import usable_models
from bmidas_flows.job import Job, Options
from bmidas_tasks.store.database import Database
from bmidas_tasks.store.observations import Observations, bindings


def test_the_papers_backtest(cli, real_data, tmp_path):
    # The paper's tuning settles where each chain's seed leaves it, so four short chains say more than one long one.
    study = tmp_path / "paper.toml"
    study.write_text('extends = "paper"\nmodel_options.agl-ss = { chains = 4 }\n', "utf-8")
    options = (study, "--data-dir", real_data / "us-2018", "--models", "agl-ss,rw,ar1", "--sweeps", "5000")
    assert "LateStartWarning: ACOGNO" in cli("run", *options)
    forecasts, scores = cli.table("forecasts", study), cli.table("scores", study).set_index("model")
    assert (set(forecasts["predictors"]), set(forecasts["data_kind"]), set(scores["n"])) == (
        {133},
        {"revised data"},
        {72},
    )
    assert scores["rmsfe"]["rw"].round(2).tolist() == [2.78, 2.78, 2.78, 2.91, 2.91, 2.91, 3.26, 3.59]
    papers = [0.59, 0.51, 0.55, 0.72, 0.83, 0.82, 0.76, 0.77]
    assert scores["rel_rmsfe"]["agl-ss"].tolist() == pytest.approx(papers, abs=0.06)
    assert cli("run", *options).count(" 0 fits made") == 2


def test_us_gdp_uses_three_frequencies_and_nothing_after_its_date(cli, real_data):
    options = ("--data-dir", real_data / "us-2026", "--as-of", "2026-02-28", "--sweeps", "600")
    assert "interpolated at 2025-10-31" in cli("run", "us-gdp", *options, "--start", "2025Q3", "--models", "robust,rw")
    models, fallback = usable_models(Job(Options(study="us-gdp", home=cli.home)))
    assert (models, fallback.endswith("The headline is pool.")) == (["pool", "agl-ss", "ar1", "rw"], True)
    nowcasts = cli.table("nowcasts", "us-gdp").set_index(["model", "target"])
    assert nowcasts.loc["robust"].index.tolist() == ["2026Q1", "2026Q2", "2026Q3", "2026Q4", "2027Q1"]
    assert nowcasts["mean"]["rw", "2026Q1"] == pytest.approx(
        cli.table("outcomes", "us-gdp").set_index("target")["latest"]["2025Q4"]
    )
    assert set(cli.table("inclusion", "us-gdp")["frequency"]) == {"monthly", "weekly", "business-daily", "daily"}


def test_real_vintages_come_back_cell_for_cell_in_any_order(cli, real_data, tmp_path):
    order = ["2020-01", "2008-11", "2015-01", "2026-01-MD", "2014-12", "2008-12"]
    with tarfile.open(real_data / "realtime/fred-md-vintages.tar.xz") as archive:
        files = {m.name[8:-4]: archive.extractfile(m).read() for m in archive if m.name[8:-4] in order}
    (tmp_path / "routputMvQd.xlsx").symlink_to(real_data / "realtime/routputMvQd.xlsx")
    for name in order:
        (tmp_path / f"{name}.csv").write_bytes(files[name])
        cli("ingest", "us-realtime", "--data-dir", tmp_path)
    database = Database(cli.home)
    (dataset,) = (binding.dataset for binding in bindings(database, "us-realtime") if binding.source == "fred-md")
    observations = Observations(database, [dataset])
    for name, content in files.items():
        table = pd.read_csv(io.BytesIO(content), index_col=0)
        codes, table = table.iloc[0], table[1:].dropna(how="all")
        table.index = pd.to_datetime(table.index, format="%m/%d/%Y") + pd.offsets.MonthEnd()
        found = observations.as_of(dataset, pd.Period(name[:7]).end_time.date())
        assert {series: stored.info.transform for series, stored in found.items()} == codes.to_dict()
        for series, stored in found.items():
            assert (
                dict(zip(pd.to_datetime(stored.dates), stored.values, strict=True)) == table[series].dropna().to_dict()
            )
    assert not observations.as_of(dataset, date(2008, 11, 29))

    cli(
        "backtest",
        "us-realtime",
        "--data-dir",
        tmp_path,
        "--start",
        "2008Q4",
        "--end",
        "2008Q4",
        "--horizons",
        "0,1/3",
        "--models",
        "bridge,rw",
    )
    forecasts = cli.table("forecasts", "us-realtime")
    assert set(forecasts["data_kind"]) == {"real time"}
    assert 100 * np.expm1(forecasts["actual"][0] / 100) == pytest.approx(-3.80, abs=0.01)


def test_the_new_york_feds_panel_runs_with_no_hand_edits(cli, real_data, tmp_path):
    study = tmp_path / "study.toml"
    cli("init", *sorted((real_data / "other-layouts").glob("2016-*.xls")), "--target", "GDPC1", "--output", study)
    assert "Report: " in cli("run", study, "--sweeps", "600")
    news, path = cli.table("news", study), cli.table("path", study)
    assert (news["target"][0], news["since"][0], news["as_of"][0]) == ("2016Q4", "2016-12-16", "2016-12-23")
    assert news[["release", "revision", "reestimation"]].sum().sum() == pytest.approx(path["mean"].diff().iloc[-1])
    assert "DSPIC96" in set(news["series"][news["release"] != 0])
    assert "PAYEMS" not in set(news["series"][news["release"] != 0])
    assert set(cli.table("scores", study)["n"]) == {20}


def test_us_components_runs_on_the_real_vintages_and_a_crash_passes_through(cli, real_data, tmp_path):
    with tarfile.open(real_data / "realtime/fred-md-vintages.tar.xz") as archive:
        archive.extract("fred-md/2020-06.csv", tmp_path, filter="data")
    for path in (*real_data.glob("realtime/[gr]*"), *real_data.glob("components/*")):
        (tmp_path / path.name).symlink_to(path)
    study = tmp_path / "short.toml"
    options = "model_options = { blend = { memory = 0 }, bottom-up = { memory = 2 } }"
    study.write_text(f'extends = "us-components"\n{options}\n', "utf-8")
    cli("backtest", study, "--data-dir", tmp_path, "--start", "2020Q2", "--end", "2020Q2", "--horizons", "eve")
    forecasts = cli.table("forecasts", study).set_index("model")
    assert forecasts.loc["bridge", ["as_of", "data_kind"]].tolist() == ["2020-07-29", "real time"]
    # The parts' weights have no vintages.
    assert forecasts["data_kind"]["blend"] == "pseudo real time"
    parts = cli.table("components", study).query("model == 'bottom-up'").set_index("component")
    # The first release: GDP fell 32.9% and consumption 34.6%, at compounded annual rates.
    assert 100 * np.expm1(parts["actual_contribution"].sum() / 100) == pytest.approx(-32.9, abs=0.05)
    assert 100 * np.expm1(parts["actual_growth"]["Consumption"] / 100) == pytest.approx(-34.6, abs=0.05)
    # Each part counts by its share at current prices in 2020Q1. At the base year's, imports would count a fifth more.
    values = pd.read_csv(real_data / "components/nominal-accounts.csv", index_col=0).loc["2020-01-01"]
    named = parts.loc[["Consumption", "Exports", "Imports"]]
    simple = (
        np.expm1(named["actual_growth"] / 400) * [values["PCEC"], values["EXPGS"], -values["IMPGS"]] / values["GDP"]
    )
    total = parts["actual_contribution"].sum()
    assert named["actual_contribution"].tolist() == pytest.approx(simple * total / np.expm1(total / 400), rel=0.01)
    assert parts["growth"]["Consumption"] == pytest.approx(parts["actual_growth"]["Consumption"], rel=0.15)
