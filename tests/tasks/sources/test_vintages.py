"""One series' vintages, written in every layout, must read the same."""

import io
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bmidas_core.errors import InputError
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import RawFile
from bmidas_tasks.sources import columns
from bmidas_tasks.sources.files import load
from bmidas_tasks.sources.reading import read_file
from bmidas_tasks.sources.vintages import changes

CASES = Path(__file__).parent / "cases"


def triangle(first=8, vintages=6, each=1, seed=0, growth=False):
    """Quarters by days of release: `each` estimates of a quarter, a month apart. Each revises the last few."""
    rng = np.random.default_rng(seed)
    quarters = pd.period_range("2012Q1", periods=first + vintages - 1, freq="Q")
    values, found = 0.6 + rng.normal(0, 0.8, len(quarters)), {}
    for count in range(first, len(quarters) + 1):
        for estimate in range(each):
            values[max(count - 4, 0) : count] += rng.normal(0, 0.1, min(count, 4))
            day = (quarters[count - 1].asfreq("M") + 1 + estimate).start_time + pd.Timedelta(days=23 + count % 4)
            own = values[:count] if growth else 100 + np.cumsum(values[:count])
            found[day] = pd.Series(own.round(2), quarters[:count])
    return pd.DataFrame(found)


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return {
        snapshot.known_on: {
            name: dict(zip(rows["date"].dt.to_period("Q"), rows["value"], strict=True))
            for name, rows in snapshot.observations.groupby("series", observed=True)
        }
        for snapshot in read_file(RawFile("gdp.csv", content), options=ReadOptions(**options))
    }


def expected(table, days=None):
    days = table.columns.date if days is None else days
    return {day: {"gdp": own.dropna().to_dict()} for day, (_, own) in zip(days, table.items(), strict=True)}


def headed(table, pattern):
    return table.set_axis(table.columns.strftime(pattern), axis=1)


def long(table, heading, pattern="%Y-%m-%d"):
    rows = headed(table, pattern).rename_axis(index="period", columns=heading).stack().dropna()
    return rows.rename("value").reset_index()


def workbook(**sheets):
    stream = io.BytesIO()
    with pd.ExcelWriter(stream) as book:
        for name, table in sheets.items():
            table.rename(index=str).to_excel(book, sheet_name=name)
    return stream.getvalue()


def two_heading_rows(table):
    return table.set_axis(
        pd.MultiIndex.from_arrays([table.columns.date, range(1, table.shape[1] + 1)], names=["Day", "Number"]), axis=1
    )


BY_DAY = {
    "across": lambda t: "Gross domestic product\n" + t.to_csv(),
    "down": lambda t: t.T.to_csv(index_label="Released"),
    "newest first": lambda t: t.iloc[::-1, ::-1].to_csv(),
    "down and newest first": lambda t: t.iloc[::-1, ::-1].T.to_csv(),
    "periods as days": lambda t: t.to_timestamp().to_csv(),
    "periods as days across": lambda t: t.to_timestamp().T.to_csv(),
    "year and quarter": lambda t: t.set_index(
        [t.index.year.rename("Year"), t.index.quarter.rename("Quarter")]
    ).to_csv(),
    "german": lambda t: headed(t, "%d.%m.%Y").to_csv(sep=";", decimal=",", na_rep="."),
    "with words": lambda t: headed(t, "Release of %d %B %Y").to_csv().replace("Release of", "Release"),
    "a prefix": lambda t: headed(t, "gdp_%Y%m%d").to_csv(),
    "numbered below": lambda t: two_heading_rows(t).to_csv(),
    "with the latest": lambda t: headed(t, "%Y-%m-%d").assign(Latest=t.iloc[:, -1]).to_csv(),
    "with the period covered": lambda t: t.set_axis(
        [f"{own.last_valid_index()} (released {day:%F})" for day, own in t.items()], axis=1
    ).to_csv(),
    "over the period covered": lambda t: t.to_csv().replace(
        "\n", "\nData to," + ",".join(str(t[day].last_valid_index()) for day in t) + "\n", 1
    ),
    "workbook": lambda t: workbook(gdp=t),
    "two sheets": lambda t: workbook(**{"2012 - 2014": t.iloc[:, :3].dropna(how="all"), "2015 -": t.iloc[:, 3:]}),
    "release column": lambda t: long(t, "Release", "%B %d, %Y").to_csv(index=False),
    "a code for each release": lambda t: (
        long(t, "Release").assign(vector=lambda d: "v" + d["Release"].factorize()[0].astype(str).astype(object))
    ).to_csv(index=False),
    "an unknown heading": lambda t: long(t, "Julkistus").rename(columns={"period": "date"}).to_csv(index=False),
}
BY_MONTH = {
    "short months": lambda t: headed(t, "%b-%y").to_csv(),
    "short months down": lambda t: headed(t, "%b-%y").T.to_csv(),
    "months and bases": lambda t: headed(t, "%b %Y [2015 prices] final").to_csv(),
    "months under years": lambda t: t.set_axis(
        pd.MultiIndex.from_arrays([t.columns.year, t.columns.strftime("%b")]), axis=1
    ).to_csv(),
    "figures": lambda t: headed(t, "%Y%m").to_csv(),
    "edition column": lambda t: long(t, "EDITION", "%Y%m").to_csv(index=False),
    "edition twice": lambda t: (
        long(t, "EDITION", "%Y%m").assign(Edition=long(t, "e", "%B %Y")["e"]).to_csv(index=False)
    ),
}


