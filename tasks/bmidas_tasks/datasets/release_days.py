"""A table of the days on which periods first came out, kept in the store as a dataset of its own."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from pathlib import PurePath

import numpy as np
import pandas as pd

from bmidas_core.dates import date_parts, parse_dates
from bmidas_core.design.calendar import MONTHS_IN, as_days, infer_frequency, period_end
from bmidas_core.errors import InputError
from bmidas_core.history.data import ReleaseDays
from bmidas_core.history.revisions import SeriesInfo
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import RawFile
from bmidas_tasks.sources.files import unpack
from bmidas_tasks.sources.grid import Sheet, read_sheets
from bmidas_tasks.store.observations import Binding, Observations, Update

_FOLDER = "/(release days)/"
# Ends the name of a dataset of vintages whose file gave no days.
PRESUMED_DAYS = " (days presumed)"
_FIRST, _SECOND = "first release", "second release"
# The table has no vintages of its own; the store wants a day all the same.
_ALWAYS = date(1900, 1, 1)
# No office takes two years over a first release. Such a day is the one on which an archive began.
_LONGEST_WAIT_DAYS = 730


def is_release_days(binding: Binding) -> bool:
    return _FOLDER in binding.dataset


def release_days_in(files: Sequence[RawFile]) -> ReleaseDays:
    """Where the files overlap, the later wins."""
    tables = [read_release_days(file) for file in files]
    if len({table.frequency for table in tables}) > 1:
        names = ", ".join(file.name for file in files)
        raise InputError(f"{names}: the release days of one source must be of one frequency")
    first = {end: day for table in tables for end, day in table.first.items()}
    return ReleaseDays(tables[0].frequency, first, {end: day for table in tables for end, day in table.second.items()})


def release_days_update(study: str, files: Sequence[RawFile]) -> Update:
    """The files as a dataset, named by their content."""
    table, names = release_days_in(files), ", ".join(file.name for file in files)
    days = {(_FIRST, end): day for end, day in table.first.items()}
    days |= {(_SECOND, end): day for end, day in table.second.items()}
    changes = pd.DataFrame(
        {
            "series": [estimate for estimate, _ in days],
            "date": as_days([end for _, end in days]).astype("datetime64[s]"),
            "known_on": np.datetime64(_ALWAYS, "s"),
            "value": [float((day - end).days) for (_, end), day in days.items()],
        }
    )
    sums = {PurePath(file.name).name: hashlib.sha256(file.content).hexdigest() for file in files}
    dataset = study + _FOLDER + hashlib.sha256("".join(sums.values()).encode()).hexdigest()[:12]
    info = SeriesInfo(table.frequency, description="Days from a period's end to its release")
    return Update(dataset, False, changes, {_ALWAYS: (names, {_FIRST: info, _SECOND: info})}, sums)


def stored_release_days(observations: Observations, dataset: str) -> ReleaseDays:
    stored = observations.as_of(dataset, _ALWAYS)
    days = {
        estimate: dict(zip(ends.tolist(), (ends + waits.astype("timedelta64[D]")).tolist(), strict=True))
        for estimate, (ends, waits, _) in stored.items()
    }
    return ReleaseDays(stored[_FIRST].info.frequency, days[_FIRST], days.get(_SECOND, {}))


def read_release_days(file: RawFile) -> ReleaseDays:
    """Periods in the first column; their days in the column headed "first release date", or else in the second.

    Days of second estimates come from a column headed "second release date", or from further rows of a period.
    """
    sheets = [sheet for member in unpack(file, []) for sheet in read_sheets(member, ReadOptions(), [])]
    for sheet in sheets:
        if rows := [row for row, cell in enumerate(sheet.column(0)) if date_parts(cell)]:
            return _table(sheet, rows[0], rows[-1])
    raise InputError(f"{file.name}: release days need a first column of periods, such as 2020Q1, and one of days")


def _table(sheet: Sheet, first_row: int, last_row: int) -> ReleaseDays:
    periods, rows = sheet.column(0), range(first_row, last_row + 1)
    headings = sheet.rows[first_row - 1] if first_row else []
    firsts = _days(sheet, _column_headed(headings, {"first", "advance"}) or 1, rows)
    second_column = _column_headed(headings, {"second"})
    seconds = _days(sheet, second_column, rows) if second_column else {}
    if len(firsts) < 2:
        raise InputError(
            f"{sheet.name}: fewer than two periods have a release day beside them; for one, use the series' `released`"
        )
    dated_rows = list(firsts)
    starts = parse_dates([periods[row] for row in dated_rows], None, lambda at: sheet.place(dated_rows[at]))
    frequency = _frequency(sheet, [periods[row] for row in dated_rows], starts)
    days: dict[date, set[date]] = {}
    for row, end in zip(dated_rows, period_end(starts, frequency).tolist(), strict=True):
        if (end - firsts[row]).days > 31 * MONTHS_IN[frequency]:
            raise InputError(
                f"{sheet.place(row)}: {periods[row]} cannot have come out on {firsts[row]}, before it began"
            )
        days.setdefault(end, set()).update({firsts[row], seconds.get(row, firsts[row])})
    first = _without_archive_starts({end: min(own) for end, own in days.items()})
    if not first:
        raise InputError(f"{sheet.name}: its days are those of an archive, not of each period's first release")
    return ReleaseDays(frequency, first, {end: sorted(days[end])[1] for end in first if len(days[end]) > 1})


def _column_headed(headings: list[str], estimate: set[str]) -> int | None:
    for column, heading in enumerate(headings[1:], 1):
        words = set(re.findall("[a-z]+", heading.lower()))
        if words & estimate and words & {"date", "day"}:
            return column
    return None


def _days(sheet: Sheet, column: int, rows: range) -> dict[int, date]:
    """The days in a column, by row. An empty cell is a day that is not known."""
    cells = sheet.column(column)
    filled = [row for row in rows if cells[row]]
    for row in filled:
        if not _is_day(cells[row]):
            raise InputError(f"{sheet.place(row)}: {cells[row]!r} is not a day; write it as 2020-01-30")
    if not filled:
        return {}
    days = parse_dates([cells[row] for row in filled], None, lambda at: sheet.place(filled[at]))
    return dict(zip(filled, days.tolist(), strict=True))


def _is_day(cell: str) -> bool:
    """A year, a month and a day, or a spreadsheet's serial number: a month alone would read as its first day."""
    return len(re.findall(r"\d+|[^\W\d_]{3,}", cell)) >= 3 or bool(re.fullmatch(r"\d{5}(\.0)?|\d{8}", cell))


def _frequency(sheet: Sheet, cells: list[str], starts: np.ndarray) -> str:
    # A short list of late releases has no usual spacing, but its periods are written as what they are.
    if all(re.search(r"Q[1-4]", cell.upper()) for cell in cells):
        return "quarterly"
    if all(re.fullmatch(r"\d{4}[-M]\d\d?", cell.upper()) for cell in cells):
        return "monthly"
    if all(re.fullmatch(r"\d{4}", cell) for cell in cells):
        return "annual"
    try:
        frequency = infer_frequency(starts)
    except InputError as error:
        raise InputError(f"{sheet.name}: {error}; write the periods as 2020Q1 or 2020-01") from None
    if frequency not in MONTHS_IN:
        raise InputError(f"{sheet.name}: its periods are {frequency}; release days are for months, quarters and years")
    return frequency


def _without_archive_starts(days: dict[date, date]) -> dict[date, date]:
    """ALFRED dates all of a series' early history by its own first vintage, which released none of it."""
    starts = {day for end, day in days.items() if (day - end).days > _LONGEST_WAIT_DAYS}
    oldest = days[min(days)]
    if Counter(days.values())[oldest] > 1:
        starts.add(oldest)
    return {end: day for end, day in sorted(days.items()) if day not in starts}
