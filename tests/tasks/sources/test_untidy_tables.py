"""What is sound is read, the rest is remarked on, and a refusal names what helps."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook
from python_calamine import CalamineWorkbook

from bmidas_core.errors import InputError
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import RawFile
from bmidas_tasks.sources.files import load
from bmidas_tasks.sources.reading import read_file

CASES = Path(__file__).parent / "cases"
MONTHS = [str(month) for month in pd.period_range("2019-01", periods=30, freq="M")]
NAMES = [f"{month:%b}" for month in pd.date_range("2000-01", periods=12, freq="MS")]


def read(file, **options):
    """Each series' values, and the remarks."""
    if not isinstance(file, RawFile):
        file = RawFile("data", file.encode() if isinstance(file, str) else file)
    (snapshot,) = read_file(file, options=ReadOptions(**options))
    series = snapshot.observations.set_index("date").groupby("series", observed=True)["value"]
    return {name: own.rename(lambda day: f"{day:%Y-%m}").to_dict() for name, own in series}, " ".join(snapshot.remarks)


def workbook(**sheets):
    book, stream = Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def table(*names, changed=()):
    rows = [
        ["date", *names],
        *([month, *(10.5 * c + r for c in range(1, len(names) + 1))] for r, month in enumerate(MONTHS)),
    ]
    for row, column, cell in changed:
        rows[row] += [None] * (column + 1 - len(rows[row]))
        rows[row][column] = cell
    return rows


@pytest.mark.parametrize(
    ("name", "last_values", "remark"),
    [
        ("short_rows.csv", {"a": 1.5, "b": 2.4, "c": 3.4}, "line 3: too few cells"),
        (
            "same_heading_after_each_index.csv",
            {"adjusted": 101, "% change (adjusted)": -1, "trend": 100.4, "% change (trend)": 0.4},
            "",
        ),
        (
            "same_label_under_two_parents.csv",
            {
                "Fixed": 36,
                "Private": 13,
                "Housing (Private)": 7,
                "Public (Fixed)": 23,
                "Housing (Public)": 4,
                "Stocks": 1,
                "Firms": 0,
                "Public (Stocks)": 1,
            },
            "",
        ),
        ("footnote_mark.csv", {"cpi": 100.69}, "'100,691)' was read as 100,69"),
        (
            "months_down_with_a_second_december.csv",
            {"on the previous month": 103.1, "on the previous December": 135.4},
            "",
        ),
        ("stray_number.csv", {"a": 1.3, "b": 2.3}, "line 4: '7.7' is in column 3"),
        ("row_counter_before_year.csv", {"index": 207.5}, "column Period"),
        ("prefixed_period_codes.csv", {"F-INDEX": 124.5}, ""),
        ("shift_jis.csv", {"総合": 100.3, "食料": 100.2}, "read as cp932"),
    ],
)
def test_the_offices_layouts(name, last_values, remark):
    found, remarks = read(load(CASES / name))
    assert {name: own[max(own)] for name, own in found.items()} == last_values
    assert remark in remarks


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [("row_counter_before_year.csv", "2016-01", "2024-12"), ("prefixed_period_codes.csv", "2020-01", "2021-12")],
)
def test_their_months(name, first, last):
    (found,) = read(load(CASES / name))[0].values()
    assert list(found) == pd.period_range(first, last, freq="M").astype(str).tolist()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("quarter_5_is_the_year.csv", "line 6.*set frequency"),
        ("half_months_numbered.csv", "half-months"),
        ("error_names_the_wrong_sheet.xlsx", "sheet Data, row 2.*'///'.*missing"),
    ],
)
def test_the_offices_layouts_that_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        read(load(CASES / name))


def test_the_settings_that_those_refusals_name_help():
    quarters = read(load(CASES / "quarter_5_is_the_year.csv"), frequency="quarterly")[0]["index"]
    assert (len(quarters), quarters["2018-12"], quarters["2019-03"]) == (16, 104, 105)
    assert list(read(load(CASES / "error_names_the_wrong_sheet.xlsx"), missing=["///"])[0]) == ["index", "change"]


@pytest.mark.parametrize(
    ("cell", "lost", "remark"),
    [
        ((3, 1, "13OO"), {"a"}, "row 4: series a, 2019-03: '13OO' is not a number"),
        ((3, 0, "2O19-03"), {"a", "b"}, "row 4: '2O19-03' is not a date"),
        ((3, 0, "2019-13"), {"a", "b"}, "row 4: '2019-13' is not a date"),
        ((3, 3, 7), set(), "row 4: '7' is in column 4"),
    ],
)
def test_a_workbooks_bad_cell_costs_only_itself(cell, lost, remark):
    whole = read(workbook(data=table("a", "b")))[0]
    found, remarks = read(workbook(data=table("a", "b", changed=[cell])))
    assert found == {
        name: {m: v for m, v in own.items() if m != "2019-03" or name not in lost} for name, own in whole.items()
    }
    assert remark in remarks


