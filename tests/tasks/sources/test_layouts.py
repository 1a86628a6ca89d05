"""One pair of series, written in every layout, must read the same."""

import io
from datetime import date

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date
from hypothesis import given, settings
from hypothesis import strategies as st

from bmidas_core.errors import InputError
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import RawFile
from bmidas_tasks._retired import carries_vintages
from bmidas_tasks.sources.reading import read_file

MONTHS = pd.period_range("2019-01", periods=27, freq="M")
TABLE = pd.DataFrame({"AA": 100.5 + np.arange(27), "BB": 50.25 - np.arange(27)}, MONTHS)


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    (snapshot,) = read_file(RawFile("data.csv", content), options=ReadOptions(**options))
    return values_of(snapshot)


def values_of(snapshot):
    found = {}
    for series, day, value in snapshot.observations.itertuples(index=False):
        period = day.to_period(
            {"annual": "Y", "quarterly": "Q", "monthly": "M"}.get(snapshot.series[series].frequency, "D")
        )
        found.setdefault(series, {})[str(period)] = value
    return found


def expected(table):
    return {name: {str(period): value for period, value in table[name].items()} for name in table}


def lines(heading, row, table):
    return "\n".join([heading, *(row(p, a, b) for p, a, b in table.itertuples())]) + "\n"


def each(heading, row, table):
    return "\n".join([heading, *(row(p, name, v) for name in table for p, v in table[name].items())]) + "\n"


def year_once(period, table):
    return period.year if period.month == 1 or period == table.index[0] else ""


def named(period, language, pattern="LLLL"):
    return format_date(period.start_time, pattern, locale=language)


def year_grid(table, name):
    grid = table[name].set_axis([table.index.year, table.index.month]).unstack().reindex(columns=range(1, 13))
    return grid.rename(columns=lambda month: f"{date(2000, month, 1):%b}").rename_axis("Year")


def year_grids(table):
    grids = pd.concat({name: year_grid(table, name).assign(Annual=7.0) for name in table}, names=["Series"])
    return grids.to_csv()


def across(table, *headings):
    rows = [[name, *map(str, table[name])] for name in table]
    return "".join(",".join(map(str, row)) + "\n" for row in [*(["", *heading] for heading in headings), *rows])


def with_years(table):
    years = "".join(f"{year},7.5,8.5\n" for year in table.index.year.unique())
    return table.to_csv() + "\nAnnual figures\n,AA,BB\n" + years


def side_by_side(table):
    pairs = zip(table["AA"].items(), table["BB"][::-1].items(), strict=True)
    return "date,AA,,date,BB\n" + "".join(f"{p},{a},,{q},{b}\n" for (p, a), (q, b) in pairs)


def sdmx(table):
    heading = "STRUCTURE,ACTION,LAST UPDATE,FREQ,geo,Country,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS"
    years = "".join(f"x,I,01/02/24 23:00:00,A,AA,Land AA,{y},9.5,A,1\n" for y in table.index.year.unique())
    return (
        each(
            heading,
            lambda p, n, v: f"x,I,0{1 + p.month % 2}/02/24 23:00:00,M,{n},Land {n},{p},{v},{'AP'[p.month % 2]},2",
            table,
        )
        + years
    )


