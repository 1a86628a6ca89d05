import io
from datetime import date

import numpy as np
import pandas as pd
import pytest

from bmidas_core.errors import InputError
from bmidas_flows.studies import FOLDER
from bmidas_schemas.snapshot import RawFile
from bmidas_schemas.study import Benchmark
from bmidas_tasks.sources.catalog import fred_md_catalog
from bmidas_tasks.sources.files import load
from bmidas_tasks.sources.locate import addresses, find_files
from bmidas_tasks.sources.outside import read_outside
from bmidas_tasks.sources.reading import read_file

FRED_MD = "sasdate,A,B\nTransform:,5,2\n11/1/2023,1,4\n12/1/2023,2,5\n1/1/2024,3,\n,,\n"


def values(snapshot, series):
    return snapshot.observations.query("series == @series").set_index("date")["value"]


@pytest.mark.parametrize(
    "name", ["2024-02.csv", "2024-02-MD.csv", "FRED-MD_2024m02.csv", "2024-rev-02-md.csv", "current.csv"]
)
def test_fred_md_vintage_names_codes_and_ragged_rows(name):
    (snapshot,) = read_file(RawFile(name, FRED_MD.encode()), "fred-md")
    assert snapshot.known_on == date(2024, 2, 29)
    assert {name: info.transform for name, info in snapshot.series.items()} == {"A": 5, "B": 2}
    assert values(snapshot, "B").to_dict() == {pd.Timestamp("2023-11-30"): 4, pd.Timestamp("2023-12-31"): 5}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [("2023-11.csv", FRED_MD, "has values for 2024-01"), ("x.csv", FRED_MD.replace(":,5", ":,9"), "series A.*'9'")],
)
def test_a_wrong_fred_md_file_is_refused(name, text, message):
    with pytest.raises(InputError, match=message):
        list(read_file(RawFile(name, text.encode()), "fred-md"))


def test_ken_french_prose_trailing_commas_and_missing_marks():
    text = "Made from 202001 data, daily,\nSee notes.\n\n,Up   ,\n"
    text += "20200102,  0.50,\n20200103,-99.99,\n20200106, -999,\n20200107, -1.5,\n\nCopyright 2020,\n"
    (snapshot,) = read_file(RawFile("f.csv", text.encode()), "ken-french")
    assert values(snapshot, "Up").tolist() == [0.5, -1.5]


def test_gdp_vintages_by_column():
    text = "DATE,X99M12,X00M2\n1999:Q2,1,10\n1999:Q3,2,20\n1999:Q4,#N/A,30\n"
    old, new = read_file(RawFile("v.csv", text.encode()), "gdp-vintages")
    assert (old.known_on, new.known_on) == (date(1999, 12, 31), date(2000, 2, 29))
    assert (values(old, "X").tolist(), values(new, "X").tolist()) == ([1, 2], [10, 20, 30])


def test_a_reissued_vintage_is_preferred(tmp_path):
    for name in ("2026-08-MD.csv", "2026-rev-08-md.csv", "2026-07-MD.csv"):
        (tmp_path / name).touch()
    assert [path.name for path in find_files(["*md.csv"], tmp_path)] == ["2026-07-MD.csv", "2026-rev-08-md.csv"]
    tried = list(addresses(["now", "{year}-{month}"], date(2026, 1, 5)))
    assert tried == ["2026-01", "2025-12", "2025-11", "now"]


def test_a_users_own_forecasts():
    file = RawFile("own.csv", b"Our record\ntarget;made_on;value\n2020Q1;15.02.2020;2,5\n2020Q2;15.05.2020;-10\n")
    assert read_outside(file, Benchmark(name="own"))["value"].tolist() == [2.5, -10]
    converted = read_outside(file, Benchmark(name="own", compounded=True))
    np.testing.assert_allclose(converted["value"], 100 * np.log([1.025, 0.9]))


def test_the_bundled_snapshot_is_described_and_free_of_restricted_series():
    (snapshot,) = read_file(load(next((FOLDER / "snapshot").glob("*-MD.csv"))), "fred-md")
    assert snapshot.series.keys() <= fred_md_catalog().keys()
    assert not [name for name in snapshot.series if name.startswith(("S&P", "AAA", "BAA", "UMCS", "VIX"))]


@pytest.mark.parametrize(("folder", "growth"), [("us-2018", -8.19), ("us-2026", -8.47)])
def test_real_gdp_spot_values(real_data, folder, growth):
    (snapshot,) = read_file(load(real_data / folder / "GDPC1.csv"), "fred-csv")
    compounded = 100 * ((1 + values(snapshot, "GDPC1").pct_change()) ** 4 - 1)
    assert compounded["2008-12-31"] == pytest.approx(growth, abs=0.006)


def test_real_workbooks_match_pandas(real_data):
    path = real_data / "other-layouts/2016-12-16.xls"
    (snapshot,) = read_file(load(path))
    for name, column in pd.read_excel(path, index_col=0, engine="calamine").items():
        # Import and export prices were quarterly until 1989.
        monthly = column["1989":] if name in ("IR", "IQ") else column
        assert values(snapshot, name).tolist() == monthly.dropna().tolist()
    assert snapshot.series["GDPC1"].frequency == "quarterly"


@pytest.mark.parametrize(
    ("reader", "pattern", "made_on", "quarter", "compounded"),
    [
        ("spf", "median*", "1968-11-28", "1969Q1", 1.7096),
        ("ny-fed", "New-York*", "2021-08-27", "2021Q3", 3.79),
        ("gdpnow", "*gdpnow*", "2014-05-02", "2014Q2", 4.2),
    ],
)
def test_real_outside_forecasts(real_data, reader, pattern, made_on, quarter, compounded):
    found = read_outside(load(next((real_data / "benchmarks").glob(pattern))), Benchmark(name="x", reader=reader))
    row = found[(found["made_on"] == made_on) & (found["target"].dt.to_period("Q") == pd.Period(quarter))]
    assert row["value"].item() == pytest.approx(100 * np.log1p(compounded / 100))


def test_the_new_york_feds_layout_with_notes_and_without_forecasts():
    heading, benchmark = "2020Q1;Forecast Date;Remarks\n", Benchmark(name="x", reader="ny-fed", compounded=False)
    file = RawFile("ny.csv", f"{heading}1,5;2020-01-17;checked\nSource: ours\n".encode())
    assert read_outside(file, benchmark)["value"].tolist() == [1.5]
    with pytest.raises(InputError, match="line 1: no forecasts"):
        read_outside(RawFile("ny.csv", heading.encode()), benchmark)


def test_a_survey_counts_from_the_day_it_came_out():
    rows = "".join(f"{year},{quarter},2.5\n" for year in (2004, 2019) for quarter in (1, 2, 3, 4))
    buffer = io.BytesIO()
    pd.read_csv(io.StringIO(f"YEAR,QUARTER,drgdp2\n{rows}")).to_excel(buffer, sheet_name="RGDP", index=False)
    found = read_outside(RawFile("spf.xlsx", buffer.getvalue()), Benchmark(name="x", reader="spf"))
    assert found["made_on"].astype(str)[[3, 4, 5]].tolist() == ["2004-11-28", "2019-03-22", "2019-05-15"]
