"""Dates along a row, and a row a series. A later row of dates starts another table."""

from collections.abc import Sequence
from itertools import pairwise

from bmidas_core.dates import date_parts
from bmidas_core.errors import InputError
from bmidas_tasks.sources import labels
from bmidas_tasks.sources.grid import Sheet
from bmidas_tasks.sources.layout.cells import TOP_ROWS, has_values, is_within_year, is_word, spelt_as_date, title_among
from bmidas_tasks.sources.layout.date_column import Claim, DateColumns
from bmidas_tasks.sources.numbers import is_number

_SAMPLE = 400
_FEWEST_DATES = 3


def turn_dates_across(sheet: Sheet, dates: DateColumns, remarks: list[str]) -> list[tuple[Sheet, str]]:
    """Each table turned so that its dates run down, with its title; none if they do not run across."""
    top = _first_date_row(sheet, dates)
    if top is None:
        return []
    remarks.append(f"{sheet.name}: dates run across, so each row is a series")
    starts = [top]
    for r in range(top + 1, len(sheet.rows)):
        if _starts_table(sheet.rows[r], sheet.rows[top]) and _has_series(sheet.rows[starts[-1] + 1 : r]):
            starts.append(r)
    _check_last_line(sheet, starts[-1])
    tables = []
    for start, end in pairwise([*starts, len(sheet.rows)]):
        # A row above the dates belongs to the table if it runs along them, as names or values do.
        along = [r for r in range(top) if sum(map(bool, sheet.rows[r][1:])) > 1] if start == top else []
        rows = [*along[-2:], *range(start, end)]
        title = title_among(sheet.rows[start - 1 : start]) if start else ""
        tables.append((sheet.only(rows).transposed(), title))
    return tables


def _first_date_row(sheet: Sheet, dates: DateColumns) -> int | None:
    down = dates.best[0] if dates.best else None
    count = down.distinct if down and down.claim < Claim.NUMBERS else 0
    rows = [row[:_SAMPLE] for row in sheet.rows[:TOP_ROWS]]
    if count >= max(map(len, rows)):
        return None
    for r, row in enumerate(rows):
        spelt = set(filter(spelt_as_date, row))
        if len(spelt) >= max(count + 1, _FEWEST_DATES) and not (count > 1 and _is_about_series(row)):
            if all(sum(map(spelt_as_date, later)) > len(spelt) / 2 for later in rows[r + 1 : r + 5]):
                return None  # several columns of dates
            above = r and _is_run_of_years(rows[r - 1])
            return r - 1 if above else r
        unclaimed = not count or (down and down.claim is Claim.STAMPS)
        if unclaimed and _is_run_of_years(row) and not any(sum(map(is_number, above)) > 1 for above in rows[:r]):
            return r
    if down and down.claim is not Claim.CONSTANT:
        return None
    for r, row in enumerate(rows):
        if sum(map(is_within_year, row)) >= _FEWEST_DATES:
            return next((at for at in (r, r - 1) if at >= 0 and any(map(date_parts, rows[at]))), None)
        if not down and len(set(filter(spelt_as_date, row))) == 2 and _has_series(rows[r + 1 : r + 2]):
            return r
    return None


def _is_about_series(row: Sequence[str]) -> bool:
    """Each series' first date or last update, above a table whose dates run down."""
    return labels.is_stamp(row[0]) or labels.key_of(row[0]) in ("series start", "series end")


def _is_run_of_years(row: Sequence[str]) -> bool:
    """Or of months in figures, 202101. Values are seldom so orderly."""
    row = [cell.removesuffix(".0") for cell in row]
    numbers = [cell for cell in row if is_number(cell)]
    if len(numbers) < 2 or not all(len(cell) in (4, 6) and cell.isdigit() and date_parts(cell) for cell in numbers):
        return False
    if any(map(is_word, row[row.index(numbers[0]) : row.index(numbers[-1])])) or is_within_year(row[0]):
        return False
    distinct = list(dict.fromkeys(map(int, numbers)))
    steps = [later - earlier for earlier, later in pairwise(distinct)]
    one_way = all(step > 0 for step in steps) or all(step < 0 for step in steps)
    return bool(steps) and one_way and sum(abs(step) in (1, 5, 10) for step in steps) >= len(steps) / 2


def _starts_table(row: Sequence[str], first: Sequence[str]) -> bool:
    start = [cell for cell in row[: len(first)] if cell][-6:]
    if len(set(filter(spelt_as_date, start))) >= max(2, len(start) / 2):
        return True
    return (not row[0] or row[0] == first[0] or labels.mentions_time(row[0])) and _is_run_of_years(row)


def _has_series(rows: Sequence[Sequence[str]]) -> bool:
    return any(has_values(row) for row in rows)


def _check_last_line(sheet: Sheet, heading: int) -> None:
    width, (*others, last) = len(sheet.rows[heading]), sheet.rows[heading:]
    if sheet.ends_mid_line and has_values(last) and len(last) < width <= min(map(len, others), default=0):
        raise InputError(f"{sheet.place(-1)}: {len(last)} cells under {width} headings; the file seems cut short")
