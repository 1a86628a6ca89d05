"""From a table's columns to checked series: one frequency each, in order, dated at their periods' ends."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from bmidas_core.arrays import Days, Floats, Ints
from bmidas_core.design.calendar import period_end
from bmidas_core.errors import InputError
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import SeriesInfo
from bmidas_tasks.sources.columns import Column, Table
from bmidas_tasks.sources.frequencies import Choice, choose_frequency, repeats_each_quarter
from bmidas_tasks.sources.vintages import Changes, with_withdrawals

_SENTINELS = (-99.99, -999.0, -9999.0, -99999.0)
_NAMES_SHOWN = 5


@dataclass(frozen=True, eq=False)
class Series:
    """`changes` is set where the table says when each value came out."""

    name: str
    dates: Days
    values: Floats
    info: SeriesInfo
    changes: Changes | None = None


def read_series(table: Table, options: ReadOptions, remarks: list[str]) -> Iterator[Series]:
    noted: dict[str, list[str]] = defaultdict(list)
    choices: dict[tuple[bytes, bool], Choice] = {}

    def choose(rows: Ints, turns: bool) -> Choice:
        """Once for all the series that have values in the same rows, as most in a wide table do."""
        key, dates = (rows.tobytes(), turns), table.periods.dates
        if key not in choices:
            choices[key] = choose_frequency(dates[rows], table.periods.spans[rows], dates, options.frequency, turns)
        return choices[key]

    for column in table.columns:
        notes: list[str] = []
        if series := _series(table, column, choose, notes):
            yield series
        for note in notes:
            noted[note].append(column.name)
    for note, names in noted.items():
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        listed = "; ".join(name[:60] for name in names[:_NAMES_SHOWN])
        remarks.append(f"{table.layout.sheet.name}: {'each of ' if len(names) > 1 else ''}{listed}{more} {note}")


def _series(table: Table, column: Column, choose: Callable[[Ints, bool], Choice], notes: list[str]) -> Series | None:
    values = _without_sentinel(column.values, notes)
    if np.isnan(values).all():
        notes.append("has no values and was not read")
        return None
    # In a table of vintages, an empty value withdraws an earlier one.
    present = ~np.isnan(values) | (table.published is not None)
    rows, values = column.rows[present], values[present]
    try:
        # FRED-MD's codes are for one frequency throughout, so its sparse early years are holes.
        choice = choose(rows, column.transform is None)
    except InputError as error:
        notes.append(f"was not read: {error}")
        return None
    notes += [f"was {choice.remark}"] if choice.remark else []
    rows, values = rows[choice.kept], values[choice.kept]
    ends = period_end(table.periods.dates[rows], choice.frequency)
    order = np.lexsort((table.published.start[rows], ends)) if table.published else np.argsort(ends, kind="stable")
    rows = rows[order]
    info = SeriesInfo(choice.frequency, column.transform, column.description)
    series = Series(column.name, ends[order], values[order], info)
    _check(table, series, rows)
    if table.published:
        start, end = table.published.start[rows], table.published.end[rows]
        return replace(series, changes=with_withdrawals(Changes(info, series.dates, start, series.values), end))
    if info.frequency == "monthly" and repeats_each_quarter(series.dates, series.values):
        notes.append("repeats one value through each quarter, so is quarterly")
        quarters, firsts = np.unique(period_end(series.dates, "quarterly"), return_index=True)
        return Series(series.name, quarters, series.values[firsts], replace(info, frequency="quarterly"))
    return series


def _without_sentinel(values: Floats, notes: list[str]) -> Floats:
    present = values[~np.isnan(values)]
    if len(present) and (lowest := present.min()) in _SENTINELS:
        others = present[present != lowest]
        if not len(others) or others.min() > lowest / 3:
            notes.append(f"has {lowest:g}, far below its other values, which was read as missing")
            return np.where(values == lowest, np.nan, values)
    return values


def _check(table: Table, series: Series, rows: np.ndarray) -> None:
    place, dates = table.layout.place, series.dates
    repeated = dates[1:] == dates[:-1]
    if table.published:
        repeated &= table.published.start[rows[1:]] == table.published.start[rows[:-1]]
    if repeated.any():
        at = int(repeated.argmax())
        cause = f"duplicate date in {series.info.frequency} data, also at {place(rows[at + 1]).rpartition(', ')[2]}"
        if repeated.mean() > 0.1:
            cause += "; if columns tell such rows apart, set name_columns, or vintage_column for days of publication"
        raise InputError(f"{place(rows[at])}: series {series.name}, {dates[at]}: {cause}")
    if len(infinite := np.flatnonzero(np.isinf(series.values))):
        at = infinite[0]
        raise InputError(f"{place(rows[at])}: series {series.name}, {dates[at]}: the value is infinite")
