"""`init` on several files, of which each needs its own settings."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from bmidas_flows import open_study
from bmidas_flows.cli import main

MONTHS = pd.date_range("2005-01-31", "2019-12-31", freq="ME", name="date")


def index(seed, name):
    return pd.Series(
        100 * np.exp(np.random.default_rng(seed).normal(0.003, 0.006, len(MONTHS)).cumsum()), MONTHS, name=name
    )


@pytest.fixture
def init(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, sheets in (("a", {"Prices": "cpi", "Other": "x"}), ("b", {"Fuel": "fuel", "Other": "y"})):
        with pd.ExcelWriter(f"{name}.xlsx") as book:
            for sheet, series in sheets.items():
                index(sum(series.encode()), series).to_excel(book, sheet_name=sheet)
    index(1, "jobs").to_csv("jobs_2020-01-20.csv")

    def run(line, target="cpi"):
        if main(["init", *line.split(), "--target", target, "--force"]):
            return capsys.readouterr().err
        return tomllib.loads((tmp_path / "study.toml").read_text("utf-8"))

    return run


@pytest.mark.parametrize(
    ("line", "settings"),
    [
        ("a.xlsx b.xlsx --sheet Prices", [{"sheet": "Prices"}, None]),
        ("a.xlsx --sheet Prices b.xlsx --sheet Fuel", [{"sheet": "Prices"}, {"sheet": "Fuel"}]),
        (
            "a.xlsx b.xlsx --decimal . --for ./b.xlsx --sheet Other",
            [{"decimal": "."}, {"decimal": ".", "sheet": "Other"}],
        ),
        ("a.xlsx jobs_2020-01-20.csv --vintages --sheet Prices", [{"sheet": "Prices"}, {"vintages": True}]),
    ],
)
def test_each_file_gets_the_settings_that_are_for_it(init, line, settings):
    assert [source.get("read") for source in init(line)["sources"]] == settings
    assert open_study("study.toml").spec.target.series == "cpi"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a.xlsx jobs_2020-01-20.csv --sheet Price", "no sheet 'Price': did you mean 'Prices'?"),
        ("a.xlsx b.xlsx --triangle across", "give it after --for FILE"),
        ("a.xlsx b.xlsx --vintages", "the name has no date"),
        ("a.xlsx b.xlsx --date-column when", "no column 'when'"),
        ("a.xlsx b.xlsx --for b.xlsx --sheet Prices", "b.xlsx: no sheet 'Prices'"),
        ("a.xlsx b.xlsx --for c.xlsx --sheet Prices", "c.xlsx is not one of the files"),
    ],
)
def test_a_setting_that_fits_no_file_is_refused(init, line, message):
    assert message in init(line)


@pytest.mark.parametrize("heading", ["%YQ%q first", "GDP%yQ%q"])
def test_a_triangle_beside_plain_sheets_is_the_target_and_a_source_of_its_own(init, heading):
    gdp = index(2, "gdp").resample("QE").mean().to_period("Q")
    with pd.ExcelWriter("both.xlsx") as book:
        vintages = pd.DataFrame({quarter.strftime(heading): gdp[:quarter] for quarter in gdp.index[-12:-1]})
        vintages.rename(index=str).to_excel(book, sheet_name="GDP")
        index(3, "orders").to_excel(book, sheet_name="Monthly")
    study = init("both.xlsx", target="GDP")
    assert {name: own["lag_days"] > 0 for name, own in study["series"].items()} == {"GDP": True, "orders": True}
    assert open_study("study.toml").nowcast("ar1").data_kind == "pseudo real time"
