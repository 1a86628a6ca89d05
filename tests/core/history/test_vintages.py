"""Release days, labels and first releases, on vintages small enough to check by eye."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from bmidas_core.design.data_kinds import DataKind
from bmidas_core.errors import InputError
from bmidas_schemas.snapshot import RawFile
from bmidas_tasks.datasets.release_days import read_release_days
from knowing import knowledge_of

# Each column is the middle of its quarter. A shutdown keeps 2018Q3 out of 18Q4, so 19Q1 has its second estimate,
# and 2018Q4 first shows in 19Q2, beside 2019Q1. The base changes in 18Q3 and 19Q1.
WORKBOOK = """\
date,GDP18Q1,GDP18Q2,GDP18Q3,GDP18Q4,GDP19Q1,GDP19Q2,GDP19Q3
2017Q1,97,97,194,194,970,970,970
2017Q2,98,98,196,196,980,980,980
2017Q3,99,99,198,198,990,990,990
2017Q4,100,100,201,201,1000,1000,1000
2018Q1,,101,203,203,1010,1010,1010
2018Q2,,,206,206,1000,1000,1000
2018Q3,,,,,1050,1050,1050
2018Q4,,,,,,1029,1029
2019Q1,,,,,,1040,1040
2019Q2,,,,,,,1060
"""
DAYS = """\
quarter,released
2017Q4,2018-01-26
2018Q1,2018-04-27
2018Q2,2018-07-27
2018Q3,2018-12-20
2018Q4,2019-02-20
2019Q1,2019-04-26
"""
STUDY = """
target = { series = "GDP", outcome = "first" }
series.GDP.lag_days = 30
sources = [{ name = "gdp", reader = "gdp-vintages", files = ["gdp.csv"], release_days = "days.csv" }]
"""


@pytest.fixture(scope="module")
def accounts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("accounts")
    (folder / "gdp.csv").write_text(WORKBOOK)
    (folder / "days.csv").write_text(DAYS)
    return knowledge_of(folder, STUDY)


@pytest.mark.parametrize(
    ("day", "values", "kind"),
    [
        ("2018-04-26", [97, 98, 99, 100], DataKind.REAL_TIME),
        ("2018-04-27", [97, 98, 99, 100, 101], DataKind.REAL_TIME),
        ("2018-07-27", [194, 196, 198, 201, 203, 206], DataKind.REAL_TIME),
        ("2018-12-19", [194, 196, 198, 201, 203, 206], DataKind.REAL_TIME),
        # Only the quarter's own growth comes from the later vintage, and it is not called real time.
        ("2018-12-20", [194, 196, 198, 201, 203, 206, 206 * 1.05], DataKind.PSEUDO_REAL_TIME),
        ("2019-02-20", [194, 196, 198, 201, 203, 206, 206 * 1.05, 206 * 1.029], DataKind.PSEUDO_REAL_TIME),
        ("2019-04-25", [970, 980, 990, 1000, 1010, 1000, 1050, 1029], DataKind.PSEUDO_REAL_TIME),
        ("2019-04-26", [970, 980, 990, 1000, 1010, 1000, 1050, 1029, 1040], DataKind.REAL_TIME),
        # The table of days has ended, so the vintages decide.
        ("2019-08-30", [970, 980, 990, 1000, 1010, 1000, 1050, 1029, 1040], DataKind.REAL_TIME),
        ("2019-08-31", [970, 980, 990, 1000, 1010, 1000, 1050, 1029, 1040, 1060], DataKind.REAL_TIME),
    ],
)
def test_a_value_is_known_from_its_release_day(accounts, day, values, kind):
    day = date.fromisoformat(day)
    found = accounts.levels(day)["GDP"]
    assert (found.values.tolist(), found.kind) == (pytest.approx(values), kind)
    assert accounts.known_outcomes(day).index[-1] == pd.Period(found.dates[-1], "Q")
    assert accounts.panel(day)[1] == kind.label


def test_a_release_day_is_true_where_known_and_else_by_the_lag(accounts):
    days = [accounts.release_day(pd.Period(quarter)) for quarter in ("2018Q3", "2019Q2", "2019Q3")]
    assert days == [date(2018, 12, 20), date(2019, 7, 30), date(2019, 10, 30)]


def test_only_a_first_release_is_called_one(accounts):
    outcomes = accounts.outcomes().set_index("target")
    assert outcomes["first"].dropna().index.tolist() == ["2017Q4", "2018Q1", "2018Q2", "2019Q1", "2019Q2"]
    assert outcomes["first"]["2017Q4"] == pytest.approx(400 * np.log(100 / 99))
    assert outcomes["actual"]["2018Q3"] == pytest.approx(400 * np.log(1.05))
    assert accounts.first_releases(date(2018, 12, 31)).dates.astype(str).tolist()[-1] == "2018-06-30"


def test_a_vintage_is_cut_back_until_the_release_day(tmp_path):
    (tmp_path / "gdp.csv").write_text(WORKBOOK)
    (tmp_path / "days.csv").write_text(DAYS.replace("2018-04-27", "2018-06-05"))
    knowledge = knowledge_of(tmp_path, STUDY)
    assert [len(knowledge.levels(date(2018, 6, day))["GDP"].dates) for day in (4, 5)] == [4, 5]


def test_the_day_of_a_second_estimate_says_whether_a_vintage_is_the_first(tmp_path):
    (tmp_path / "gdp.csv").write_text(WORKBOOK)
    (tmp_path / "days.csv").write_text(DAYS + "2018Q2,2018-08-12\n2018Q3,2019-02-18\n")
    knowledge = knowledge_of(tmp_path, STUDY)
    early, late = (knowledge.levels(day)["GDP"] for day in (date(2018, 7, 27), date(2018, 12, 20)))
    assert (early.values[-1], early.kind) == (pytest.approx(101 * 206 / 203), DataKind.PSEUDO_REAL_TIME)
    assert (late.values[-1], late.kind) == (1050, DataKind.REAL_TIME)


def test_without_the_file_of_days_the_vintages_decide(tmp_path):
    (tmp_path / "gdp.csv").write_text(WORKBOOK)
    knowledge = knowledge_of(tmp_path, STUDY)
    assert [len(knowledge.levels(date(2018, 5, day))["GDP"].dates) for day in (30, 31)] == [4, 5]
    assert np.isnan(knowledge.outcomes().set_index("target")["first"]["2018Q3"])


def test_the_day_an_archive_began_is_no_release_day():
    rows = ["1990-01-01,1,1991-12-04", "1990-04-01,1,1991-12-04", "1990-07-01,1,1991-12-04", "1990-10-01,1,1992-01-29"]
    table = read_release_days(RawFile("days.csv", "\n".join(["date,first_release,first_release_date", *rows]).encode()))
    assert (table.frequency, table.first) == ("quarterly", {date(1990, 12, 31): date(1992, 1, 29)})


@pytest.mark.parametrize(
    ("cell", "message"),
    [("2018-04", "line 3: '2018-04' is not a day"), ("2017-04-27", "line 3: 2018Q1 cannot have come out on")],
)
def test_a_wrong_release_day_is_named(cell, message):
    with pytest.raises(InputError, match=f"days.csv, {message}"):
        read_release_days(RawFile("days.csv", DAYS.replace("2018-04-27", cell).encode()))


MONTHLY = """
target.series = "gdp"
sources = [
    { name = "quarterly", files = ["gdp.csv"], revisions = "none" },
    { name = "monthly", files = ["m.csv"] },
]
"""


def write_monthly(folder, rows):
    (folder / "gdp.csv").write_text("date,gdp\n2018Q1,1\n2018Q2,2\n2018Q3,3\n2018Q4,4\n")
    history = [f"survey,2018-{month:02}-01,2019-01-17,{month}" for month in range(1, 13)]
    (folder / "m.csv").write_text("\n".join(["series_id,date,vintage,value", *history, *rows]))


def test_an_early_value_counts_at_once_and_an_old_vintage_is_not_real_time(tmp_path):
    write_monthly(tmp_path, ["survey,2019-01-01,2019-01-18,13", "survey,2019-02-01,2019-09-01,14"])
    knowledge = knowledge_of(tmp_path, MONTHLY)
    seen = [knowledge.panel(date(2019, month, day)) for month, day in ((1, 17), (1, 18), (2, 28), (8, 31), (9, 1))]
    assert [panel.predictors[0].values[-1] for panel, _ in seen] == [12, 13, 13, 13, 14]
    assert [kind for _, kind in seen] == ["real time"] * 3 + ["pseudo real time", "real time"]
    assert knowledge.release_day(pd.Period("2019-01"), "survey") == date(2019, 1, 18)


@pytest.mark.parametrize(("setting", "last"), [("lag_days = -12", [5, 6]), ("known_ahead = true", [12, 12])])
def test_a_negative_lag_or_a_calendar_runs_past_the_day(tmp_path, setting, last):
    write_monthly(tmp_path, [])
    knowledge = knowledge_of(tmp_path, f"{MONTHLY}\nseries.survey.{setting}")
    assert [knowledge.panel(date(2018, 6, day))[0].predictors[0].values[-1] for day in (17, 18)] == last


def test_a_series_is_prepared_once_while_nothing_is_published(tmp_path):
    write_monthly(tmp_path, [])
    knowledge = knowledge_of(tmp_path, MONTHLY)
    for day in (date(2018, 6, 1), date(2019, 1, 20)):
        assert knowledge.panel(day)[0].predictors[0] is knowledge.panel(day + timedelta(7))[0].predictors[0]


def test_us_gdp_is_its_first_release_on_its_release_day(tmp_path, real_data):
    study = STUDY.replace("GDP", "ROUTPUT").replace("gdp.csv", "components/ROUTPUTQvQd.xlsx")
    days = "realtime/gdpc1_releases_first_second_third.csv"
    knowledge = knowledge_of(tmp_path, study.replace("days.csv", days), real_data)
    alfred = pd.read_csv(real_data / days, index_col=0, parse_dates=[0, 1]).to_period("Q")
    for quarter, row in alfred["2000Q1":"2021Q3"].iterrows():
        day = row["first_release_date"].date()
        (eve, _), (panel, kind) = knowledge.panel(day - timedelta(1)), knowledge.panel(day)
        assert (pd.Period(eve.target.dates[-1], "Q"), kind) == (quarter - 1, "real time")
        published = 100 * np.log1p(row["qoq_saar_growth_alfred_first_pct"] / 100)
        assert panel.target.values[-1] == pytest.approx(published, abs=0.01)
    assert knowledge.release_day(pd.Period("1985Q1")) == date(1985, 4, 30)


@pytest.mark.parametrize(("optional", "day"), [("false", date(2018, 8, 31)), ("true", date(2019, 8, 31))])
def test_a_study_is_no_newer_than_the_components_it_needs(tmp_path, optional, day):
    (tmp_path / "gdp.csv").write_text(WORKBOOK)
    pd.read_csv(tmp_path / "gdp.csv").iloc[:, :4].rename(columns=lambda name: name.replace("GDP", "C")).to_csv(
        tmp_path / "c.csv", index=False
    )
    source = f'{{ name = "c", reader = "gdp-vintages", files = ["c.csv"], optional = {optional} }}'
    study = STUDY.replace("sources = [", f'components = [{{ series = "C" }}]\nsources = [{source}, ')
    assert knowledge_of(tmp_path, study).own_date() == day
