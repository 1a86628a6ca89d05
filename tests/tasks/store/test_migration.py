"""The stores that the releases wrote, packed by write_released_store.py."""

import io
import tarfile
from pathlib import Path

import pandas as pd
import pytest

from bmidas_core.errors import InputError, StoreError
from bmidas_tasks.report.export import as_csv
from bmidas_tasks.report.page import write_report
from bmidas_tasks.store.results import Results

# Its runs: a nowcast as of 10 October (1), a backfill of 2012 (3), then one `run`'s backtest (4) and nowcast (5).
ARCHIVE = Path(__file__).with_name("format_1.tar.xz")


def unpacked(folder, name=ARCHIVE.name):
    with tarfile.open(ARCHIVE.with_name(name)) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return unpacked(tmp_path_factory.mktemp("released"))


def test_every_export_reads_as_before(home):
    results, files = Results(home, "invented"), sorted((home / "exports").iterdir())
    assert len(files) == 20
    for file in files:
        before, now = pd.read_csv(file), pd.read_csv(io.StringIO(as_csv(results.table(file.stem))))
        assert len(before) or file.stem == "failures"
        pd.testing.assert_frame_equal(now.iloc[:, : before.shape[1]], before, rtol=1e-12, obj=file.stem)
    assert (home / "store-format-1.duckdb").exists()


def test_old_rows_get_the_labels_of_their_month_ends(home):
    results = Results(home, "invented")
    for name in ("forecasts", "scores", "tests", "comparisons"):
        table = results.table(name)
        assert set(zip(table["horizon_months"], table["horizon"], strict=True)) == {(0, "0"), (1, "1/3")}
        assert table["days_to_release"].isna().all()
    assert results.table("components").empty


def test_earlier_runs_can_be_read_and_reported(home):
    def targets(run, table):
        return sorted(set(Results(home, "invented", run).table(table)["target"]))

    assert targets(3, "forecasts") == ["2012Q1", "2012Q2", "2012Q3", "2012Q4"]
    assert targets(1, "nowcasts")[0] == targets(1, "path")[0] == targets(3, "nowcasts")[0] == "2019Q3"
    assert targets(4, "nowcasts")[0] == targets(5, "news")[0] == "2019Q4"
    assert set(Results(home, "invented", 1).table("nowcast_history")["run"]) == {1}
    with pytest.raises(StoreError, match="no finished backtest of invented up to run 1"):
        Results(home, "invented", 1).require_run("backtest")
    with pytest.raises(InputError, match="there is no run 9"):
        Results(home, "invented", 9)
    with pytest.raises(InputError, match="run 3 is of the study invented"):
        Results(home, "other", 3)
    page = write_report(Results(home, "invented")).read_text("utf-8")
    assert "Forecasts of 2017Q4 to 2019Q3" in page
    assert "2012Q1 to 2012Q4, run 3" in page


def test_the_old_backtest_scores_as_before_and_the_history_survives_the_next_run(cli):
    study, exports = unpacked(cli.home) / "study.toml", cli.home / "exports"
    cli("evaluate", study)
    for name in ("period_scores", "period_tests", "comparisons"):
        before = pd.read_csv(exports / f"{name}.csv")
        pd.testing.assert_frame_equal(cli.table(name, study)[before.columns], before, rtol=1e-9)
    cli("run", study, "--models", "ar1,rw")
    before, now = pd.read_csv(exports / "nowcast_history.csv"), cli.table("nowcast_history", study)
    pd.testing.assert_frame_equal(now[before.columns][: len(before)], before, check_exact=True)
    assert len(now) == len(before) + 4


def test_every_export_of_format_2_reads_as_before(tmp_path):
    home = unpacked(tmp_path, "format_2.tar.xz")
    for study, folder, count in (("invented", "exports", 20), ("parts", "parts", 23)):
        results, files = Results(home, study), sorted((home / folder).iterdir())
        assert len(files) == count
        for file in files:
            now = pd.read_csv(io.StringIO(as_csv(results.table(file.stem))))
            pd.testing.assert_frame_equal(now, pd.read_csv(file), rtol=1e-9, obj=file.stem)
        assert results.table("reported")["mean"].equals(results.table("nowcasts")["mean"])
        assert ("Spending" in write_report(results).read_text("utf-8")) == (study == "parts")


def test_the_vintages_stored_in_format_2_give_that_releases_forecasts_again(cli):
    """Of the models that have not changed since. The others must forecast the same days from the same data."""
    study = unpacked(cli.home, "format_2.tar.xz") / "drawn.toml"
    assert "0 found in the store" in cli("run", study)
    about = ["model", "target", "as_of", "data_kind"]
    for name, columns in (("forecasts", ["mean", "sd"]), ("nowcasts", ["mean", "sd"]), ("components", [])):
        before, now = pd.read_csv(cli.home / f"parts/{name}.csv"), cli.table(name, study)
        same = [*about, *before.filter(like="actual")]
        pd.testing.assert_frame_equal(now[same], before[same], rtol=1e-5, atol=1e-6)
        unchanged = before["model"] == "ar1"
        pd.testing.assert_frame_equal(now.loc[unchanged, columns], before.loc[unchanged, columns], rtol=1e-5)
