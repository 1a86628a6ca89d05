"""Dates that share their cell: with a measure, as PxWeb's `Index 2021M01`, or a code, as Austria's `A10-202101`."""

import re
from dataclasses import replace

from bmidas_core.dates import date_parts
from bmidas_tasks.sources.grid import Sheet
from bmidas_tasks.sources.layout.cells import cell_at, has_values, is_year
from bmidas_tasks.sources.layout.date_column import Claim, DateColumns

_PERIOD = r"(?P<period>\d{4}(?:[MQK]\d\d?)?)\*?"
_FORMS = (re.compile(rf"(?P<measure>.+) {_PERIOD}"), re.compile(rf"{_PERIOD} (?P<measure>.+)"))
_CODED = re.compile(r"([A-Za-z]\w*?[-_:.]|[A-Za-z]+)((?:19|20)\d\d(?:[-QM]?\d\d?){0,2})")
_FEWEST_DATES = 3


def part_dated_headings(sheet: Sheet, dates: DateColumns) -> Sheet | None:
    """The sheet with that row as two: the measures, and under them the dates."""
    if dates.best and dates.best[0].claim < Claim.NUMBERS:
        return None
    top = next((r for r, row in enumerate(dates.sample.rows) if has_values(row)), 0) - 1
    if top < 0 or sheet.rows[top] is not dates.sample.rows[top]:
        return None
    heading = sheet.rows[top]
    for form in _FORMS:
        found = [form.fullmatch(cell) for cell in heading]
        periods = {match["period"] for match in found if match and is_year(match["period"][:4])}
        if len(periods) >= _FEWEST_DATES and found[-1]:
            measures = [match["measure"] if match else "" for match in found]
            days = [match["period"] if match else cell for match, cell in zip(found, heading, strict=True)]
            rows = [*sheet.rows[:top], measures, days, *sheet.rows[top + 1 :]]
            return replace(sheet, rows=rows, numbers=[*sheet.numbers[: top + 1], *sheet.numbers[top:]])
    return None


def without_date_codes(sheet: Sheet, dates: DateColumns) -> Sheet | None:
    """Where no column has plain dates: the sheet without the one code that stands before all of a column's."""
    if any(column.claim <= Claim.HEADED_NUMBERS for column in dates.best):
        return None
    for c, cells in enumerate(dates.sample.columns()):
        found = [match for match in map(_CODED.fullmatch, cells) if match and date_parts(match[2])]
        codes, periods = {match[1] for match in found}, {match[2] for match in found}
        if len(codes) == 1 and len(periods) >= _FEWEST_DATES and len(found) > len(cells) / 2:
            rows, code = [list(row) for row in sheet.rows], codes.pop()
            coded = [r for r, row in enumerate(rows) if cell_at(row, c).startswith(code) and _CODED.fullmatch(row[c])]
            for r in coded:
                rows[r][c] = rows[r][c].removeprefix(code)
            if coded[0] and cell_at(rows[coded[0] - 1], c):
                rows[coded[0] - 1][c] = "date"
            return replace(sheet, rows=rows)
    return None
