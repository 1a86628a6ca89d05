"""Which of a table's columns hold series, as against codes, counters, parts of dates and stray numbers."""

import re
from itertools import pairwise

import numpy as np

from bmidas_core.arrays import Days
from bmidas_core.dates import Periods
from bmidas_core.errors import InputError
from bmidas_tasks.sources import labels
from bmidas_tasks.sources.dimensions import Dimensions
from bmidas_tasks.sources.layout import Layout
from bmidas_tasks.sources.layout.vintage_axis import dated_row
from bmidas_tasks.sources.numbers import (
    is_missing,
    is_number,
    most_faults,
    rough_numbers,
)

_MARKED_NUMBER = re.compile(r"[-+]?\d[\d.,]* ?\W?(?!st|nd|rd|th)[^\W\d]{1,3}\W?")

Cells = list[tuple[str, ...]]


def value_columns(
    names: dict[int, str], cells: Cells, periods: Periods, dimensions: Dimensions, keys: list[int]
) -> list[int]:
    if dimensions.value in names and dimensions.value is not None and (keys or dimensions.is_sdmx):
        return [dimensions.value]
    numeric = [c for c in names if _holds_values(cells[c])]
    if dimensions.value is not None and len(dimensions.worded) > 1:
        # The codes of a long table that happens to hold one series.
        numeric = [c for c in numeric if c == dimensions.value or len(set(cells[c])) > 1]
    return [
        c
        for c in numeric
        if not (
            _is_row_counter(names[c], cells[c], c < dimensions.layout.date_column)
            or _is_part_of_date(names[c], cells[c], periods.dates)
        )
        and not _is_coded_status(names[c], cells[c])
        and not (not names[c] and set(cells[c]) - {""} and all(map(is_missing, cells[c])))
    ]


def _holds_values(cells: tuple[str, ...]) -> bool:
    """Numbers that all have an unknown flag count too, so that they are refused and not passed over."""
    if any(map(is_number, filter(None, cells))) or all(map(is_missing, cells)):
        return True
    return sum(bool(_MARKED_NUMBER.fullmatch(cell)) for cell in set(cells)) > len(cells) / 2


def _is_coded_status(name: str, cells: tuple[str, ...]) -> bool:
    """A series may be called Quality too, but has more than a few values."""
    return labels.is_status(name) and len(set(cells)) <= min(max(len(cells) // 3, 2), 10)


def _is_row_counter(name: str, cells: tuple[str, ...], before_dates: bool) -> bool:
    if name.lower() in ("id", "_id") and all(map(str.isdecimal, cells)):
        return all(int(earlier) < int(later) for earlier, later in pairwise(cells))
    unnamed = name.lower() in ("", "#", "index", "unnamed: 0", "row", "no.")
    # Before the dates, a counter may be called Period, and go on from an earlier page.
    if not (unnamed or (before_dates and labels.names_time(name))):
        return False
    numbers = rough_numbers(cells)
    return bool((np.diff(numbers) == 1).all() and (numbers[0] in (0, 1) or (before_dates and numbers[0] % 1 == 0)))


def _is_part_of_date(name: str, cells: tuple[str, ...], dates: Days) -> bool:
    """The year, quarter or month under such a heading, or under any heading the month as 202001."""
    last = dates[-1].item()
    if cells[-1].lstrip("0") not in map(str, (last.year, last.month, (last.month + 2) // 3, f"{last:%Y%m}")):
        return False
    if not all(cell.isdecimal() and len(cell) < 7 for cell in cells):
        return False
    years, months = np.divmod(dates.astype("datetime64[M]").astype(np.int64), 12)
    numbers = np.array(list(map(int, cells)))
    matches = any((numbers == part).all() for part in (years + 1970, months + 1, months // 3 + 1))
    return (matches and labels.unit_of(name) is not None) or (numbers == 100 * (years + 1970) + months + 1).all()


def remark_on_unread(layout: Layout, unread: list[int], cells: Cells, remarks: list[str]) -> None:
    if len(unread) == 1:
        (c,) = unread
        example = next(filter(None, cells[c]), "")[:30]
        column = f"column {layout.names[c] or c + 1} ({example!r}, ...)"
        remarks.append(f"{layout.sheet.name}: {column} is not a series and was not read")
    elif unread:
        listed = ", ".join(dict.fromkeys(layout.names[c][:30] or str(c + 1) for c in unread))
        remarks.append(f"{layout.sheet.name}: columns {listed} are not series and were not read")


def stray_columns(layout: Layout, numeric: list[int], cells: Cells, remarks: list[str]) -> set[int]:
    """The columns of numbers that have no heading. In text, one just past the last shows that its line has slipped."""
    strays = {c for c in numeric if not layout.names[c]} if len(numeric) > 1 else set()
    if (top := dated_row(layout.above, numeric) if strays else None) is not None:
        strays = {c for c in strays if not layout.above[top][c]}
    for c in sorted(strays):
        filled = [at for at, cell in enumerate(cells[c]) if cell]
        problem = f"{layout.place(filled[0])}: {cells[c][filled[0]]!r} is in column {c + 1}, which has no heading"
        slipped = c == 1 + max([layout.date_column, *(at for at, name in layout.names.items() if name)])
        stray = len(filled) <= most_faults(len(cells[c])) and not slipped
        if len(strays) == len(numeric) or not (stray or layout.sheet.in_workbook):
            raise InputError(f"{problem}; give it one, or set header_row to the row of names")
        remarks.append(f"{problem}, and was not read")
    return strays
