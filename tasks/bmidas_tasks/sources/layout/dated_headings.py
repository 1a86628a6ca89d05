"""Headings that hold both a measure and a date, as the Nordic offices' PxWeb writes them: `Index 2021M01`."""

import re
from dataclasses import replace

from bmidas_tasks.sources.grid import Sheet
from bmidas_tasks.sources.layout.cells import has_values, is_year
from bmidas_tasks.sources.layout.date_column import Claim, DateColumns

_PERIOD = r"(?P<period>\d{4}(?:[MQK]\d\d?)?)\*?"
_FORMS = (re.compile(rf"(?P<measure>.+) {_PERIOD}"), re.compile(rf"{_PERIOD} (?P<measure>.+)"))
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