@settings(max_examples=120)
@given(
    st.sampled_from([*BY_DAY, *BY_MONTH]),
    st.sampled_from([4, 12, 30]),
    st.integers(6, 12),
    st.sampled_from([1, 3]),
    st.integers(0, 100),
    # Whole numbers that could be years or days in Excel must stay values.
    st.sampled_from(["growth", "index", 1900, 45_000]),
)
def test_every_layout_gives_each_vintage_on_its_day(layout, first, vintages, each, seed, size):
    table = triangle(first, vintages, each, seed, growth=size == "growth")
    table = table if isinstance(size, str) else (size + 10 * (table - 100)).round().astype("Int64")
    days = table.columns.date if layout in BY_DAY else (table.columns + pd.offsets.MonthEnd(0)).date
    assert read((BY_DAY | BY_MONTH)[layout](table)) == expected(table, days)


@pytest.mark.parametrize(
    ("name", "series", "days"),
    [
        ("triangle_with_release_days.csv", 1, "2022-08-30 2022-11-29 2023-02-28 2023-05-31 2023-08-31"),
        ("triangle_with_vintages_down.csv", 1, "2022-08-31 2022-11-30 2023-02-28 2023-05-31 2023-08-31"),
        ("oecd_editions.csv", 2, "2022-08-31 2022-11-30 2023-02-28 2023-05-31 2023-08-31"),
        ("release_column.csv", 2, "2022-08-30 2022-11-29 2023-02-28 2023-05-31 2023-08-31"),
    ],
)
def test_the_offices_layouts(name, series, days):
    snapshots = list(read_file(load(CASES / name)))
    assert [str(one.known_on) for one in snapshots] == days.split()
    assert [(len(one.series), len(one.observations)) for one in snapshots] == [
        (series, series * n) for n in range(6, 11)
    ]
    assert [one.observations["value"][0] for one in snapshots] == [100.0, 100.1, 100.2, 100.3, 100.4]


def covering(table, kinds):
    labels = [
        f"{own.last_valid_index().strftime('%Y Q%q')} {kinds[n % len(kinds)]}"
        for n, (_, own) in enumerate(table.items())
    ]
    return table.set_axis(labels, axis=1)


COVERING = {
    "across": lambda t: covering(t, ["1st", "QNA"]).to_csv(),
    "down": lambda t: covering(t, ["1st", "QNA"]).T.to_csv(),
    "newest first": lambda t: covering(t, ["erste", "zweite"]).iloc[:, ::-1].to_csv(),
    "in the alphabet's order": lambda t: covering(t, ["flash", "final"]).sort_index(axis=1).to_csv(),
    "no kinds": lambda t: covering(t, [""]).to_csv(),
    "no dates": lambda t: t.set_axis([f"v{n}" for n in range(t.shape[1])], axis=1).to_csv(),
    "long, with no dates": lambda t: (
        t.set_axis(range(t.shape[1]), axis=1)
        .rename_axis(index="date", columns="edition")
        .stack()
        .dropna()
        .rename("value")
        .to_csv()
    ),
    "long": lambda t: (
        covering(t, ["1st", "QNA"])
        .rename_axis(index="date", columns="edition")
        .stack()
        .dropna()
        .rename("value")
        .to_csv()
    ),
}


@pytest.mark.parametrize("layout", COVERING)
def test_a_first_estimate_comes_by_the_lag_and_a_revision_on_the_eve_of_the_next(layout):
    table = triangle(vintages=5, each=2)
    firsts = pd.period_range("2013Q4", periods=6, freq="Q").end_time.normalize() + pd.Timedelta(days=45)
    days = np.column_stack([firsts[:-1].date, (firsts[1:] - pd.Timedelta(days=1)).date]).ravel()
    assert read(COVERING[layout](table)) == expected(table, days)


