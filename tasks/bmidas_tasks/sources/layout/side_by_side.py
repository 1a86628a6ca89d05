"""Tables beside one another, each with its own column of dates."""

from dataclasses import replace
from itertools import pairwise

from bmidas_tasks.sources import labels
from bmidas_tasks.sources.grid import Sheet
from bmidas_tasks.sources.layout.cells import is_year
from bmidas_tasks.sources.layout.date_column import Candidate, Claim, DateColumns
from bmidas_tasks.sources.numbers import is_number


def split_side_by_side(sheet: Sheet, dates: DateColumns, remarks: list[str]) -> list[tuple[Sheet, str]]:
    """None if one column of dates serves the whole sheet."""
    candidates = [column for column in dates.candidates if _could_lead(column)]
    if len(candidates) < 2:
        return []
    columns = dates.sample.columns()

    def holds_values(start: int, end: int, beside: Candidate) -> bool:
        return any(is_number(cells[row]) for cells in columns[start:end] for row in beside.dates)

    leading = candidates[:1]
    for column in candidates[1:]:
        previous = leading[-1]
        if (
            column.dates != previous.dates
            and holds_values(previous.index + 1, column.index, previous)
            and holds_values(column.index + 1, len(columns), column)
            and (not any(columns[column.index - 1]) or _is_headed_alike(column, previous))
        ):
            leading.append(column)
    if len(leading) < 2:
        return []
    remarks.append(f"{sheet.name}: {len(leading)} tables stand side by side, each with its own dates")
    edges = [0, *(column.index for column in leading[1:]), None]
    parts = [replace(sheet, rows=[row[start:end] for row in sheet.rows]) for start, end in pairwise(edges)]
    return [(part.only(r for r, row in enumerate(part.rows) if any(row)), "") for part in parts]


def _could_lead(column: Candidate) -> bool:
    if column.claim is not Claim.NUMBERS:
        return column.claim <= Claim.HEADED_NUMBERS
    cells = list(column.dates.values())
    if not all(cell.isdigit() for cell in cells):
        return False
    steps = {int(later) - int(earlier) for earlier, later in pairwise(cells)}
    return not column.index or (is_year(cells[0]) and steps in ({1}, {-1}))


def _is_headed_alike(column: Candidate, previous: Candidate) -> bool:
    once_each = column.distinct >= 0.9 * len(column.dates)
    heading = column.heading
    return once_each and (
        heading in ("", previous.heading) or labels.mentions_time(heading) or labels.names_time(heading)
    )