LAYOUTS = {
    "sdmx": sdmx,
    "stamp under an unknown heading": lambda t: each(
        "Päivitetty,Alue,Aika,Luku", lambda p, n, v: f"2024-0{1 + (n == 'AA')}-05,{n},{p.year}M{p.month:02},{v}", t
    ),
    "status under an unknown heading": lambda t: each(
        "Tila,Alue,Aika,Luku", lambda p, n, v: f"{['ennakko', 'lopullinen', 'arvio'][p.month % 3]},{n},{p},{v}", t
    ),
    "release days first": lambda t: lines(
        "Ilmestyi,Kausi,AA,BB", lambda p, a, b: f"{(p + 2).start_time:%Y-%m-15},{p},{a},{b}", t
    ),
    "name on its first row": lambda t: each(
        "geo,date,value", lambda p, n, v: f"{n if p == t.index[0] else ''},{p},{v}", t
    ),
    "frequency column": lambda t: (
        each("freq,id,date,value", lambda p, n, v: f"M,{n},{p}-01,{v}", t)
        + "".join(f"A,AA,{year}-01-01,9.5\n" for year in t.index.year.unique())
    ),
    "flags inside": lambda t: (
        lines("date,AA,BB", lambda p, a, b: f"{p},{a} p,{b}{'*' * (p.month % 2)}", t) + "2150-01,: c,..\n"
    ),
    "flags in brackets": lambda t: lines("date,AA,BB", lambda p, a, b: f"{p} (r),{a}(p),{b} [e]", t),
    "flags beside": lambda t: lines("date,AA,,BB,BB_FLAGS", lambda p, a, b: f"{p},{a},p,{b},{p.month % 2}", t),
    "year and numbered month": lambda t: lines("Año;Mes;AA;BB", lambda p, a, b: f"{p.year};{p.month};{a};{b}", t),
    "month before year": lambda t: lines("Mese;Anno;AA;BB", lambda p, a, b: f"{named(p, 'it')};{p.year};{a};{b}", t),
    "unheaded numbers": lambda t: lines(",,AA,BB", lambda p, a, b: f"{p.year},{p.month},{a},{b}", t),
    "year once": lambda t: lines(";;AA;BB", lambda p, a, b: f"{year_once(p, t)};{named(p, 'pl')};{a};{b}", t),
    "year once in one column": lambda t: lines(
        "年月,AA,BB", lambda p, a, b: f"{year_once(p, t) and f'{p.year}年'}{p.month}月,{a},{b}", t
    ),
    "year on its own line": lambda t: lines(
        "Period,AA,BB", lambda p, a, b: f"{year_once(p, t) and f'{p.year},,{chr(10)}'}{named(p, 'en')},{a},{b}", t
    ),
    "shift-jis": lambda t: lines("年月,AA,BB", lambda p, a, b: f"{p.year}年{p.month}月,{a},{b}", t).encode("cp932"),
    "year grids": year_grids,
    "across": lambda t: "Title\n" + across(t, t.index),
    "across in figures": lambda t: across(t, t.index.strftime("%Y%m")),
    "across under years": lambda t: across(t, [year_once(p, t) for p in t.index], [named(p, "de") for p in t.index]),
    "across and wrapped": lambda t: across(t[:12], t.index[:12]) + "\n" + across(t[12:], t.index[12:]),
    "dates in headings": lambda t: across(t, t.index.strftime("Index %YM%m")),
    "annual table below": with_years,
    "one under another": lambda t: t[["AA"]].to_csv(index_label="date") + "\n" + t[["BB"]].to_csv(index_label="date"),
    "headings repeated": lambda t: t[:12].to_csv(index_label="date") + t[12:].to_csv(index_label="date"),
    "side by side": side_by_side,
    "staggered": lambda t: lines(",AA,\n,,BB\n,(index),(index)", lambda p, a, b: f"{p},{a},{b}", t),
    "attributes in german": lambda t: lines(
        ",AA,BB\nEinheit,EUR,Prozent\nDimension,Eins,Tausend\nStand vom,01.02.2024,02.02.2024",
        lambda p, a, b: f"{p},{a},{b}",
        t,
    ),
    "tokyo midnights": lambda t: lines(
        "time,AA,BB", lambda p, a, b: f"{p.start_time - pd.Timedelta(hours=9):%Y-%m-%dT%H:%M:%SZ},{a},{b}", t
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_reads_the_same(layout):
    assert read(LAYOUTS[layout](TABLE)) == expected(TABLE)


@settings(max_examples=60)
@given(
    st.sampled_from(list(LAYOUTS)),
    st.dates(date(1950, 1, 1), date(2090, 1, 1)),
    # Whole numbers that could be years, months or days in Excel must stay values.
    st.sampled_from([(-(10**6), 10**6, 100), (1990, 2030, 1), (1, 12, 1), (40_000, 45_000, 1)]),
    st.integers(15, 40),
    st.integers(0, 1000),
)
def test_any_values_from_any_month_survive_every_layout(layout, start, scale, length, seed):
    values = np.random.default_rng(seed).integers(scale[0], scale[1], (length, 2))
    values = values / scale[2] if scale[2] > 1 else values
    table = pd.DataFrame(values, pd.period_range(start, periods=length, freq="M"), ["AA", "BB"])
    assert read(LAYOUTS[layout](table)) == expected(table)


@settings(max_examples=60)
@given(
    st.sampled_from(list(LAYOUTS)), st.text(',;\n"019QM-. é年²', max_size=8), st.integers(0, 500), st.integers(0, 30)
)
def test_damage_to_any_layout_never_crashes(layout, junk, at, lost):
    content = LAYOUTS[layout](TABLE)
    content = content.encode() if isinstance(content, str) else content
    try:
        found = [
            value
            for own in read(content[:at] + junk.encode() + content[at + lost :]).values()
            for value in own.values()
        ]
    except InputError as error:
        found, message = None, str(error)
    assert message.startswith("data.csv") if found is None else np.isfinite(found).all()


def test_tables_with_the_same_headings_take_their_titles():
    text = f"North\n{TABLE.to_csv()}\nSouth\n{(TABLE + 1).to_csv()}\nWest\n{(TABLE + 2).to_csv(header=False)}"
    found = read(text)
    assert [found[f"BB ({title})"]["2019-01"] for title in ("North", "South", "West")] == [50.25, 51.25, 52.25]


def test_repeated_labels_across_take_their_section():
    text = ",2019,2020,2021\nExports,,,\nGoods,1,2,3\nImports,,,\nGoods,4,5,6\n"
    assert {name: own["2021"] for name, own in read(text).items()} == {"Goods (Exports)": 3, "Goods (Imports)": 6}


def test_several_dimensions_across():
    rows = [f"Land {c},{c},Thing {i},{i},{n},2,3" for n, (c, i) in enumerate(zip("AABB", "XYXY", strict=True))]
    found = read("\n".join(["Country Name,Country Code,Indicator Name,Indicator Code,2019,2020,2021", *rows, ""]))
    assert [own["2019"] for own in found.values()] == [0, 1, 2, 3]
    assert list(found) == ["A.X", "A.Y", "B.X", "B.Y"]


def test_months_down_and_years_across():
    assert read(year_grid(TABLE, "AA").T.to_csv()) == {"data": expected(TABLE)["AA"]}


def test_dimensions_part_series_whose_dates_do_not_overlap():
    text = each(
        "unit,TIME_PERIOD,OBS_VALUE", lambda p, _, v: f"{'I15' if p.year < 2020 else 'I20'},{p},{v}", TABLE[["AA"]]
    )
    assert {name: len(own) for name, own in read(text).items()} == {"I15": 12, "I20": 15}


def test_dimensions_in_figures_and_with_their_labels():
    heading = "FREQ:Frequency,AREA:Area,UNIT:Unit,TIME_PERIOD:Time,OBS_VALUE:Value"
    rows = [
        f"M:Monthly,{area},{unit},2020-0{m},{m}"
        for area in ("A:Aland", "B:Bland")
        for unit in (628, 771)
        for m in (1, 2, 3)
    ]
    assert list(read("\n".join([heading, *rows, ""]))) == ["A.628", "A.771", "B.628", "B.771"]


def test_sdmx_attributes_are_applied():
    text = (
        "TIME_PERIOD,OBS_VALUE,OBS_STATUS,UNIT_MULT\n2020-01,1500,A,3\n2020-02,1.6,A,6\n2020-03,0,M,6\n2020-04,0,A,6\n"
    )
    assert read(text) == {"data": {"2020-01": 1500, "2020-02": 1600, "2020-04": 0}}


@pytest.mark.parametrize(
    "heading", ["year,M1,M2,M3", "year,Q1,Q2,Q3,Q4,Q5", "year,MAR,SEN,JAM,PRT,DEU,LIE,FRA,GRC,ITA"]
)
def test_series_named_like_periods_stay_series(heading):
    names = heading.split(",")[1:]
    text = heading + "".join(f"\n{year}" + ",1.5" * len(names) for year in range(2000, 2006))
    assert list(read(text)) == names


def test_numbered_regions_are_no_quarters_and_row_ids_no_series():
    rows = [f"{10 * year + region},{year},{region},1.5" for year in (2019, 2020, 2021) for region in (1, 2, 3, 4)]
    assert list(read("\n".join(["ID,year,region,gdp", *rows, ""]))) == ["1", "2", "3", "4"]


def test_japans_national_accounts():
    text = ",GDP\n1994/ 7- 9.,1\n10-12.,2\n1995/ 1- 3.,3\n4- 6.,4\n7- 9.,5\n"
    assert read(text) == {"GDP": {"1994Q3": 1, "1994Q4": 2, "1995Q1": 3, "1995Q2": 4, "1995Q3": 5}}


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Series Name,2020-01,2020-02,2020-03\nA,1,2,3\n", ["A"]),
        ("date,unit,code,value\n2020-01,a,X,1\n2020-01,b,C,2\n2020-02,a,X,3\n2020-02,b,C,4\n", ["X", "C"]),
        ("date,Quality,GDP_20200101\n2020-01,1,4\n2020-02,2,5\n2020-03,3,6\n", ["Quality", "GDP_20200101"]),
        ("Year,Month,Period,x\n2020,1,37,4\n2020,2,38,5\n2020,3,39,6\n", ["Period", "x"]),
    ],
)
def test_names_that_look_like_metadata_are_kept(text, names):
    assert list(read(text)) == names


