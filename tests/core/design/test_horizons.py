from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmidas_core.design import schedule
from bmidas_core.design.horizons import forecast_points, in_order, parse_horizon, parse_horizons, point_on
from bmidas_core.errors import InputError

QUARTER, RELEASE = pd.Period("2019Q3"), date(2019, 10, 30)


def days_and_labels(horizons, target=QUARTER, release=RELEASE):
    return [
        (str(p.as_of), p.horizon, p.days_to_release) for p in forecast_points(target, release, parse_horizons(horizons))
    ]


def test_each_kind_of_horizon_has_its_day_and_label():
    assert days_and_labels(["3w", 0.33, "1m", "EVE", 0]) == [
        ("2019-10-29", "eve", 1),
        ("2019-09-30", "0", 30),
        ("2019-08-31", "1/3", 60),
        ("2019-10-11", "3w", 19),
    ]
    assert days_and_labels(["1/3"], pd.Period("2019-09")) == [("2019-08-31", "1m", 60)]
    assert days_and_labels(["2"], pd.Period("2018", "Y"), date(2019, 1, 1)) == [("2018-06-30", "6m", 185)]


def test_a_friday_eve_serves_two_labels_and_the_release_day_none():
    assert days_and_labels(["eve", "weekly"], release=date(2019, 10, 26))[::17] == [
        ("2019-10-25", "eve", 1),
        ("2019-10-25", "1w", 1),
    ]
    assert days_and_labels(["weekly"], release=date(2019, 10, 25))[-1] == ("2019-10-18", "1w", 7)


@given(st.integers(0, 200), st.integers(1, 120))
def test_weekly_is_every_friday_before_the_release_and_each_label_names_its_day(later, lag):
    target = pd.Period("1990Q1") + later
    release = (target.end_time + pd.Timedelta(days=lag)).date()
    points = forecast_points(target, release, parse_horizons(["weekly"]))
    expected = [day.date() for day in pd.date_range(target.start_time, release, freq="W-FRI") if day.date() < release]
    assert [point.as_of for point in points] == expected
    assert [point.horizon for point in points] == [f"{weeks}w" for weeks in range(len(points), 0, -1)]
    assert all(parse_horizon(point.horizon).points(target, release) == [point] for point in points)


@pytest.mark.parametrize("text", ["", "1/4", "-1", "9", "25m", "0w", "105w", "1/0", "1e999999999", "nan", "daily"])
def test_other_text_is_refused(text):
    with pytest.raises(InputError, match=r"is not a horizon.*eve or weekly"):
        parse_horizon(text)


def test_any_day_gets_the_label_that_it_is_most_like():
    days = [date(2019, 8, 31), date(2019, 10, 10), date(2019, 10, 29), date(2019, 10, 31), date(2019, 11, 2)]
    assert [point_on(day, QUARTER, RELEASE).horizon for day in days] == ["1/3", "3w", "eve", "-1/3", "overdue"]
    assert in_order(["10w", "1", "2w", "2/3", "eve", "0"]) == ["eve", "0", "2/3", "1", "2w", "10w"]


def test_a_weekly_path_has_the_fridays_the_published_days_and_today():
    days = schedule.weekly_path_days(
        QUARTER, date(2019, 7, 23), date(2019, 7, 8), [date(2019, 6, 3), date(2019, 7, 16)]
    )
    assert days == [date(2019, 7, day) for day in (5, 8, 12, 16, 19, 23)]


def test_a_year_is_not_overdue_as_soon_as_a_quarter_is():
    today = date(2020, 6, 1)
    assert list(map(str, schedule.nowcast_targets("x", pd.Period("2017", "Y"), today, "annual", 0))) == [
        "2018",
        "2019",
        "2020",
    ]
    with pytest.raises(InputError, match="x ends in 2017Q4"):
        schedule.nowcast_targets("x", pd.Period("2017Q4"), today, "quarterly", 0)