def test_a_bad_sheet_costs_only_itself_unless_it_was_asked_for():
    content = workbook(bad=table("a", changed=[(2, 0, MONTHS[0])]), good=table("b"))
    found, remarks = read(content)
    assert list(found) == ["b"]
    assert "sheet bad, row 2: series a, 2019-01-31: duplicate date" in remarks
    with pytest.raises(InputError, match="sheet bad, row 2"):
        read(content, sheet=["bad", "good"])


def test_tables_of_years_by_months_under_their_codes():
    def years(first):
        return [[None, year, *(first + year - 2010 + month / 100 for month in range(12))] for year in range(2010, 2016)]

    index = [[*row[:2], 55.5, *row[2:]] for row in years(100)]
    change = years(0)
    change[0][2] = "-"
    rows = [
        *(["Table 1a", "Prices"], [None, None, "average", *NAMES], ["AB1", "2015=100"], *index),
        *(["Table 1b", "Changes"], [None, None, *NAMES], ["AB2"], *change),
        [None, "Key:  - zero or negligible"],
    ]
    found = read(workbook(prices=rows))[0]
    assert {name: (own["2010-01"], own["2015-12"], len(own)) for name, own in found.items()} == {
        "data (AB1 2015=100)": (100, 105.11, 72),
        "data (AB2)": (0, 5.11, 72),
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("d,a,b,c\n2020-01,1,50,900\n2020-02,1,901\n2020-03,1,52\n2020-04,1,53,903\n", "line 3.*a cell is missing"),
        ("d,a,b,c,e\n2020-01,5,900,9,9\n2020-02,900,9,9\n2020-03,900,9,9\n2020-04,5,900,9,9\n", "line 3.*is missing"),
        ("d,a,b,c\n2020-01,1,2,3\n2020-02,1,2\n2020-03,1,2,3\n", "line 3.*a cell is missing"),
        ("d,a,b\n2020-01,1,2\n2020-02,1\n2020-03,1\n2020-04,1,2\n2020-05,1", "line 6.*cut short"),
        ("d;x\n2020-01;1,5\n2020-02;1,25\n2020-03;1,691)\n", "'1,691\\)' is not a number"),
        ("d,x\n" + "".join(f"2020-0{m}-0{d},1\n" for m in range(1, 7) for d in (1, 2, 3)), "parts of months, 1 to 3"),
        ("d,x,y,x\n2020-01,1,2,3\n2020-02,1,2,3\n", "x appears twice; rename one in the file$"),
    ],
)
def test_what_only_resembles_those_is_still_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("code_page", "name"),
    [
        ("gb18030", "工业增加值"),
        ("cp949", "산업생산지수"),
        ("big5", "工業生產指數"),
        ("cp1251", "Индекс цен"),
        ("cp1252", "Größe à côté"),
    ],
)
def test_code_pages_are_recognised(code_page, name):
    found, remarks = read(f"date,{name}\n2020-01,1\n2020-02,2\n".encode(code_page))
    assert list(found) == [name]
    assert "set encoding" in remarks


def test_the_uk_fuel_workbook(real_data):
    file = load(real_data / "abroad/uk/Weekly_Fuel_Prices.xlsx")
    found, remarks = read(file)
    assert found == read(file, sheet="All years")[0]
    assert "sheet chart_data" in remarks


def test_the_uk_price_workbooks_tables_agree(real_data):
    """Its tables of years by months are rounded copies of the long table's index and of that index's changes."""
    found = {
        name: pd.Series(own) for name, own in read(load(real_data / "abroad/uk/cpi_reference_tables.xls"))[0].items()
    }
    index = found["CPI ALL ITEMS"]
    for code, derived in (
        ("D7BT 2015=100", index),
        ("D7G7", 100 * index.pct_change(12)),
        ("D7OE", 100 * index.pct_change()),
    ):
        own = found[f"Table 20a, 20b, 20c ({code})"]
        assert len(own) == 22 * 12
        assert (own - derived[own.index]).abs().max() < 0.11


def test_the_uk_real_time_workbook(real_data):
    path = real_data / "abroad/uk/gdpexpenditure.xlsx"
    snapshots = {str(one.known_on): one for one in read_file(load(path))}
    assert len(snapshots["2026-05-14"].series) == 10
    # One of its columns for imports holds three years more than its heading says.
    assert all(one.observations["date"].max().date() < one.known_on for one in snapshots.values())
    headings, *rows = CalamineWorkbook.from_path(path).get_sheet_by_name("IKBK").to_python()[3:]
    for day, heading in (("2009-02-14", "2008 Q4 M2 "), ("2020-11-13", "2020 Q2 [2018 prices] QNA")):
        column = [row[[cell.split() for cell in headings].index(heading.split())] for row in rows]
        own = snapshots[day].observations.query("series == 'IKBK'")["value"]
        np.testing.assert_array_equal(own, [cell for cell in column if cell != ""])