def test_a_dash_is_zero_only_in_genesis():
    text = ";;Change\n2020;January;+0.5\n2020;February;-\n2020;March;-0.1\n2020;April;+0.1\n"
    assert read("GENESIS-Tabelle: 1\n" + text)["Change"]["2020-02"] == 0
    assert "2020-02" not in read(text)["Change"]


def test_a_series_dated_by_first_days_turns_monthly():
    days = [*pd.date_range("2010-01", periods=40, freq="QS"), *pd.date_range("2020-01", periods=6, freq="MS")]
    text = pd.Series(np.arange(46.0), days, name="x").to_csv()
    assert read(text)["x"] == {f"2020-0{month}": 39 + month for month in range(1, 7)}
    assert max(read(text, frequency="quarterly")["x"].items()) == ("2019Q4", 39)


def test_fiscal_periods_in_parquet_are_dated_by_their_ends():
    stream = io.BytesIO()
    pd.DataFrame({"x": [1.0, 2.0]}, pd.period_range("2021Q1", periods=2, freq="Q-MAR")).to_parquet(stream)
    assert read(stream.getvalue()) == {"x": {"2020Q2": 1, "2020Q3": 2}}


@pytest.mark.parametrize(
    ("text", "setting", "first"),
    [
        (
            "Fiscal year,Quarter,x\n2020,1,1\n2020,2,2\n",
            {"fiscal_year_start": 10, "fiscal_year_named_for": "end"},
            "2019Q4",
        ),
        ("Financial year,Q1,Q2,Q3,Q4\n2011-12,1,2,3,4\n", {"fiscal_year_start": 4}, "2011Q2"),
        ("a,b,x\n2020-01-31,2020-04-15,1\n2020-02-29,2020-05-15,2\n", {"date_column": "a"}, "2020-01"),
        ("d,x\n2020-01,1A\n2020-02,2B\n2020-03,3\n", {"flags": ["A", "B"]}, "2020-01"),
        (
            "d,x\n" + "".join(f"2020-01-{day:02}T23:00:00Z,1\n" for day in range(1, 20)),
            {"time_zone": "Europe/Berlin"},
            "2020-01-02",
        ),
        ("d,x\n2020 июнь,1\n2020 июль,2\n".encode("koi8-r"), {"encoding": "koi8-r"}, "2020-06"),
        (
            "d,x\n" + "".join(f"{y}-{q},1\n" for y in (2019, 2020) for q in range(1, 6)),
            {"frequency": "quarterly"},
            "2019Q1",
        ),
        (
            "d,x\n" + "".join(f"{y}-{q},1\n" for y in (2019, 2020) for q in range(1, 6)),
            {"frequency": "monthly"},
            "2019-01",
        ),
        (
            "Year,Period,x\n" + "".join(f"{y},{q},1\n" for y in (2019, 2020) for q in range(1, 6)),
            {"frequency": "quarterly"},
            "2019Q1",
        ),
    ],
)
def test_what_is_ambiguous_names_its_setting(text, setting, first):
    with pytest.raises(InputError, match=".*".join(setting)):
        read(text)
    assert min(next(iter(read(text, **setting).values()))) == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y,m,x\n2020,Nov,1\n,Dec,2\n,Jan,3\n2021,Feb,4\n", "line 4: a new year starts"),
        ("y,m,x\n,Nov,1\n,Dec,2\n2021,Jan,3\n,Feb,4\n", "line 2: 'Nov' has no year"),
        ("d,x\n2020-01,1.2k\n2020-02,900\n", "'1.2k' is not a number"),
        ("d,x\n2020-01,1.2 bn\n2020-02,900\n", "'1.2 bn' is not a number"),
        ("d,x,y\n2020-01,1A,5\n2020-02,2A,6\n2020-03,3B,7\n", "add that to flags"),
        ("Year,Month,x\n2020,May,1\n2020,June or July,2\n2020,August,3\n", "line 3.*is not a date"),
        ("d,x\n2020-S1,1\n2020-S2,2\n", "half-yearly"),
        ("date,status,x\n" + "".join(f"2020-0{m},{s},1\n" for m in range(1, 6) for s in "PF"), "duplicate date"),
    ],
)
def test_what_cannot_be_read_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def vintages(text, reader="table"):
    file = RawFile("data.csv", text.encode())
    assert carries_vintages([file], reader, ReadOptions())
    return {str(snapshot.known_on): values_of(snapshot) for snapshot in read_file(file, reader)}


