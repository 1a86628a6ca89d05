"""Indexes and arguments that name a time. Text is read as in files."""

import re
from datetime import date
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days
from bmidas_core.dates import date_parts, parse_dates
from bmidas_core.design.calendar import FIRST_YEAR, LAST_YEAR, as_days, month_end, period_end
from bmidas_core.errors import InputError

_SPANS = {"Y": "annual", "Q": "quarterly", "M": "monthly"}
_NO_DAY = np.datetime64("NaT", "D")
# Midnight east of Greenwich is this hour or later of the day before, in UTC.
_EARLIEST_EASTERN_MIDNIGHT = 10
_PARTS = {"year": "year|yr|y", "quarter": "quarter|qtr|q", "month": "month|mon|m", "day": "day|d"}


class Stamps(NamedTuple):
    """An index's days, NaT where it has none. `periods` is pandas' code, such as Q-MAR, if it says what they end."""

    days: Days
    periods: str | None = None

    @property
    def span(self) -> str | None:
        return _SPANS[self.periods[0]] if self.periods else None


def read_index(index: pd.Index, what: str) -> Stamps:
    if isinstance(index, pd.MultiIndex):
        return read_index(_one_level(index, what), what)
    if isinstance(index, pd.CategoricalIndex | pd.IntervalIndex) or isinstance(index.dtype, pd.ArrowDtype):
        index = index.astype(object)
    if index.dtype == object:
        index = pd.Index(index.tolist(), tupleize_cols=False)
    if isinstance(index, pd.PeriodIndex):
        code = index.freqstr
        stamps = Stamps(as_days(index.to_timestamp(how="end")), code if code.split("-")[0] in _SPANS else None)
    elif isinstance(index, pd.DatetimeIndex):
        ends = re.fullmatch(r"([QY])E(-[A-Z]{3})", index.freqstr or "")
        stamps = Stamps(_local_days(index, what), "".join(ends.groups()) if ends else None)
    else:
        stamps = _from_cells(index, what)
    years = stamps.days[~np.isnat(stamps.days)].astype("datetime64[Y]").astype(int) + 1970
    if len(outside := years[(years < FIRST_YEAR) | (years > LAST_YEAR)]):
        raise InputError(f"{what} has a date in the year {outside[0]}; dates go from {FIRST_YEAR} to {LAST_YEAR}")
    return stamps


def holds_times(values: pd.Index | pd.Series) -> bool:
    """Whether these are dates, periods or text spelt like them. Bare numbers could be anything."""
    cells = values.dropna()[:20].tolist() if isinstance(values, pd.Index) else values.dropna().head(20).tolist()
    return bool(cells) and all(map(_is_time, cells))


def time_part(label: Any) -> str | None:
    """Which part of a date a column or index level holds, by its name."""
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, str(label).lower())), None)


def last_day_named(when: Any, argument: str, periods: str | None = None) -> date:
    """A day, or the last day of a period. Quarters in text are those of `periods`, which may be fiscal."""
    return _days_named(when, argument, periods)[1]


def period_named(when: Any, argument: str, periods: str, *, last: bool = False) -> pd.Period:
    """The first, or `last`, of the target's periods that `when` touches."""
    return pd.Period(_days_named(when, argument, periods)[last], periods)


def _days_named(when: Any, argument: str, periods: str | None) -> tuple[date, date]:
    if not pd.api.types.is_scalar(when) or pd.isna(when):
        raise InputError(f'{argument} must be a date or a period, such as "2019-11-30" or "2019Q4", not {when!r:.60}')
    if isinstance(when, pd.Period):
        read_index(pd.PeriodIndex([when]), argument)
        return when.start_time.date(), when.end_time.date()
    days, code = read_index(pd.Index([when], dtype=object), argument)
    if np.isnat(days[0]):
        raise InputError(f'{argument} is empty; give a date or a period, such as "2019-11-30" or "2019Q4"')
    if code is None:
        return days[0].item(), days[0].item()
    period = pd.Period(days[0].item(), code)
    if periods and periods[0] == code[0]:
        period = pd.Period(str(period), periods)
    return period.start_time.date(), period.end_time.date()


def _is_time(cell: Any) -> bool:
    if isinstance(cell, str):
        return not re.fullmatch(r"[-+\d.]*", cell.strip().replace("-", "?", 1)) and date_parts(cell.strip()) is not None
    return isinstance(cell, date | pd.Period | np.datetime64)


