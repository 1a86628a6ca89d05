"""Vintages, late releases, downloads and the FRED API, through the commands."""

import hashlib
import os
import zipfile
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import pytest

from loopback import Proxy, serve_fred, wait_until
from sdmx_services import serve_sdmx
from synthetic import edit_csv, write_study

KEY = "0123456789abcdef0123456789abcdef"
VINTAGE_STUDY = """
models = ["agl-ss", "rw"]
model_options.agl-ss = { sweeps = 600 }
target = { series = "GDP", outcome = "first" }
sample = { start = "1992Q1" }
backtest = { start = "2019Q1", horizons = ["0", "1/3"] }
nowcast = { ahead = 0 }
sources = [
    { name = "md", reader = "fred-md", files = ["2019-*.csv"] },
    { name = "gdp", reader = "gdp-vintages", files = ["gdp.csv"] },
]
"""


def write_vintages(folder, months):
    """From June on, one series has a new name, another new units and code, and GDP a new base and revisions."""
    monthly = np.exp(pd.read_csv(folder / "monthly.csv", index_col=0) / 10)
    gdp = pd.read_csv(folder / "quarterly.csv", index_col=0)["gdp"]
    for month in months:
        table, late = monthly[monthly.index < f"2019-{month:02}"].copy(), month >= 6
        table["noise1"] *= 1000 if late else 1
        table = table.rename(columns={"signal": "BOGMBASE" if late else "AMBSL"})
        codes = pd.DataFrame(4, ["Transform:"], table.columns).assign(noise2=5 if late else 4)
        pd.concat([codes, table]).to_csv(folder / f"2019-{month:02}.csv")
    rebased = gdp * 3 * np.exp(np.arange(len(gdp)) / 400)
    columns = {
        f"GDP19M{m}": (rebased if m >= 6 else gdp)[gdp.index < f"2019-{m - 1:02}"] for m in range(2, max(months) + 1)
    }
    pd.DataFrame(columns).to_csv(folder / "gdp.csv")
    return 400 * np.log(gdp).diff()


def test_later_vintages_change_no_earlier_forecast_and_outcomes_attach(cli, tmp_path):
    study = write_study(tmp_path)
    study.write_text(VINTAGE_STUDY)
    write_vintages(tmp_path, range(2, 6))
    cli("run", study)
    early, nowcast = cli.table("forecasts", study), cli.table("nowcasts", study)
    assert (nowcast["target"][0], nowcast["as_of"][0], nowcast["data_kind"][0]) == ("2019Q2", "2019-05-31", "real time")
    assert nowcast["actual"].isna().all()

    growth = write_vintages(tmp_path, range(6, 13))
    cli("ingest", study)
    attached = cli.table("nowcasts", study)
    assert (attached["mean"][0], attached["actual"][0]) == (nowcast["mean"][0], pytest.approx(growth["2019-06-30"] + 1))
    cli("run", study, "--since", "2019-05-31")
    forecasts = cli.table("forecasts", study)
    pd.testing.assert_frame_equal(
        forecasts.query("target == '2019Q1'").drop(columns="run").reset_index(drop=True), early.drop(columns="run")
    )
    assert early["actual"][0] == pytest.approx(growth["2019-03-31"])
    assert (cli.table("inclusion", study).query("series == 'BOGMBASE'")["probability"] > 0.9).sum() == 7
    assert cli.table("nowcast_history", study)["target"].tolist() == ["2019Q2"] * 2 + ["2019Q4"] * 2


def test_an_archive_beside_its_unpacked_files_is_read_once(cli, tmp_path):
    study = write_study(tmp_path)
    study.write_text(VINTAGE_STUDY.replace('"2019-*.csv"', '"2019-*.csv", "*.zip"'))
    write_vintages(tmp_path, range(2, 6))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for path in tmp_path.glob("2019-*.csv"):
            archive.write(path, f"vintages/{path.name}")
    (tmp_path / "2019-05.csv").unlink()
    cli("ingest", study)
    assert cli.table("freshness", study).set_index("source")["newest_edge"]["md"] == "2019-04-30"


