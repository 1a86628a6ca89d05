import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from bmidas_core.errors import InputError
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import RawFile
from bmidas_tasks.sources import files
from bmidas_tasks.sources.reading import read_file

MONTHS = pd.date_range("2018-01-31", periods=30, freq="ME", name="date")
TABLE = pd.DataFrame({"sales": 1200.25 + 100 * np.arange(30), "coût": -0.5 + np.arange(30) / 4}, MONTHS)
TABLE.iloc[4, 1] = np.nan
TABLE["gdp"] = np.where(MONTHS.month % 3 == 0, 100.5 + np.arange(30), np.nan)
CLEAN = TABLE.to_csv()
LONG = TABLE.reset_index().melt("date", var_name="series").dropna()


def read(content, name="data.csv", **options):
    content = content.encode() if isinstance(content, str) else content
    snapshots = list(read_file(RawFile(name, content), options=ReadOptions(**options)))
    return {
        (series, str(day.date()), snapshot.series[series].frequency): value
        for snapshot in snapshots
        for series, day, value in snapshot.observations.itertuples(index=False)
    }


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def zipped(**members):
    def write(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(f"{name}.csv", content)

    return saved(write)


def several_sheets(stream):
    with pd.ExcelWriter(stream) as workbook:
        pd.DataFrame(["Compiled by the statistics office"]).to_excel(workbook, sheet_name="Notes")
        TABLE[["sales", "coût"]].to_excel(workbook, sheet_name="Monthly", startrow=3, startcol=2)
        TABLE[["gdp"]].dropna().to_period("Q").rename(index=str).to_excel(workbook, sheet_name="Quarterly")


def dated(pattern, start=False):
    index = MONTHS.to_period("M").to_timestamp() if start else MONTHS
    return TABLE.set_axis(index.strftime(pattern)).to_csv(index_label="date")


def grouped(thousands, decimal):
    marks = str.maketrans({",": thousands, ".": decimal})
    return TABLE.map(lambda x: f"{x:,.2f}".translate(marks), na_action="ignore")


HEADER, BODY = CLEAN.split("\n", 1)
SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "tabs": TABLE.to_csv(sep="\t"),
    "declared separator": "sep=;\n" + TABLE.to_csv(sep=";"),
    "decimal commas": TABLE.to_csv(sep=";", decimal=","),
    "quoted decimal commas": TABLE.to_csv(decimal=","),
    "english thousands": grouped(",", ".").to_csv(),
    "german thousands": grouped(".", ",").to_csv(sep=";"),
    "french thousands": grouped("\u202f", ",").to_csv(sep=";"),
    "swiss thousands": grouped("'", ".").to_csv(sep=";"),
    "unicode minus": CLEAN.replace(",-", ",\u2212"),
    **{f"missing {mark}": TABLE.to_csv(na_rep=mark) for mark in ("NA", "#N/A", ".", "..", ":", "-", "NaN", "-999")},
    "title and notes": f"Key figures, monthly\nUpdated,2020-07-15\n\n{CLEAN}\nSource: the office, 2020\n",
    "descriptions and units": f"Name,Retail sales,Unit costs,Real GDP\n{HEADER}\nUnits,EUR,%,Index\n{BODY}",
    "blank rows and columns": "".join(f",{line},,\n\n" for line in CLEAN.splitlines()),
    "total row": CLEAN + "Total,1,2,3\n",
    "row numbers": TABLE.reset_index().to_csv(),
    "newest first": TABLE[::-1].to_csv(),
    "long": LONG.to_csv(index=False),
    "long with flags": LONG.assign(status="final")[["series", "status", "value", "date"]].to_csv(index=False),
    "dates across": TABLE.T.to_csv(),
    "quarters repeated": TABLE.assign(gdp=TABLE["gdp"].bfill()).to_csv(),
    "year and month": TABLE.assign(Year=MONTHS.year, Month=MONTHS.month).to_csv(index=False),
    **{p: dated(p) for p in ("%Y-%m", "%YM%m", "%b-%y", "%B %Y", "%Y %b", "%m/%Y", "%Y%m", "%Y%m%d", "%Y/%m/%d")},
    **{p: dated(p) for p in ("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%y", "%b %d, %Y", "%Y-%m-%dT00:00:00Z")},
    **{f"start {p}": dated(p, start=True) for p in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y")},
    "serials": TABLE.set_axis((MONTHS - pd.Timestamp("1899-12-30")).days).to_csv(),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(data=CLEAN),
    "xlsx": saved(TABLE.to_excel),
    "sheets": saved(several_sheets),
    "parquet": saved(TABLE.to_parquet),
    "long parquet": saved(LONG.to_parquet),
}


@pytest.mark.parametrize("form", ["clean", *SAME])
def test_every_way_of_saving_reads_the_same(form):
    expected = {
        (series, str(day.date()), "quarterly" if series == "gdp" else "monthly"): value
        for day, series, value in LONG.itertuples(index=False)
    }
    assert read(SAME.get(form, CLEAN)) == expected


@pytest.mark.parametrize("pattern", ["{y}Q{q}", "{y}-Q{q}", "Q{q} {y}", "{y}:Q{q}", "{q}Q{y}", "{y} q{q}"])
def test_quarters(pattern):
    text = f"period,y\n{pattern.format(y=2019, q=4)},1\n{pattern.format(y=2020, q=1)},2\n"
    assert read(text) == {("y", "2019-12-31", "quarterly"): 1, ("y", "2020-03-31", "quarterly"): 2}


@given(
    st.sampled_from([("B", "business-daily"), ("D", "daily"), ("W-FRI", "weekly"), ("ME", "monthly")]),
    st.lists(st.floats(-1e9, 1e9), min_size=40, max_size=60),
    st.dates(pd.Timestamp("1900").date(), pd.Timestamp("2100").date()),
    st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
)
def test_values_round_trip_exactly(frequency, values, start, marks):
    series = pd.Series([0.25, *values], pd.date_range(start, periods=len(values) + 1, freq=frequency[0]), name="x")
    found = read(series.to_csv(sep=marks[0], decimal=marks[1]))
    assert found == {("x", str(day.date()), frequency[1]): value for day, value in series.items()}


@given(st.binary(max_size=60), st.integers(0, len(CLEAN)))
def test_damaged_files_are_read_or_refused_but_never_crash(junk, at):
    try:
        found = read(CLEAN.encode()[:at] + junk + CLEAN.encode()[at + 10 :])
    except InputError as error:
        found = None
        message = str(error)
    assert message.startswith("data.csv") if found is None else np.isfinite(list(found.values())).all()


@pytest.mark.parametrize(
    ("text", "setting", "key", "value"),
    [
        ("d,x\n01/02/2020,1\n01/03/2020,2\n01/04/2020,3\n", {"date_order": "dmy"}, ("x", "2020-04-30", "monthly"), 3),
        ("d;x\n2020-01;1.234\n2020-02;2.345\n", {"decimal": ","}, ("x", "2020-01-31", "monthly"), 1234),
        ('d,x\n2020-01,"1,234"\n2020-02,"2,345"\n', {"decimal": "."}, ("x", "2020-01-31", "monthly"), 1234),
        ("d,x\n2020-01,1\n2020-02,2\n2020-03,tbc\n", {"missing": ["tbc"]}, ("x", "2020-02-29", "monthly"), 2),
    ],
)
def test_ambiguity_names_the_setting_that_settles_it(text, setting, key, value):
    with pytest.raises(InputError, match=rf"data.csv, line \d.*{next(iter(setting))}"):
        read(text)
    assert read(text, **setting)[key] == value


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("2018-03-31", "2018-02-01"), "line 3: series sales, 2018-02-28.*duplicate date"),
        (CLEAN.replace("1300.25", "inf"), "line 3: series sales, 2018-02-28.*infinite"),
        (CLEAN.replace("1300.25", "13OO"), "line 3: series sales, 2018-02-28: '13OO' is not a number"),
        (CLEAN.replace("1300.25", '"1300,25"'), "line 3.*decimal mark"),
        (CLEAN.replace("2018-02-28", "2018-02-30"), "line 3: '2018-02-30' is not a date that exists"),
        (CLEAN.replace("2018-01-31", "2018-O1-31"), "line 2: '2018-O1-31' is not a date"),
        (CLEAN.replace("2020-06-30", ""), "line 31: no date"),
        (CLEAN.replace("1400.25", "1,400.25"), "line 4.*no heading"),
        (CLEAN.replace("1400.25,", ""), "line 4: 3 cells under 4 headings"),
        (CLEAN[:-12], "line 31.*cut short"),
        (CLEAN.replace("1300.25", '"1300.25'), "line 3.*quotation mark"),
        (CLEAN.replace("gdp", "sales"), "series sales appears twice"),
        ("d,x\n2018-01-01,1\n2018-07-01,2\n2019-01-01,3\n", "181 days apart"),
        (LONG.to_csv(index=False).replace("sales", "Sales", 1), "line 3: 'sales' and 'Sales' look like one series"),
        (CLEAN.encode().replace(b"gdp", b"gd\xff"), "line 1: not UTF-8"),
        ("", "empty"),
        ("<!DOCTYPE html><html>Moved</html>", "web page"),
        (bytes(range(128)), "binary"),
        (gzip.compress(CLEAN.encode())[:-30], "damaged"),
        (saved(TABLE.to_excel)[:-100], "damaged"),
        (saved(TABLE.to_parquet)[:-100], "Parquet"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_files_name_the_place_and_cause(content, message):
    with pytest.raises(InputError, match=f"^data.csv.*{message}"):
        read(content)


def test_what_is_not_read_is_remarked_on():
    text = TABLE.assign(comment="fine", empty=np.nan).to_csv() + "Average,1,2,3,,\n"
    (snapshot,) = read_file(RawFile("data.csv", text.encode()))
    assert all(word in " ".join(snapshot.remarks) for word in ("comment", "empty", "Average"))


def test_size_limits(monkeypatch):
    workbook = Workbook()
    workbook.active["A1"], workbook.active["XFD1048576"] = "date", 1
    with pytest.raises(InputError, match="limit of 20,000,000 cells"):
        read(saved(workbook.save))
    with pytest.raises(InputError, match="50,000 columns"):
        read("date" + ",x" * 60_000 + "\n")
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 2**20)
    for packed in (gzip.compress(bytes(2**21)), zipped(data=bytes(2**21))):
        with pytest.raises(InputError, match="larger than the limit"):
            read(packed)


@pytest.mark.parametrize(("wanted", "frequency", "count"), [(None, "monthly", 12), ("daily", "daily", 365)])
def test_a_months_value_repeated_by_day_is_read_once_unless_days_are_wanted(wanted, frequency, count):
    days = pd.date_range("2019-01-01", "2019-12-31")
    content = pd.Series(days.month**2, days, name="mood").to_csv(index_label="date").encode()
    (snapshot,) = read_file(RawFile("mood.csv", content), options=ReadOptions(frequency=wanted))
    assert (snapshot.series["mood"].frequency, len(snapshot.observations)) == (frequency, count)
    assert snapshot.observations.set_index("date")["value"]["2019-03-31"] == 9
