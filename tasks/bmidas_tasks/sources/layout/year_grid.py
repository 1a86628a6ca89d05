"""A row a year, and a column a month or quarter."""

from collections.abc import Sequence
from dataclasses import replace

from bmidas_core.dates import date_parts
from bmidas_core.dates.spelling import year_parts
from bmidas_core.dates.within_year import part_of_year
from bmidas_tasks.sources.grid import Sheet
from bmidas_tasks.sources.labels import says_fiscal
from bmidas_tasks.sources.layout.carried_years import YearCarrier
from bmidas_tasks.sources.layout.cells import caption_in, cell_at, filled_onwards, has_values, is_within_year, is_word

_COUNTS = [[str(n) for n in range(1, last + 1)] for last in (4, 12, 13)]


def unfold_year_grid(sheet: Sheet, column: int, remarks: list[str]) -> Sheet | None:
    """A long table with a row a period, and its dates first."""
    labels = sheet.column(column)
    first = next((r for r, label in enumerate(labels) if date_parts(label) and has_values(sheet.rows[r], column)), None)
    if not first or not year_parts(labels[first]):
        return None
    above = [r for r in range(first) if not caption_in(sheet.rows[r])][-3:]
    top = next((r for r in reversed(above) if _periods(sheet.rows[r], column)), None)
    if top is None:
        return None
    heading, periods = sheet.rows[top], _periods(sheet.rows[top], column)
    named = [c for c, cell in enumerate(sheet.rows[first]) if c < min(periods) and c != column and is_word(cell)]
    groups = _groups(sheet.rows[top - 1] if top else [], heading, periods)
    read = (column, *periods, *named)
    if unread := [cell for c, cell in enumerate(heading) if cell and c not in read and cell not in groups.values()]:
        remarks.append(f"{sheet.name}: {', '.join(unread)}: no period of the year, so not read")
    remarks.append(f"{sheet.name}: each {'column' if sheet.turned else 'row'} is a year, read period by period")
    carrier = YearCarrier(sheet, says_fiscal(labels[top]))
    titles = [r for r in range(first) if r != top and caption_in(sheet.rows[r])]
    rows = [[caption_in(sheet.rows[r])] for r in titles]
    rows.append(["date", "group", *(cell_at(heading, c) or "label" for c in named), "value"])
    numbers = [sheet.numbers[r] for r in (*titles, top)]
    for r in range(top + 1, len(labels)):
        row, year = sheet.rows[r], year_parts(labels[r])
        if year:
            carrier.start(year)
        if not has_values(row, column):
            continue
        for c, period in periods.items():
            label = f"{carrier.year} {period}" if year else labels[r]
            rows.append([label, groups.get(c, ""), *(cell_at(row, at) for at in named), cell_at(row, c)])
            numbers.append(sheet.numbers[r])
    if not groups:
        rows = [row[:1] + row[2:] for row in rows]
    return replace(sheet, rows=rows, numbers=numbers, ends_mid_line=False)


def _periods(heading: Sequence[str], year_column: int) -> dict[int, str]:
    """The columns that are periods, if there are enough: M1, M2 and M3 alone are the money stock."""
    cells = {c: cell for c, cell in enumerate(heading) if cell and c != year_column}
    counted = {c: cell.lstrip("0") for c, cell in cells.items() if cell.isdecimal()}
    if list(counted.values()) in _COUNTS:
        return {c: ("Q" if len(counted) == 4 else "M") + cell for c, cell in counted.items()}
    initials = [c for c, cell in cells.items() if len(cell) == 1]
    if "".join(cells[c] for c in initials).upper() == "JFMAMJJASOND":
        return {c: f"M{month}" for month, c in enumerate(initials, 1)}
    within = {cell for cell in cells.values() if is_within_year(cell)}
    if len(within) < 4 or "Q5" in cells.values():
        return {}
    periods = {c: cell for c, cell in cells.items() if part_of_year(cell)}
    # Among many countries' codes, a few spell months in some language.
    return periods if len(periods) > len(cells) / 2 else {}


def _groups(above: Sequence[str], heading: Sequence[str], periods: dict[int, str]) -> dict[int, str]:
    """Where the periods come round again, each round is named by the row above, or by a title before it."""
    if len(set(periods.values())) == len(periods):
        return {}
    names = filled_onwards([cell_at(above, c) for c in periods])
    if len(set(names)) < 2:
        titles = filled_onwards(["" if c in periods else cell for c, cell in enumerate(heading)])
        names = [titles[c] or "value" for c in periods]
    return dict(zip(periods, names, strict=True))