def test_a_late_release_makes_a_backcast(cli, tmp_path):
    study = write_study(tmp_path)
    study.write_text(study.read_text().replace("lag_days = 30", "lag_days = 30, released = { 2019Q2 = 2019-09-20 }"))
    for as_of, horizons in (("2019-09-19", [-3, 0, 3]), ("2019-09-20", [0, 3])):
        cli("nowcast", study, "--as-of", as_of, "--models", "rw")
        assert cli.table("nowcasts", study)["horizon_months"].tolist() == horizons


def test_an_overwritten_file_is_compared_with_the_nowcast_that_was_published(cli, tmp_path):
    study = write_study(tmp_path)
    cli("nowcast", study, "--as-of", "2019-12-01")
    published = cli.table("nowcasts", study)["mean"][0]
    edit_csv(tmp_path / "monthly.csv", lambda table: table.add(0.5 * (table.index == "2019-10-31"), axis=0))
    cli("nowcast", study, "--as-of", "2019-12-08")
    news = cli.table("news", study).set_index("series")
    assert news["total"].sum() == pytest.approx(cli.table("nowcasts", study)["mean"][0] - published)
    assert news["revision"]["signal"] > 0.2


def test_a_failed_download_keeps_the_last_good_copy_and_marks_it(cli, tmp_path, publisher):
    study = write_study(tmp_path, monthly=f'urls = ["{publisher.url}/gone.csv", "{publisher.url}/m.csv"]')
    assert "HTTP 404" in cli("ingest", study, code=1)
    good = publisher.routes["/m.csv"] = (tmp_path / "monthly.csv").read_bytes()
    cli("nowcast", study, "--as-of", "2019-12-15")
    fresh = cli.table("nowcasts", study)["mean"]
    assert (cli.home / "raw" / hashlib.sha256(good).hexdigest()).read_bytes() == good

    cut = b"".join(good.splitlines(keepends=True)[:200])
    for body, cause in (
        (b"<html>Moved</html>", "web page"),
        (cut, "cut short"),
        (good + b"2019-12-31,oops,1,1,1,1\n", "not a number"),
    ):
        publisher.routes["/m.csv"] = body
        assert cause in cli("ingest", study).partition("StaleDataWarning: monthly")[2]
    cli("nowcast", study, "--as-of", "2019-12-15")
    assert cli.table("nowcasts", study)["mean"].tolist() == fresh.tolist()
    assert "STALE" in cli("status")
    assert "could not be updated" in Path(cli("report", study).split()[-1]).read_text("utf-8")

    study.write_text(study.read_text().replace("urls =", "allow_stale = false\nurls ="))
    assert "not a number" in cli("ingest", study, code=1)
    publisher.routes["/m.csv"] = good
    assert "STALE" not in cli("ingest", study)
    asked = len(publisher.requests)
    cli("ingest", study, "--data-dir", tmp_path)
    assert len(publisher.requests) == asked


def test_a_run_downloads_through_a_socks_proxy(cli, tmp_path, publisher, monkeypatch):
    study = write_study(tmp_path, monthly=f'urls = ["{publisher.url}/m.csv"]')
    publisher.routes["/m.csv"] = (tmp_path / "monthly.csv").read_bytes()
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with Proxy(publisher) as proxy:
        monkeypatch.setenv("ALL_PROXY", f"socks://{proxy.address}")
        cli("ingest", study)
    assert (len(proxy.hosts), len(publisher.requests)) == (1, 1)


