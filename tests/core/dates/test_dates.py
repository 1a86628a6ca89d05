from datetime import date

import pandas as pd
import pytest
from babel.dates import format_date
from hypothesis import given
from hypothesis import strategies as st

from bmidas_core.dates import DateRules, date_parts, parse_dates, read_periods
from bmidas_core.errors import InputError

CODES = {"annual": "Y", "quarterly": "Q", "monthly": "M", "": "D"}


def periods(text, **rules):
    found = read_periods(text.split("|"), DateRules(**rules), str)
    pairs = zip(found.dates, found.spans, strict=True)
    return " ".join(str(pd.Period(day, CODES[span])) if span in CODES else span for day, span in pairs)


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("2021|2021M13|2021年|2021 [YR2021]|2021JJ00|2021-A1", "2021 " * 6),
        ("2021-T2|2021KW02|2. Quartal 2021|2e trimestre 2021|II кв. 2021|2021TII|2021 2/4", "2021Q2 " * 7),
        ("2021年第二季度|2021年4-6月期|2021년 2분기|Apr-Jun 2021|2nd quarter 2021", "2021Q2 " * 5),
        ("令和元年5月|民國108年5月|2019년 5월|พ.ค. 2562|Tháng 5 2019|2019MM05", "2019-05 " * 6),
        ("2021 Jan r|Feb 2021 (p)|2021-03*|2021-04¹", "2021-01 2021-02 2021-03 2021-04"),
        ("marraskuu 2021|joulukuu 2021", "2021-11 2021-12"),
        ("listopad 2021|prosinec 2021", "2021-11 2021-12"),
        ("listopad 2021|studeni 2021", "2021-10 2021-11"),
        ("2020 IV|2021 I", "2020Q4 2021Q1"),
        ("2020 IV|2020 V", "2020-04 2020-05"),
        ("2020-3|2020-4|2021-1|2021-2", "2020Q3 2020Q4 2021Q1 2021Q2"),
        ("2020-01|2020-02|2020-03|2020-04", "2020-01 2020-02 2020-03 2020-04"),
        ("20203|20204|20211|20212|20213", "2020Q3 2020Q4 2021Q1 2021Q2 2021Q3"),
        ("2020.09|2020.1|2020.11", "2020-09 2020-10 2020-11"),
        ("2010-11|2011-12|2012-13", "2011 2012 2013"),
        ("Jan-Feb 2021|Mar 2021", "2021-02 2021-03"),
        ("2021年1-2月|2021年1-3月|2021年1-4月", "2021-02 2021-03 2021-04"),
        ("Feb 2021|Jan-Feb 2021|Apr 2021|Jan-Apr 2021", "2021-02 year-to-date 2021-04 year-to-date"),
        ("Oct-Dec 2020|Nov-Jan 2021|Dec-Feb 2021", "2020-12 2021-01 2021-02"),
        ("2021-S1|H2 2021|2020W99", "half-yearly half-yearly unknown-week"),
        ("2021-06-30T23:00:00Z|2021-12-01T00:00:00Z", "2021-07-01 2021-12-01"),
        ("2021-10-31T23:59:59Z|2021-11-30T23:59:59Z", "2021-10-31 2021-11-30"),
        ("2021-10-31T23:00:00+01:00|2021-11-30T23:00:00+01:00", "2021-10-31 2021-11-30"),
        ("2021-11-04T21:00:00Z|2021-11-05T21:00:00Z", "2021-11-04 2021-11-05"),
        ("2021-11-04T23:00:00Z|2021-11-07T23:00:00Z", "2021-11-05 2021-11-08"),
    ],
)
def test_columns(text, right):
    assert periods(text) == right.strip()


@given(
    st.sampled_from(
        ["de", "fr", "es", "pt", "it", "nl", "sv", "fi", "pl", "cs", "hr", "hu", "ru", "el", "tr", "id", "ar"]
    ),
    st.sampled_from(["LLLL y", "MMM y", "y MMMM", "d MMMM y", "d MMM y"]),
    st.integers(1900, 2100),
)
def test_a_year_of_months_in_any_language(language, pattern, year):
    days = [date(year, month, 1) for month in range(1, 13)]
    assert parse_dates([format_date(day, pattern, locale=language) for day in days], None, str).tolist() == days


@given(st.integers(2, 12), st.integers(1950, 2090), st.integers(1, 4))
def test_fiscal_quarters_end_where_pandas_says(start, year, quarter):
    right = pd.Period(f"{year + 1}Q{quarter}", f"Q-{date(2000, start - 1, 1):%b}".upper()).end_time
    spellings = {
        f"{year}-{(year + 1) % 100:02} Q{quarter}": None,
        f"Q{quarter} FY{year + 1}": "end",
        f"FY{year}Q{quarter}": "start",
    }
    for cell, named_for in spellings.items():
        (found,) = read_periods([cell], DateRules(None, start, named_for), str).dates.tolist()
        assert (found.year, found.month) == (right.year, right.month)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("listopad 2021", "another language"),
        ("2020 Dec|2020 Jan|2020 Feb|2020 Mar|2021 Apr", "fiscal_year_start"),
        ("Oct-Dec 2020|Nov-Jan 2020|Dec-Feb 2020", "a year apart"),
        ("Jan-28|Jan-29|Jan-30|Jan-31|Feb-01|Feb-02", "without a year"),
        ("2021-01|2021", "not a date like the others"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse_dates(text.split("|"), None, str)


@pytest.mark.parametrize("cell", ["Market 2021", "Source 2020", "2015=100", "SET50", "1950.123", "2010-2015"])
def test_what_is_no_date(cell):
    assert date_parts(cell) is None