@settings(max_examples=12)
@given(
    st.dictionaries(
        st.tuples(st.sampled_from("AB"), st.integers(3, 5), st.integers(1, 4)), st.sampled_from(["", "1", "2.5"])
    )
)
def test_each_vintage_is_all_that_was_known(changes):
    changes |= {(name, month, 1 + (name == "B")): "7" for name in "AB" for month in (1, 2)}
    rows = [f"{name},2020-0{month}-01,2021-0{vintage}-05,{value}" for (name, month, vintage), value in changes.items()]
    found = vintages("\n".join(["series_id,date,vintage,value", *rows, ""]), "vintage-table")
    for vintage in {key[2] for key in changes}:
        known = {key[:2]: changes[key] for key in sorted(changes) if key[2] <= vintage}
        right = {(name, f"2020-0{month}"): float(value) for (name, month), value in known.items() if value}
        snapshot = found[f"2021-0{vintage}-05"]
        assert {(name, month): value for name, own in snapshot.items() for month, value in own.items()} == right


def test_alfreds_real_time_periods_end():
    text = (
        "observation_date,GDP,realtime_start_date,realtime_end_date\n2020-01-01,1,2020-04-30,2020-05-29\n"
        "2020-01-01,2,2020-05-30,9999-12-31\n2019-10-01,5,2020-04-30,2020-06-29\n"
    )
    assert [own["GDP"] for own in vintages(text).values()] == [
        {"2019Q4": 5, "2020Q1": 1},
        {"2019Q4": 5, "2020Q1": 2},
        {"2020Q1": 2},
    ]


def test_a_date_left_out_of_an_alfred_column_is_withdrawn():
    text = "date,X_20200501,X_20200601,Y_20200515\n2020-01,1,,8\n2020-02,2,20,9\n2020-03,3,30,\n"
    assert vintages(text)["2020-06-01"] == {"X": {"2020-02": 20, "2020-03": 30}, "Y": {"2020-01": 8, "2020-02": 9}}


def test_release_days_are_vintages_only_where_dates_repeat():
    first = lines("date,released,x", lambda p, a, _: f"{p},{p + 1}-15,{a}", TABLE)
    assert not carries_vintages([RawFile("data.csv", first.encode())], "table", ReadOptions())
    both = first + lines("", lambda p, _, b: f"{p},{p + 2}-15,{b}", TABLE)
    assert vintages(both)["2019-03-15"] == {"x": {"2019-01": 50.25, "2019-02": 101.5}}
    with pytest.raises(InputError, match="no column headed vintage"):
        vintages(first, "vintage-table")
