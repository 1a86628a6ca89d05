"""Indexes and arguments that name a time. Text is read as in files."""

import re
from datetime import date, datetime
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days
from bmidas_core.dates import DateRules, date_parts, read_periods
from bmidas_core.dates.midnights import UnclearTimesError
from bmidas_core.design.calendar import FIRST_YEAR, LAST_YEAR, MONTH_CODES, as_days, month_end, period_end
from bmidas_core.errors import InputError

CALENDAR_CODES = {"annual": "Y-DEC", "quarterly": "Q-DEC", "monthly": "M"}
_SPANS = {"Y": "annual", "Q": "quarterly", "M": "monthly"}
_NO_DAY = np.datetime64("NaT", "D")
_ROUNDING_IN_MONTHS = 0.07  # of a year written with two decimals
_PARTS = {"year": "year|yr|y", "quarter": "quarter|qtr|q", "month": "month|mon|m", "day": "day|d"}


class Stamps(NamedTuple):
    """An index's days, NaT where it has none. `periods` is pandas' code, such as Q-MAR, if it says what they end."""

    days: Days
    periods: str | None = None
    remarks: tuple[str, ...] = ()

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
        stamps = _from_timestamps(index, what)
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
    if (
        not pd.api.types.is_scalar(when)
        or pd.isna(when)
        or (isinstance(when, Real) and not FIRST_YEAR <= float(when) < 1e8)
    ):
        raise InputError(f'{argument} must be a date or a period, such as "2019-11-30" or "2019Q4", not {when!r:.60}')
    if isinstance(when, pd.Period):
        read_index(pd.PeriodIndex([when]), argument)
        return when.start_time.date(), when.end_time.date()
    if isinstance(when, datetime):
        when = when.date()
    days, code, _ = read_index(pd.Index([when], dtype=object), argument)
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
        return not re.fullmatch(r"\d*\.?\d*", cell.strip()) and date_parts(cell.strip()) is not None
    return isinstance(cell, date | pd.Period | np.datetime64)


def _periods_of(index: pd.DatetimeIndex) -> str | None:
    """Only a frequency that the index states can make it fiscal. Quarters' starts do not: FRED-QD's begin in March."""
    if ends := re.fullmatch(r"([QY])E(-[A-Z]{3})", index.freqstr or ""):
        return "".join(ends.groups())
    if isinstance(index.freq, pd.offsets.YearBegin) and index.freq.n == 1:
        return f"Y-{MONTH_CODES[index.freq.month - 2]}"
    return None


def _from_timestamps(index: pd.DatetimeIndex, what: str) -> Stamps:
    """The day on the index's own clock, unless its times are another zone's midnights."""
    local = index.tz_localize(None)
    if local.dropna().is_normalized:
        return Stamps(as_days(local), _periods_of(index))
    if index.tz is not None and (universal := index.tz_convert(None)).dropna().is_normalized:
        return Stamps(as_days(universal))
    if index.tz is None or local.equals(universal):
        found = _from_cells(local.strftime("%Y-%m-%d %H:%M:%S" + ("" if index.tz is None else "Z")), what)
        return found if found.remarks else found._replace(periods=_periods_of(index))
    return Stamps(as_days(local), _periods_of(index))


def _from_cells(index: pd.Index, what: str) -> Stamps:
    present = ~index.isna() & (index.astype(object) != "")
    cells, days = index[present].tolist(), np.full(len(index), _NO_DAY)
    if not cells:
        return Stamps(days)
    found = None
    if all(isinstance(cell, Real) for cell in cells):
        if min(cells) < FIRST_YEAR:
            raise InputError(
                f"{what} must be numbers indexed by dates or periods, but its index counts {cells[0]!r}, ...; "
                'use set_index("date"), or set_axis(pd.period_range(...))'
            )
        found = _from_fractions(np.array(cells, dtype=float))
    try:
        found = found or _from_texts(tuple(map(_text, cells)))
    except InputError as error:
        raise InputError(f"{what}{error}") from None
    days[present] = found.days
    return found._replace(days=days)


@lru_cache(maxsize=4)  # a frame's columns share their index
def _from_texts(texts: tuple[str, ...]) -> Stamps:
    if texts[0].lower().rstrip(":") == "transform":
        raise InputError(": its first row holds codes; pass frame.iloc[1:] with transforms=frame.iloc[0]")
    try:
        try:
            found = read_periods(texts, DateRules(), lambda row: "")
        except UnclearTimesError:
            found = read_periods(texts, DateRules(time_zone="UTC"), lambda row: "")
    except InputError as error:
        raise InputError(
            f"{_cause(str(error))}; write dates as 2019-11-30, or convert them to timestamps or periods"
        ) from None
    spans = set(found.spans)
    if not spans <= {"", "monthly", "quarterly"} and spans != {"annual"}:
        row = next(row for row, span in enumerate(found.spans) if span not in ("", "monthly", "quarterly"))
        raise InputError(
            f": {texts[row]!r} is {found.spans[row]}; keep only rows of one frequency, from daily to annual"
        )
    span = spans.pop() if len(spans) == 1 else ""
    remarks = tuple(_cause(remark).removeprefix(": ") for remark in found.remarks)
    return Stamps(period_end(found.dates, span), CALENDAR_CODES.get(span), remarks)


def _cause(message: str) -> str:
    """Without the remedy, which names a setting of files."""
    return message.partition("; set ")[0]


def _text(cell: Any) -> str:
    if isinstance(cell, pd.Period):
        cell = cell.end_time
    if isinstance(cell, date):
        return f"{cell.year:04}-{cell.month:02}-{cell.day:02}"
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def _from_fractions(years: np.ndarray) -> Stamps | None:
    """Years with fractions, as R's time() gives them: 2019.25 is the second quarter."""
    months = np.round((years.clip(max=LAST_YEAR + 1) - 1970) * 12).astype(np.int64)
    if not (years % 1).any() or np.abs((years - 1970) * 12 - months).max() > _ROUNDING_IN_MONTHS:
        return None
    return Stamps(month_end(months), "M") if (months % 3).any() else Stamps(month_end(months + 2), "Q-DEC")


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
