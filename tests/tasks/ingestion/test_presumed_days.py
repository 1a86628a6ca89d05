"""Vintages that name only the quarter that they cover are dated by the study's release days or lags."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from bmidas_core.errors import InputError
from knowing import knowledge_of

QUARTERS = pd.period_range("2018Q1", "2021Q4", freq="Q")
STUDY = """
target = {{ series = "gdp", transform = "level", outcome = "first" }}
series.gdp.lag_days = {lag}
[[sources]]
name = "office"
{more}
"""


def triangle():
    """A quarter's first estimate is its number, and every later one a half more."""
    columns = {}
    for last in range(8, len(QUARTERS)):
        revised = pd.Series(np.arange(last + 1) + 0.5, QUARTERS[: last + 1])
        columns[f"{QUARTERS[last]} first"] = revised.mask(revised.index == QUARTERS[last], last)
        columns[f"{QUARTERS[last]} final"] = revised
    return pd.DataFrame(columns).to_csv()


def knowledge(folder, lag=40, more='files = ["gdp.csv"]'):
    (folder / "gdp.csv").write_text(triangle())
    return knowledge_of(folder, STUDY.format(lag=lag, more=more))


def newest(known, day):
    panel, kind = known.panel(date.fromisoformat(day))
    return panel.target.values[-1], kind


def test_the_lag_dates_them_and_a_new_lag_dates_them_anew(tmp_path):
    known = knowledge(tmp_path)
    days = ["2020-08-07", "2020-08-08", "2020-08-09", "2020-11-07", "2020-11-08", "2020-11-09"]
    assert [newest(known, day) for day in days] == [(v, "pseudo real time") for v in (8, 8.5, 9, 9, 9.5, 10)]
    assert known.outcomes()["first"].dropna().tolist() == list(range(8, 16))
    later = knowledge(tmp_path, lag=60)
    assert [newest(later, day)[0] for day in ("2020-08-09", "2020-08-28", "2020-08-29")] == [8, 8.5, 9]


def test_true_release_days_make_them_real_time(tmp_path):
    (tmp_path / "days.csv").write_text(
        "period,first release date,second release date\n"
        "2020Q1,2020-05-13,\n2020Q2,2020-08-12,2020-09-30\n2020Q3,2020-11-12,\n"
    )
    known = knowledge(tmp_path, more='files = ["gdp.csv"]\nrelease_days = "days.csv"')
    days = ["2020-08-10", "2020-08-11", "2020-08-12", "2020-09-29", "2020-09-30"]
    assert [newest(known, day) for day in days] == [(v, "real time") for v in (8, 8.5, 9, 9, 9.5)]
    assert newest(known, "2021-02-09") == (11, "pseudo real time")


def test_a_download_is_dated_and_labelled_alike(tmp_path, publisher):
    publisher.routes["/gdp.csv"] = triangle().encode()
    for lag, value in ((40, 9), (60, 8)):
        known = knowledge(tmp_path, lag, f'urls = ["{publisher.url}/gdp.csv"]')
        assert newest(known, "2020-08-09") == (value, "pseudo real time")


def test_a_missing_series_names_the_sheet_that_was_not_read(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.Series(1.0, QUARTERS.astype(str), name="jobs").to_excel(book, sheet_name="Jobs")
        pd.Series([*[1.0] * 8, *["///"] * 8], QUARTERS.astype(str), name="gdp").to_excel(book, sheet_name="Accounts")
    with pytest.raises(InputError, match=r"'gdp'.*sheet Accounts, row 10.*'///'"):
        knowledge(tmp_path, more='files = ["book.xlsx"]')
