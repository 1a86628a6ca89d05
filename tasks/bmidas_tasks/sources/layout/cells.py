"""Questions about cells and rows that several layouts ask."""

from collections.abc import Sequence

from bmidas_core.dates import date_parts
from bmidas_core.dates.within_year import part_of_year
from bmidas_tasks.sources.numbers import is_missing, is_number

# Headings are looked for this far down a sheet.
TOP_ROWS = 50


def cell_at(row: Sequence[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def spelt_as_date(cell: str) -> bool:
    return not is_number(cell) and date_parts(cell) is not None


def is_year(cell: str) -> bool:
    parts = date_parts(cell)
    return parts is not None and parts.span == "annual"


def is_within_year(cell: str) -> bool:
    """A month, quarter or the like, without its year."""
    part = None if not cell or is_number(cell) else part_of_year(cell)
    return part is not None and part.span != "annual"


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def has_values(row: Sequence[str], *besides: int) -> bool:
    return any(is_number(cell) for column, cell in enumerate(row) if column not in besides)


def is_dated(row: Sequence[str], column: int) -> bool:
    """A footnote may start with a year, so a year needs figures or gaps beside it."""
    parts = date_parts(cell_at(row, column))
    if parts is None or parts.span != "annual":
        return parts is not None
    return has_values(row, column) or not any(map(is_word, row[column + 1 :]))


def title_among(rows: Sequence[Sequence[str]]) -> str:
    """The last line that stands alone in its row."""
    lines = [filled[0] for row in rows if len(filled := [cell for cell in row if cell]) == 1]
    return " ".join(lines[-1].split())[:60].rstrip(":") if lines else ""


def caption_in(row: Sequence[str]) -> str:
    """A title, perhaps beside its table's number or code. Empty for any other row."""
    filled = [cell for cell in row if cell]
    return " ".join(filled) if len(filled) <= 2 and all(map(is_word, filled)) else ""


def filled_onwards(cells: Sequence[str]) -> list[str]:
    """Merged cells, whose text stands only in the first."""
    filled, last = [], ""
    for cell in cells:
        last = cell or last
        filled.append(last)
    return filled