def test_us_gdp_downloads_every_source(cli, tmp_path, publisher, real_data):
    from bmidas_flows.studies import load_study
    from bmidas_tasks.sources.locate import find_files

    text = 'extends = "us-gdp"\ndownloads = { pause_seconds = 0 }\n'
    study = load_study("us-gdp").study
    assert not any(source.archive_urls for source in study.sources)
    assert not study.benchmarks
    for source in study.sources:
        # The folder lacks the components' files, so their addresses are not found.
        paths = find_files(source.files, real_data / "us-2026")
        name = paths[0].name if paths else source.name
        publisher.routes |= {f"/{name}": path.read_bytes() for path in paths}
        assert source.urls
        text += f'[[sources]]\nname = "{source.name}"\nurls = ["{publisher.url}/{name}"]\n'
    (tmp_path / "mirror.toml").write_text(text)
    assert cli("ingest", tmp_path / "mirror.toml").count("left out") == 1
    freshness = cli.table("freshness", tmp_path / "mirror.toml")
    # The panel and its target, and four series that are derived from FRED-MD for the components.
    assert (len(freshness), freshness["stale"].count(), freshness["series"].sum()) == (9, 0, 134 + 4)


def test_the_fred_api_feeds_a_study_and_its_key_is_kept_nowhere(cli, tmp_path, publisher, monkeypatch, prefect_api):
    from prefect.blocks.system import Secret

    study = write_study(tmp_path, quarterly='reader = "fred-api"\ninclude = ["gdp"]')
    study.write_text(study.read_text().replace("attempts = 1", f'attempts = 1, fred_api_url = "{publisher.url}/fred"'))
    gdp = pd.read_csv(tmp_path / "quarterly.csv", index_col=0, parse_dates=True)["gdp"]
    spans = [
        (f"{day:%Y-%m}-01", str((day + pd.Timedelta(days=50)).date()), "9999-12-31", value)
        for day, value in gdp.items()
    ]
    serve_fred(publisher, KEY, {"gdp": ("Q", spans)})

    printed = cli("ingest", study, code=1)
    assert "set FRED_API_KEY" in printed
    Secret(value=KEY).save("fred-api-key")
    printed += cli("nowcast", study, "--as-of", "2019-11-10")
    assert cli.table("nowcasts", study)["target"][0] == "2019Q3"
    Secret.delete("fred-api-key")

    monkeypatch.setenv("FRED_API_KEY", KEY)
    serve_fred(publisher, "revoked", {})
    printed += cli("run", study, "--as-of", "2019-11-10")
    assert "not registered" in cli.table("freshness", study)["stale"].dropna().item()

    def recorded(kind):
        order = {"logs": "TIMESTAMP_DESC", "artifacts": "CREATED_DESC"}.get(kind, "EXPECTED_START_TIME_DESC")
        return httpx.post(f"{prefect_api}/{kind}/filter", json={"sort": order}).text

    wait_until(lambda: "not registered" in recorded("logs"))
    assert KEY not in printed + "".join(map(recorded, ("logs", "artifacts", "flow_runs", "task_runs")))
    assert not [path for path in cli.home.rglob("*") if path.is_file() and KEY.encode() in path.read_bytes()]


def test_the_euro_area_example_runs_on_imitations_of_its_services(cli, tmp_path, publisher):
    from bmidas_flows.studies import load_study

    example = Path(__file__).parents[2] / "examples" / "euro_area" / "study.toml"
    text = f"extends = '{example}'\ndownloads.pause_seconds = 0\nnowcast.path = false\n"
    for source in load_study(str(example)).study.sources:
        serve_sdmx(publisher, source.sdmx.service, source.sdmx.series.values())
        text += f'[[sources]]\nname = "{source.name}"\nsdmx.url = "{publisher.url}/{source.sdmx.service}"\n'
    (mirror := tmp_path / "mirror.toml").write_text(text, encoding="utf-8")
    cli("nowcast", mirror, "--as-of", "2025-12-19", "--models", "agl-ss", "--sweeps", "600")
    assert not [line for line in cli.err.splitlines() if line.startswith(("Note", "Failed")) or "Warning" in line]
    inclusion = cli.table("inclusion", mirror).query("target == '2025Q4'").set_index("series")["probability"]
    assert (len(inclusion), inclusion.idxmax()) == (10, "INDUSTRY")