def test_a_revision_is_not_taken_for_the_first_estimate_that_the_file_lacks():
    table = covering(triangle(vintages=5, each=2), ["1st", "QNA"])
    for text in (table.drop(columns="2014 Q2 1st").to_csv(), table.assign(**{"2014 Q2 1st": "*"}).to_csv()):
        holding = [day for day, known in read(text).items() if pd.Period("2014Q2") in known["gdp"]]
        assert min(holding) == date(2014, 11, 13)


def test_no_presumed_day_lies_in_the_future():
    table = covering(triangle(), ["1st"])
    ahead = pd.Period(date.today(), "Q") - table.index[-1]
    table = covering(triangle().set_axis(table.index + ahead), ["1st"])
    assert max(read(table.to_csv())) == date.today()


def test_months_that_a_spreadsheet_made_into_first_days_are_known_at_their_ends():
    table = triangle(each=3)
    for text in (headed(table, "%Y-%m-01").to_csv(), long(table, "Edition", "%Y-%m-01").to_csv(index=False)):
        assert list(read(text)) == list((table.columns + pd.offsets.MonthEnd(0)).date)


@pytest.mark.parametrize("layout", ["a row of names", "names after the days", "a column of names", "names down"])
def test_several_series_in_one_triangle(layout):
    tables = {"gdp": triangle(), "jobs": triangle(seed=1) / 4}
    beside = pd.concat({name: headed(own, "%Y-%m-%d") for name, own in tables.items()}, axis=1)
    text = {
        "a row of names": beside,
        "names after the days": beside.set_axis([f"{day} {name}" for name, day in beside], axis=1),
        "a column of names": pd.concat(tables, names=["series", "date"]),
        "names down": beside.T,
    }[layout].to_csv()
    assert read(text) == {
        day.date(): {name: own[day].dropna().to_dict() for name, own in tables.items()} for day in tables["gdp"]
    }


def test_an_edition_on_a_new_base_does_not_keep_the_years_that_it_dropped():
    table = triangle(first=12)
    table.iloc[:, 4:] *= 2
    table.iloc[:3, 4:] = np.nan
    assert read(long(table, "edition").to_csv(index=False)) == expected(table)


def ragged(ends, seed=0):
    rng, quarters = np.random.default_rng(seed), pd.period_range("2010Q1", periods=30, freq="Q")
    table = pd.DataFrame(100 + rng.normal(0.5, 1, (30, len(ends))).cumsum(axis=0), quarters).add_prefix("x").round(2)
    return table.where(np.arange(30)[:, None] < np.array(ends))


def futures():
    days = pd.bdate_range("2020-01-01", "2020-12-31")
    price = pd.Series(50 + np.random.default_rng(0).normal(0, 1, len(days)).cumsum(), days).round(2)
    months = pd.period_range("2020-04", periods=9, freq="M")
    return pd.DataFrame(
        {f"CL {month}": price[(month - 3).start_time : month.start_time] + 0.1 * n for n, month in enumerate(months)}
    )


@pytest.mark.parametrize(
    "text",
    [
        ragged([25, 26, 27, 28, 29, 30]).to_csv(),
        ragged([28, 29, 30]).to_csv().replace("\n", "\nLast value,2016Q4,2017Q1,2017Q2\n", 1),
        ragged([30, 30]).to_csv().replace("\n", "\nBegins,1990-01-01,1995-01-01\n", 1),
        ragged([20, 25, 30]).set_axis(["Index 2010", "Index 2015", "Index 2020"], axis=1).to_csv(),
        ragged([28, 29, 30])
        .T.assign(Updated=["2018-01-05", "2018-02-05", "2018-03-05"])
        .set_index("Updated", append=True)
        .to_csv(),
        ragged([28, 29, 30])
        .rename_axis(index="date", columns="land")
        .stack()
        .dropna()
        .rename("value")
        .reset_index()
        .assign(Updated=lambda d: d["land"].str.replace("x", "2018-01-1"))
        .to_csv(index=False),
        futures().to_csv(),
        futures().bfill().rename(columns=lambda name: name[3:]).to_csv(),
        futures().bfill().ffill().rename(columns=lambda name: f"Bund 203{name[6:]}-15").to_csv(),
        ragged([30, 30, 30])
        .set_axis(["M1", "M2", "M3"], axis=1)
        .to_csv()
        .replace("\n", "\nUpdated,2018-01-03,2018-01-04,2018-01-09\n", 1),
        ragged([30, 30, 30]).set_axis([2010, 2015, 2020], axis=1).to_csv(index_label="date"),
        ragged([30, 30, 30]).set_axis([45101, 45102, 45103], axis=1).to_csv(index_label="date"),
        (ragged([27, 28, 29, 30], 1) / 100)
        .add(ragged([30])["x0"], axis=0)
        .set_axis(["DE", "FR", "NL", "AT"], axis=1)
        .to_csv(),
    ],
    ids=[
        "ragged edge",
        "last dates",
        "first dates",
        "base years",
        "updates down",
        "updates in a long table",
        "futures",
        "futures from one day",
        "bonds",
        "money stocks",
        "bare base years",
        "codes like days",
        "close countries",
    ],
)
def test_series_that_only_resemble_vintages_stay_series(text):
    ((day, series),) = read(text).items()
    assert day is None
    assert len(series) > 1