def _local_days(index: pd.DatetimeIndex, what: str) -> Days:
    """The day on the index's own clock, unless it was converted from midnight UTC."""
    if index.tz is None:
        return as_days(index)
    local, universal = index.tz_localize(None), index.tz_convert(None)
    if local.dropna().is_normalized:
        return as_days(local)
    if universal.dropna().is_normalized:
        return as_days(universal)
    late = local.is_month_end & (local.hour >= _EARLIEST_EASTERN_MIDNIGHT) & (local.minute % 15 == 0)
    if local.equals(universal) and late.all():
        raise InputError(
            f"{what}: {index[0]} could end one month or, in another time zone, start the next; "
            "use tz_convert to the zone of the data, or give periods"
        )
    return as_days(local)


def _from_cells(index: pd.Index, what: str) -> Stamps:
    present = ~index.isna() & (index.astype(object) != "")
    cells, days = index[present].tolist(), np.full(len(index), _NO_DAY)
    if not cells:
        return Stamps(days)
    if all(isinstance(cell, Real) for cell in cells):
        numbers = np.array(cells, dtype=float)
        if numbers.min() >= FIRST_YEAR and numbers.max() < LAST_YEAR + 1:
            days[present], code = _from_years(numbers, what)
            return Stamps(days, code)
        if numbers.min() < FIRST_YEAR:
            raise InputError(
                f"{what} must be numbers indexed by dates or periods, but its index counts {cells[0]!r}, ...; "
                'use set_index("date"), or set_axis(pd.period_range(...))'
            )
    texts = [_text(cell) for cell in cells]
    if all(re.fullmatch(r"\d{4}", text) for text in texts):
        return read_index(pd.Index(map(float, texts)), what) if present.all() else Stamps(days)
    try:
        found = parse_dates(texts, None, lambda row: what)
    except InputError as error:
        # Files have a setting for the order of day and month, where pandas has an argument.
        cause = str(error).partition("; set date_order")[0]
        raise InputError(f"{cause}; write dates as 2019-11-30, or convert them with pd.to_datetime") from None
    spans = {parts.span for parts in map(date_parts, texts) if parts}
    span = spans.pop() if len(spans) == 1 else ""
    days[present] = period_end(found, span)
    return Stamps(days, {"annual": "Y-DEC", "quarterly": "Q-DEC", "monthly": "M"}.get(span))


def _text(cell: Any) -> str:
    if isinstance(cell, pd.Period):
        cell = cell.end_time
    if isinstance(cell, date):
        return f"{cell.year:04}-{cell.month:02}-{cell.day:02}"
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def _from_years(years: np.ndarray, what: str) -> tuple[Days, str]:
    """Whole years, or years with fractions as R's time() gives them."""
    months = np.round((years - 1970) * 12).astype(np.int64)
    if np.abs((years - 1970) * 12 - months).max() > 0.07:
        example = years[np.abs((years - 1970) * 12 - months).argmax()]
        raise InputError(f"{what}: {example:g} is not a date; write a quarter as 2019Q4 or a month as 2019-11")
    step, code = next(pair for pair in ((12, "Y-DEC"), (3, "Q-DEC"), (1, "M")) if not (months % pair[0]).any())
    return month_end(months + step - 1), code


def _one_level(index: pd.MultiIndex, what: str) -> pd.Index:
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    if len(timed := [level for level in levels if holds_times(level)]) == 1:
        return timed[0]
    parts = {time_part(level.name): level for level in levels}
    if "year" not in parts and len(levels) == 2 and levels[1].dtype.kind in "iu":
        # As groupby([index.year, index.quarter]) gives them, with no names or the index's own.
        parts = {"year": levels[0], "quarter" if levels[1].max() == 4 else "month": levels[1]}
    if not timed and "year" in parts and ("quarter" in parts or "month" in parts):
        used = ["year", "month", "day"] if "month" in parts else ["year", "quarter"]
        columns = [[_text(cell).upper().lstrip("QM") for cell in parts[part]] for part in used if part in parts]
        return pd.Index([("-" if "month" in parts else "Q").join(row) for row in zip(*columns, strict=True)])
    raise InputError(f"{what} must have one level of dates in its index, and has {len(timed)}; use droplevel or xs")
