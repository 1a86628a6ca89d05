"""Dates as people write them."""

import re
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bmidas_core.arrays import Days
from bmidas_core.design.calendar import FIRST_YEAR, LAST_YEAR
from bmidas_core.errors import InputError

# English, German, French and Spanish, by the first letters of the name.
_MONTH_NAMES = (
    "jan jän ene|feb fév fev|mar mär mrz|apr avr abr|may mai|jun juin|jul juil|aug aoû aou ago|"
    "sep|oct okt|nov|dec dez déc dic"
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES.split("|"), 1) for name in names.split()}
_TIME = re.compile(r"(?:t|,? +)\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[+-]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +")
_GAP, _NAME, _YEAR = r"[-/.:, ]+", r"(?P<name>[^\W\d_]{3,10})", r"'?(?P<year>\d{4}|\d\d)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_FORMS = [
    re.compile(form)
    for form in (
        rf"(?P<year>\d{{4}}){_GAP}(?P<month>\d\d?){_GAP}(?P<day>\d\d?)\.?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)?(?:\.0)?",
        r"(?P<either>\d\d?)(?P<gap>[-/.]) ?(?P<other>\d\d?)(?P=gap) ?(?P<year>\d{4}|\d\d)",
        r"(?P<year>\d{4})[-/.:_ ]*[qtk]0?(?P<quarter>[1-4])",
        rf"[qtk](?P<quarter>[1-4])[-/.:_ ]*{_YEAR}",
        rf"(?P<quarter>[1-4])[qt][-/ ]?{_YEAR}",
        r"(?P<year>\d{4})(?:[-/: ]|[-: ]?m)(?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/.](?P<year>\d{4})",
        r"(?P<year>\d{4})-?w(?P<week>\d\d)",
        rf"{_NAME}[-/.,' ]*{_YEAR}",
        rf"(?P<year>\d{{4}}){_GAP}{_NAME}(?:{_GAP}{_DAY})?",
        rf"{_DAY}[-/. ]*{_NAME}[-/., ]*{_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}{_GAP}{_YEAR}",
        r"(?P<serial>\d{5})(?:[.,]\d+)?",
    )
]
_EXCEL_EPOCH = date(1899, 12, 30)


class Parts(NamedTuple):
    """`span` is the frequency that the spelling implies. With `either_order`, month and day may be swapped."""

    year: int
    month: int
    day: int
    span: str = ""
    either_order: bool = False


@lru_cache(maxsize=100_000)
def date_parts(cell: str) -> Parts | None:
    """What a cell says if it is spelt like a date, whether or not that date exists."""
    if not 4 <= len(cell) <= 45:
        return None
    text = _WEEKDAY.sub("", _TIME.sub("", " ".join(cell.lower().lstrip("'").split())))
    found = next((match.groupdict() for form in _FORMS if (match := form.fullmatch(text))), None)
    if found is None:
        return None
    name = found.pop("name", None)
    parts = {key: int(value) for key, value in found.items() if value and key != "gap"}
    if name:
        parts["month"] = _MONTHS.get(name[:4]) or _MONTHS.get(name[:3], 0)
        if not parts["month"]:
            return None
    if "serial" in parts:
        return Parts(*(_EXCEL_EPOCH + timedelta(parts["serial"])).timetuple()[:3])
    year = parts["year"]
    if len(found["year"]) == 4 and not FIRST_YEAR <= year <= LAST_YEAR:
        return None
    if "week" in parts:
        sunday = date.fromisocalendar(year, 1, 7) + timedelta(weeks=parts["week"] - 1)
        return Parts(*sunday.timetuple()[:3]) if 1 <= parts["week"] <= 53 else None
    if "quarter" in parts:
        return Parts(year, 3 * parts["quarter"], 1, "quarterly")
    if "either" in parts:
        return Parts(year, parts["either"], parts["other"], either_order=True)
    return Parts(year, parts["month"], parts.get("day", 1), "" if "day" in parts else "monthly")


def parse_dates(cells: Sequence[str], order: str | None, place: Callable[[int], str]) -> Days:
    """One column of dates. Day or month first is decided for the whole column, or refused."""
    parts = []
    for row, cell in enumerate(cells):
        if (found := date_parts(cell)) is None:
            raise InputError(f"{place(row)}: {cell[:40]!r} is not a date" if cell else f"{place(row)}: no date")
        parts.append(found)
    years, months, days = (np.array([found[field] for found in parts]) for field in range(3))
    years, unsure = _full_years(years), np.array([found.either_order for found in parts])
    readings = {"mdy": _calendar(years, months, days)}
    if unsure.any():
        readings["dmy"] = _calendar(years, np.where(unsure, days, months), np.where(unsure, months, days))
        readings = {order: readings[order]} if order else readings
    possible = [dates for dates in readings.values() if not np.isnat(dates).any()]
    if not possible:
        row = int(np.isnat(min(readings.values(), key=lambda dates: np.isnat(dates).sum())).argmax())
        how = " in the column's order of day and month" if unsure[row] else ""
        raise InputError(f"{place(row)}: {cells[row]!r} is not a date that exists{how}")
    if len(possible) == 1 or (possible[0] == possible[1]).all():
        return possible[0]
    # 1/2/2020, 1/3/2020, ... read the wrong way round are twelve days of each January.
    even, uneven = sorted(possible, key=_unevenness)
    if _unevenness(uneven) > 5 * _unevenness(even):
        return even
    row = int((even != uneven).argmax())
    raise InputError(
        f'{place(row)}: {cells[row]!r} could be day first or month first; set date_order to "dmy" or "mdy"'
    )


def _full_years(years: np.ndarray) -> np.ndarray:
    """Two-digit years are the latest that are not far in the future, or follow their neighbours."""
    latest = date.today().year + 3
    full = np.where(years < 100, latest - (latest - years) % 100, years)
    steps = (np.diff(full) + 50) % 100 - 50
    if (years < 100).all() and ((steps == 0) | (steps == 1)).all():
        return full[-1] - np.append(np.cumsum(steps[::-1])[::-1], 0)
    if (years < 100).all() and ((steps == 0) | (steps == -1)).all():
        return full[0] + np.append(0, np.cumsum(steps))
    return full


def _calendar(years: np.ndarray, months: np.ndarray, days: np.ndarray) -> Days:
    first = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = first.astype("datetime64[D]") + (days - 1).astype("timedelta64[D]")
    exists = (months >= 1) & (months <= 12) & (dates.astype("datetime64[M]") == first)
    return np.where(exists, dates, np.datetime64("NaT", "D"))


def _unevenness(dates: Days) -> float:
    gaps = np.diff(np.unique(dates)).astype(float)
    return float(gaps.max() / np.quantile(gaps, 0.5, method="lower")) if len(gaps) else 1.0
