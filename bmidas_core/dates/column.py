"""A column of cells as dates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from bmidas_core.arrays import Days
from bmidas_core.dates.doubts import (
    Spellings,
    check_short_years,
    settle_fiscal_years,
    settle_language,
    settle_numbers,
    settle_ranges,
)
from bmidas_core.dates.midnights import UnclearTimesError, local_days
from bmidas_core.dates.parts import Doubt, Parts
from bmidas_core.dates.spelling import date_parts
from bmidas_core.errors import InputError


@dataclass(frozen=True)
class DateRules:
    """The settings that settle what a column of dates leaves open."""

    date_order: str | None = None
    fiscal_year_start: int | None = None
    fiscal_year_named_for: str | None = None
    time_zone: str | None = None
    frequency: str | None = None


@dataclass(frozen=True, eq=False)
class Periods:
    """A day in each row's period, and the span that its spelling implies: empty for a plain day."""

    dates: Days
    spans: np.ndarray
    remarks: tuple[str, ...] = ()


def read_periods(cells: Sequence[str], rules: DateRules, place: Callable[[int], str]) -> Periods:
    """One column, in which years, quarters and months may be mixed."""
    column = Spellings({}, lambda cell: place(list(cells).index(cell)), [])
    for cell in dict.fromkeys(cells):
        if (found := date_parts(cell)) is None:
            raise InputError(f"{column.place(cell)}: " + (f"{cell[:40]!r} is not a date" if cell else "no date"))
        column.parts[cell] = found
    if any(found.span or found.name or found.doubt is Doubt.SERIAL for found in column.parts.values()):
        settle_language(column)
        check_short_years(column)
        settle_numbers(column, rules.frequency)
        settle_ranges(column)
        settle_fiscal_years(column, rules.fiscal_year_start, rules.fiscal_year_named_for)
    parts = [column.parts[cell] for cell in cells]
    dates = _days(cells, parts, rules.date_order, place)
    dates = local_days(cells, dates, rules.time_zone, place, column.remarks)
    return Periods(dates, np.array([found.span for found in parts], dtype=object), tuple(column.remarks))


def parse_dates(cells: Sequence[str], order: str | None, place: Callable[[int], str]) -> Days:
    """One column of dates. Day or month first is decided for the whole column, or refused."""
    try:
        periods = read_periods(cells, DateRules(order), place)
    except UnclearTimesError:
        periods = read_periods(cells, DateRules(order, time_zone="UTC"), place)
    longer = ~np.isin(periods.spans, ["", "monthly", "quarterly"])
    if longer.any() and len(set(periods.spans)) > 1:
        row = int(longer.argmax())
        raise InputError(f"{place(row)}: {cells[row]!r} is not a date like the others, but {periods.spans[row]}")
    return periods.dates


def _days(cells: Sequence[str], parts: list[Parts], order: str | None, place: Callable[[int], str]) -> Days:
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
