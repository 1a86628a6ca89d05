"""Invented files, one of each kind that offices publish."""

from argparse import ArgumentParser
from datetime import date
from pathlib import Path

import pytest

from bmidas_core.errors import InputError
from bmidas_flows.cli.commands.inspecting import read_options_of
from bmidas_flows.cli.read_flags import add_read_options
from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.sources.files import load
from bmidas_tasks.sources.reading import read_file

CASES = Path(__file__).parent / "cases"
QUARTERS = "quarterly", 8, "2021-03-31", "2022-12-31"
MONTHS = "monthly", 14, "2021-01-31", "2022-02-28"
EUROSTAT = ["Q,CLV,SCA,B1GQ,AA", "Q,CLV,SCA,B1GQ,BB"]


def read(name, **options):
    return list(read_file(load(CASES / name), options=ReadOptions(**options)))


def summary(snapshot, name):
    own = snapshot.observations.query("series == @name")
    first, last = (str(day.date()) for day in own["date"].iloc[[0, -1]])
    return snapshot.series[name].frequency, len(own), first, last, own["value"].iloc[-1]


# The series' names; then the last one's frequency, count, first and last date, and last value.
@pytest.mark.parametrize(
    ("name", "series", "last"),
    [
        ("eurostat_sdmx_1.csv", ["eurostat_sdmx_1"], (*QUARTERS, 55.1)),
        ("eurostat_sdmx_2x2.csv", ["B1GQ.AA", "B1GQ.BB", "P3.AA", "P3.BB"], (*QUARTERS, 205.1)),
        ("oecd_sdmx_labels.csv", ["AAA.LI", "AAA.BC", "BBB.LI", "BBB.BC"], (*MONTHS, 59.3)),
        ("oecd_location.csv", ["AAA", "BBB"], (*MONTHS, 59.3)),
        ("eurostat_flags.tsv", EUROSTAT, ("quarterly", 7, "2021-06-30", "2022-12-31", 55.1)),
        ("eurostat_one_row_all_flagged.tsv", EUROSTAT, (*QUARTERS, 55.1)),
        ("ons_annual_quarterly.csv", ["ZZ9X"], (*QUARTERS, 114.7)),
        ("ons_annual_quarterly_monthly.csv", ["ZZ9X"], (*MONTHS, 109.3)),
        ("genesis_en.csv", ["Widget index", "Change on previous month"], (*MONTHS, 0.7)),
        ("genesis_de_headed.csv", ["Index"], (*MONTHS, 109.3)),
        ("bls_flat.txt", ["ZZU0001"], (*MONTHS, 109.3)),
        ("japanese_months.csv", ["生産"], ("monthly", 26, "2021-11-30", "2023-12-31", 105.74)),
        ("worldbank_annual.csv", ["AAA", "BBB"], ("annual", 10, "2010-12-31", "2019-12-31", 56.3)),
        ("bundesbank_name.csv", ["BBXX1.M.DE.WIDGET"], (*MONTHS, 109.3)),
        ("insee_name.csv", ["000000123"], (*MONTHS, 109.3)),
        ("insee_quarter_T.csv", ["000000124"], (*QUARTERS, 105.1)),
        ("abs_index_sheet.xlsx", ["A0000001X", "A0000002Y", "A0000003Z"], (*QUARTERS, 155.1)),
        (
            "pinksheet_staggered_headings.xlsx",
            ["Widgets", "Total", "Part", "Subpart"],
            ("monthly", 12, "2021-01-31", "2021-12-31", 92),
        ),
        ("january_and_february_together.csv", ["Output growth"], ("monthly", 33, "2021-02-28", "2023-12-31", 5.7)),
        ("local_month_starts_in_utc.csv", ["output"], ("monthly", 26, "2021-11-30", "2023-12-31", 110.29)),
        ("quarterly_then_monthly.csv", ["survey"], ("monthly", 96, "2016-01-31", "2023-12-31", 45.4)),
    ],
)
def test_each_kind_reads_unaided(name, series, last):
    (snapshot,) = read(name)
    assert list(snapshot.series) == series
    assert summary(snapshot, series[-1]) == last


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("ons_annual_quarterly_monthly.csv", {"frequency": "quarterly"}, (*QUARTERS, 114.7)),
        ("ons_annual_quarterly.csv", {"frequency": "annual"}, ("annual", 2, "2021-12-31", "2022-12-31", 109.9)),
        ("bls_flat.txt", {"frequency": "annual"}, ("annual", 1, "2021-12-31", "2021-12-31", 104)),
        ("quarterly_then_monthly.csv", {"frequency": "quarterly"}, ("quarterly", 32, "2008-03-31", "2015-12-31", 52.7)),
        ("fiscal_quarters.csv", {"fiscal_year_start": 4}, ("quarterly", 24, "2017-06-30", "2023-03-31", 107.47)),
        ("fiscal_quarters.csv", {"fiscal_year_start": 7}, ("quarterly", 24, "2017-09-30", "2023-06-30", 107.47)),
        ("local_month_starts_in_utc.csv", {"time_zone": "UTC"}, ("monthly", 26, "2021-10-31", "2023-11-30", 110.29)),
    ],
)
def test_settings(name, options, expected):
    (snapshot,) = read(name, **options)
    assert summary(snapshot, next(iter(snapshot.series))) == expected


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("january_and_february_together.csv", "January and February together"),
        ("quarterly_then_monthly.csv", "quarterly values before 2016-01"),
        ("local_month_starts_in_utc.csv", "local midnight"),
        ("ons_annual_quarterly.csv", "set frequency"),
        ("abs_index_sheet.xlsx", "sheet Index: a list of contents"),
        ("transform_row_zero.csv", "set transform_row"),
    ],
)
def test_remarks(name, words):
    assert words in " ".join(read(name)[0].remarks)


