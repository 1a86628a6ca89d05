"""A workbook's sheets that are no table: contents, notes and weights, with a date or two among them."""

import re

from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.sources import labels
from bmidas_tasks.sources.grid import Sheet
from bmidas_tasks.sources.layout.cells import has_values, is_word, spelt_as_date
from bmidas_tasks.sources.layout.date_column import Claim, find_date_columns

_CONTENTS = re.compile(r"(?i)(table of )?contents?|index|toc|inhalt\w*|sommaire|[ií]ndice|meta\w*|read ?me|notes?")
_FEWEST_DATES = 3


def is_contents(sheet: Sheet, name: str) -> bool:
    """A row a series: its title first, and then the days on which it starts, ends or was updated."""
    dates = find_date_columns(sheet, ReadOptions())
    if not dates.best or dates.best[0].claim in (Claim.NAMED, Claim.NUMBERS):
        return False
    column = dates.best[0]
    headings = {labels.key_of(other.heading) for other in dates.candidates}
    if {"series start", "series end"} <= headings or {"first observation", "last observation"} <= headings:
        return True
    rows = [dates.sample.rows[r] for r in column.dates]
    titles = [next((cell for cell in row[: column.index] if is_word(cell)), "") for row in rows]
    if not all(titles) or len(set(titles)) < len(titles) or any(map(spelt_as_date, titles)):
        return False
    if max(sum(map(spelt_as_date, row[:100])) for row in sheet.rows[: min(column.dates) + 1]) > _FEWEST_DATES:
        return False
    several = sum(other.dates.keys() >= column.dates.keys() for other in dates.candidates) > 1
    return several or column.claim >= Claim.STAMPS or column.distinct < len(rows) or bool(_CONTENTS.fullmatch(name))


def has_few_dates(sheet: Sheet) -> bool:
    """Too few, down or across, for a sheet that could not be read to have been meant as data."""
    dates = find_date_columns(sheet, ReadOptions())
    down = [dates.sample.rows[r] for r in dates.best[0].dates] if dates.best else []
    valued = sum(has_values(row, dates.best[0].index) for row in down)
    across = max(sum(map(spelt_as_date, row[:100])) for row in dates.sample.rows)
    return max(valued, across) < _FEWEST_DATES