def test_an_edition_that_is_no_date_among_dates_is_refused():
    text = (CASES / "release_column.csv").read_text().replace("August 30, 2022", "summer")
    with pytest.raises(InputError, match="line 2: 'summer' is not a date"):
        read(text)


def test_a_block_of_revisions_below_is_another_series():
    table = triangle(growth=True)
    found = read(table.T.to_csv() + "\nRevisions\n" + table.diff(axis=1).T.round(2)[1:].to_csv(header=False))
    assert {day: {"gdp": own["gdp"]} for day, own in found.items()} == expected(table)


@pytest.mark.parametrize("layout", ["across", "release column"])
def test_a_vintage_that_is_dated_before_its_values_is_left_out(layout):
    table = triangle()
    text = BY_DAY[layout](table.rename(columns={pd.Timestamp("2014-10-27"): pd.Timestamp("2013-10-27")}))
    assert read(text) == expected(table.drop(columns="2014-10-27"))
    assert "dated 2013-10-27 with a value for 2014-09-30" in " ".join(
        next(read_file(RawFile("x", text.encode()))).remarks
    )


@pytest.mark.parametrize("edge", ["start", "end"])
def test_the_period_covered_is_no_day_of_release_though_written_as_one(edge):
    table = triangle()
    covered = pd.PeriodIndex([table[day].last_valid_index() for day in table])
    written = table.set_axis(covered.to_timestamp(how=edge).normalize(), axis=1)
    right = expected(table, (covered.end_time + pd.Timedelta(days=45)).date)
    assert read(written.to_csv()) == read(long(written, "edition").to_csv(index=False)) == right


def test_years_in_words_and_new_bases():
    table = triangle(vintages=13).iloc[:, ::4] * [1, 1.1, 1.2, 1.3]
    named = table.set_axis(table.columns.strftime("Blue Book %Y"), axis=1)
    assert list(read(named.to_csv())) == [date(year, 12, 31) for year in range(2014, 2018)]


def test_the_setting_decides():
    table = triangle()
    assert len(read(headed(table, "%b-%y").to_csv(), triangle="none")[None]) == 6
    assert len(read(ragged([28, 29, 30]).to_csv(), triangle="across")) == 3


def test_a_workbook_with_both_kinds_of_table_says_which_is_left():
    content = workbook(gdp=triangle(), weights=ragged([10]))
    first, *_ = read_file(RawFile("gdp.xlsx", content))
    assert list(first.series) == ["gdp"]
    assert "weights has no vintages" in " ".join(first.remarks)


def test_size_limits(monkeypatch):
    text = triangle().to_csv()
    monkeypatch.setattr(changes, "MAX_VINTAGE_VALUES", 62)
    with pytest.raises(InputError, match="limit of 62 values"):
        read(text)
    monkeypatch.setattr(changes, "MAX_VINTAGE_VALUES", 63)
    assert len(read(text)) == 6
    monkeypatch.setattr(columns, "MAX_SERIES", 5)
    with pytest.raises(InputError, match="limit of 5 series or vintages"):
        read(workbook(small=ragged([10]), gdp=triangle()))


@settings(max_examples=80)
@given(
    st.sampled_from([*BY_DAY, *BY_MONTH]),
    st.text(',;\n"019QM-. é', max_size=8),
    st.integers(0, 400),
    st.integers(0, 30),
)
def test_damage_to_any_layout_never_crashes(layout, junk, at, lost):
    content = (BY_DAY | BY_MONTH)[layout](triangle())
    content = content.encode() if isinstance(content, str) else content
    try:
        found = [
            v
            for known in read(content[:at] + junk.encode() + content[at + lost :]).values()
            for own in known.values()
            for v in own.values()
        ]
    except InputError as error:
        found, message = None, str(error)
    assert message.startswith("gdp.csv") if found is None else np.isfinite(found).all()