def test_fiscal_quarters_need_the_first_month():
    with pytest.raises(InputError, match=r"line 2: '2017-18 Q1'.*fiscal_year_start"):
        read("fiscal_quarters.csv")


def test_parquet_periods():
    (snapshot,) = read("period_index.parquet")
    assert summary(snapshot, "output")[:4] == ("monthly", 192, "2008-01-31", "2023-12-31")


def test_labels_describe_coded_series():
    assert read("oecd_sdmx_labels.csv")[0].series["BBB.LI"].description == "Land BBB, Thing LI"


def test_name_columns_give_the_same_names_whatever_varies():
    assert list(read("eurostat_sdmx_1.csv", name_columns=["GEO", "na_item"])[0].series) == ["AA.B1GQ"]


def test_sheets_are_chosen_or_told_apart():
    assert list(read("two_of_three_sheets.xlsx")[0].series)[:2] == ["orders (Monthly)", "orders (MonthlyShort)"]
    parser = ArgumentParser()
    add_read_options(parser)
    two = read_options_of(parser.parse_args(["--sheet", "Monthly", "--sheet", "Quarterly"]))
    assert list(read("two_of_three_sheets.xlsx", sheet=two.sheet)[0].series) == ["orders", "GDP", "spending"]
    one = read_options_of(parser.parse_args(["--sheet", "Monthly"]))
    assert one.model_dump(exclude_defaults=True) == {"sheet": "Monthly"}


def test_alfreds_columns_are_vintages():
    found = [(snapshot.known_on, summary(snapshot, "WID")) for snapshot in read("alfred_columns.csv")]
    assert found == [(date(2023, 1, 26), (*QUARTERS, 105.1)), (date(2023, 2, 23), (*QUARTERS, 105.2))]


def test_only_fred_mds_transform_row_is_taken_unasked():
    def codes(**options):
        return [info.transform for info in read("transform_row_foreign_codes.csv", **options)[0].series.values()]

    assert (codes(), codes(transform_row=True)) == ([None, None], [None, 3])
