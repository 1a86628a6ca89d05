"""Real downloads, each against a reading by pandas that is told where everything is."""

import numpy as np
import pandas as pd
import pytest

from bmidas_schemas.study import Benchmark
from bmidas_tasks.sources.files import load
from bmidas_tasks.sources.outside import read_outside
from bmidas_tasks.sources.reading import read_file


def excel(path, sheet, **how):
    return pd.read_excel(path, sheet, engine="calamine", **how)


def ends(dates, frequency, pattern=None):
    return pd.to_datetime(dates, format=pattern).to_period(frequency).end_time.normalize()


def dated(table, frequency, pattern=None):
    return table.set_axis(ends(table.index, frequency, pattern))


def ons(path):
    table = pd.read_csv(path, skiprows=1, index_col=0).filter(regex=r"^\d{4} Q", axis=0)
    return table.set_axis(pd.PeriodIndex(table.index.str.replace(" ", ""), freq="Q").end_time.normalize())


def weekly_deaths(path):
    table = pd.read_csv(path, sep="\t", index_col=0, dtype=str).rename(columns=str.strip).T
    table = table[~table.index.str.endswith("W99")].map(lambda cell: cell.strip(" p"))
    return table.set_axis(pd.to_datetime(table.index + "7", format="%GW%V%u"))


def genesis(path):
    table = pd.read_csv(path, sep=";", skiprows=5, encoding="cp1252", dtype=str)[1:-3]
    return dated(table.iloc[:, 2:].set_axis(table.iloc[:, 0] + table.iloc[:, 1]).replace("-", "0"), "M", "%Y%B")


def pink_sheet(path):
    prices = excel(path, "Monthly Prices", header=4, index_col=0)[1:]
    indices = excel(path, "Monthly Indices", header=None, index_col=0)
    names = indices.iloc[5:9].fillna("").map(str.strip).max()
    table = prices.join(indices.iloc[9:].set_axis(names, axis=1)).rename(columns=lambda name: " ".join(name.split()))
    return dated(table, "M", "%YM%m")


def long(path, date, name, value, pattern=None):
    return dated(pd.read_csv(path).pivot(index=date, columns=name, values=value), "M", pattern)


def abs_table(path):
    return dated(excel(path, "Data1", header=9, index_col=0), "Q")


BY_HAND = {
    "abs_6202021.xlsx": abs_table,
    "abs_640101.xls": abs_table,
    "bbk_WU5500.csv": lambda path: dated(pd.read_csv(path, index_col=0).iloc[4:-1, :1], "M"),
    "boc_valet.csv": lambda path: dated(pd.read_csv(path, skiprows=20, index_col=0), "M"),
    "ecb_portal.csv": lambda path: dated(pd.read_csv(path, index_col=0).iloc[:, 1:], "D"),
    "eurostat_demo_r_mwk_ts.tsv": weekly_deaths,
    "eurostat_une_rt_m.xlsx": lambda path: dated(excel(path, "Sheet 1", header=10, index_col=0)[1:-3], "M"),
    "genesis_61111-0002.csv": genesis,
    "insee_en.csv": lambda path: dated(pd.read_csv(path, sep=";", skiprows=[0, 2, 3], index_col=0).iloc[:, :1], "M"),
    "oecd_cli.csv": lambda path: long(path, "time_period", "ref_area", "obs_value"),
    "oecd_dplive.csv": lambda path: long(path, "TIME", "LOCATION", "Value"),
    "ons_abmi.csv": ons,
    "ons_ihyq.csv": ons,
    "ons_mgdp.csv": lambda path: long(path, "Time", "sic-unofficial", "v4_0", "%b-%y"),
    "statcan_wide.csv": lambda path: dated(pd.read_csv(path, sep="\t", index_col=0).T, "M", "%b-%y"),
    "wb_pinksheet.xls": pink_sheet,
    "wb_wdi.csv": lambda path: dated(pd.read_csv(path, index_col=1).filter(regex=r"^\d{4}$").T, "Y", "%Y"),
}


def numbers(table):
    return table.apply(pd.to_numeric, errors="coerce").dropna(how="all").dropna(how="all", axis=1).sort_index()


def wide(snapshot):
    return snapshot.observations.astype({"series": str}).pivot(index="date", columns="series", values="value")


def assert_same(found, right):
    assert sorted(found.columns) == sorted(right.columns)
    assert found.index.tolist() == right.index.tolist()
    np.testing.assert_allclose(found[right.columns], right, rtol=1e-12)


@pytest.mark.parametrize("name", BY_HAND)
def test_every_date_and_value(real_data, name):
    path = real_data / "offices" / name
    (snapshot,) = read_file(load(path))
    assert_same(wide(snapshot), numbers(BY_HAND[name](path)))


def test_the_flat_file_of_the_bureau_of_labor_statistics(real_data):
    path = real_data / "offices/bls_cu.data.1.AllItems"
    (snapshot,) = read_file(load(path))
    rows = pd.read_csv(path, sep="\t").assign(series=lambda rows: rows["series_id"].str.strip())
    monthly = rows["series"].isin(rows["series"][rows["period"] < "M13"])
    rows = rows[np.where(monthly, rows["period"] < "M13", rows["period"].isin(["S03", "M13"]))]
    months = rows["period"].str[1:].where(rows["period"] < "M13", "12")
    rows["date"] = ends((rows["year"].astype(str) + months).to_numpy(), "M", "%Y%m")
    found = snapshot.observations.astype({"series": str}).set_index(["series", "date"])["value"]
    starts, stops = (found.reset_index().groupby("series")["date"].agg(end) for end in ("min", "max"))
    # Some cities were surveyed only quarterly, or less often, at first or at last; those years are set aside.
    right = rows[rows["date"].between(rows["series"].map(starts), rows["series"].map(stops))].set_index(
        ["series", "date"]
    )["value"]
    pd.testing.assert_series_equal(found.sort_index(), right.sort_index(), check_index_type=False)
    assert set(starts.index) == set(rows["series"])
    assert starts["CUUR0000SA0"] == pd.Timestamp("1913-01-31")


def test_alfreds_workbook(real_data):
    path = real_data / "offices/alfred_GDPC1_2.xls"
    sheets = excel(path, [1, 2], index_col=0).values()
    right = numbers(dated(pd.concat(sheets, axis=1), "Q"))
    columns = {f"GDPC1_{s.known_on:%Y%m%d}": s.observations.set_index("date")["value"] for s in read_file(load(path))}
    assert_same(pd.DataFrame(columns), right)


def test_the_relaunched_new_york_fed_nowcast(real_data):
    path = real_data / "benchmarks/NYFed-Staff-Nowcast_download_data.xlsx"
    found = read_outside(load(path), Benchmark(name="x", reader="ny-fed", compounded=False))
    current = found[found["target"].dt.to_period("Q") == found["made_on"].dt.to_period("Q")]
    by_horizon = excel(path, "Forecasts By Horizon", header=5, index_col=0)["Nowcast (current quarter)"].dropna()
    assert current.set_index("made_on")["value"].to_dict() == pytest.approx(by_horizon.to_dict(), abs=0.0051)
