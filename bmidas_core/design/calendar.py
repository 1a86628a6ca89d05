"""Frequencies and date arithmetic. A monthly, quarterly or annual value belongs to its period's last day."""

import re
from datetime import date
from typing import Any, Literal

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Ints
from bmidas_core.errors import InputError

Frequency = Literal["annual", "quarterly", "monthly", "weekly", "business-daily", "daily"]

PER_YEAR: dict[str, int] = {
    "annual": 1,
    "quarterly": 4,
    "monthly": 12,
    "weekly": 52,
    "business-daily": 252,
    "daily": 365,
}
MONTHS_IN: dict[str, int] = {"annual": 12, "quarterly": 3, "monthly": 1}
MONTH_CODES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_PERIOD_CODES = {"annual": "Y", "quarterly": "Q"}

FIRST_YEAR, LAST_YEAR = 1700, 2199

# NumPy's calendar arithmetic is slow enough to show in a backtest; a table is not.
_FIRST_MONTH = (FIRST_YEAR - 20 - 1970) * 12
ONE_DAY = np.timedelta64(1, "D")
_NEXT_MONTHS = np.arange(f"{FIRST_YEAR - 20}-02", f"{LAST_YEAR + 20}-01", dtype="datetime64[M]")
_MONTH_ENDS = _NEXT_MONTHS.astype("datetime64[D]") - ONE_DAY


def as_days(dates: Any) -> Days:
    return np.asarray(dates).astype("datetime64[D]")


def month_number(dates: Any) -> Ints:
    """Months since January 1970."""
    return as_days(dates).astype("datetime64[M]").astype(np.int64)


def month_end(months: Any) -> Days:
    return _MONTH_ENDS[np.asarray(months) - _FIRST_MONTH]


def period_end(dates: Any, frequency: str) -> Days:
    """Move each date to the end of its month, quarter or year; other frequencies keep their dates."""
    if frequency not in MONTHS_IN:
        return as_days(dates)
    step = MONTHS_IN[frequency]
    return month_end(month_number(dates) // step * step + step - 1)


def period_of(day: Any, frequency: str, labels: str = "") -> pd.Period:
    return pd.Period(pd.Timestamp(day), labels or _PERIOD_CODES.get(frequency, "M"))


def periods_ending(dates: Days, frequency: str) -> pd.PeriodIndex:
    """The periods that end on these days, which may be fiscal. Quarters that end alike are one calendar."""
    months = month_number(dates)
    last = int(months[-1]) % 12 if len(months) else 11
    codes = {"annual": f"Y-{MONTH_CODES[last]}", "quarterly": ("Q-JAN", "Q-FEB", "Q-DEC")[last % 3]}
    return pd.PeriodIndex.from_ordinals(months, freq="M").asfreq(codes.get(frequency, "M"))


def _last_day_of(month: int) -> date:
    return _MONTH_ENDS[month - _FIRST_MONTH].item()


def end_of_month(day: Any, months_later: int = 0) -> date:
    return _last_day_of(int(month_number(day)) + months_later)


def last_day(period: pd.Period) -> date:
    return _last_day_of(last_month(period))


def last_month(period: pd.Period) -> int:
    return int(period.asfreq("M", "end").ordinal)


def parse_period(text: str) -> pd.Period:
    """A year (2020), a quarter (2020Q1) or a month (2020-01, 2020M01)."""
    found = re.fullmatch(r"(1[7-9]\d\d|2[01]\d\d)(?:[-:]?Q([1-4])|[-M](0?[1-9]|1[0-2]))?", text.strip().upper())
    if not found:
        raise InputError(f"{text!r} is not a period: write a quarter as 2020Q1, a month as 2020-01 or a year as 2020")
    year, quarter, month = found.groups()
    if quarter:
        return pd.Period(f"{year}Q{quarter}", "Q")
    if month:
        return pd.Period(f"{year}-{int(month):02}", "M")
    return pd.Period(year, "Y")


def days_of(when: Any) -> tuple[date, date]:
    """The first and last day of a period or a date, given as an object or as text (2020Q2, 2020-04, 2020-04-15)."""
    if isinstance(when, pd.Period):
        return when.start_time.date(), when.end_time.date()
    if isinstance(when, date | np.datetime64) and not pd.isna(when):
        # As text, which also drops the time and the zone of a timestamp.
        day = date.fromisoformat(str(when if isinstance(when, date) else as_days(when))[:10])
        return day, day
    text = str(when).strip()
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return days_of(parse_period(text))
    try:
        return days_of(date.fromisoformat(text))
    except ValueError as error:
        raise InputError(f"{text!r} is not a date: {error}") from None


def period_range(text: str) -> tuple[date, date]:
    """The first and last day of a period (2020Q2) or a range of them (2020Q1:2021Q2)."""
    first, _, last = text.partition(":")
    days = days_of(first)[0], days_of(last or first)[1]
    if days[0] > days[1]:
        raise InputError(f"the range {text} ends before it starts")
    return days


def cutoff(target: pd.Period, horizon_months: int) -> date:
    """The last day whose data a forecast of `target` may use."""
    return _last_day_of(last_month(target) - horizon_months)


def horizon_at(target: pd.Period, as_of: date) -> int:
    """Whole months of the target still to come after the as-of month; negative for a backcast."""
    return last_month(target) - int(month_number(as_of))


def infer_frequency(dates: Any) -> Frequency:
    """The frequency of the distinct dates on which a series has values, from their usual spacing."""
    days = np.unique(as_days(dates))
    if len(days) < 2:
        raise InputError("one observation does not show a frequency")
    gaps = np.diff(days).astype(np.int64)
    # The lower quartile sees through holes and through early years sampled less often.
    usual = np.quantile(gaps, 0.25, method="lower")
    if usual <= 4:
        return "daily" if np.mean(~np.is_busday(days)) > 0.22 else "business-daily"
    if 6 <= usual <= 8:
        return "weekly"
    if 26 <= usual <= 35:
        return "monthly"
    if 85 <= usual <= 95:
        return "quarterly"
    if 360 <= usual <= 371:
        return "annual"
    raise InputError(f"observations are about {usual} days apart, not annual, quarterly, monthly, weekly or daily")
