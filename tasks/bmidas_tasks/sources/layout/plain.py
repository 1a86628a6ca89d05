"""The plain table: headings, then a row a date, with notes and totals among or below them."""

import re
from bisect import bisect
from calendar import monthrange
from dataclasses import dataclass

import numpy as np

from bmidas_core.dates import date_parts
from bmidas_core.dates.parts import Doubt
from bmidas_core.errors import InputError
from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.sources.grid import Sheet
from bmidas_tasks.sources.layout.cells import has_values, is_dated, title_among
from bmidas_tasks.sources.layout.date_column import NoTableError
from bmidas_tasks.sources.layout.headings import find_headings
from bmidas_tasks.sources.numbers import is_missing, is_number, most_faults, rough_numbers

_SUMMARY = re.compile(r"(?i)(grand )?(total|sum|average|mean|median|min|max|count)\b.*")
# A value this far from its column's, as a share of its size, may be another column's.
_SLIPPED = 0.5


@dataclass(frozen=True)
class Layout:
    """`body` lists the rows that hold data; `above` the rows before them; `names` is by column.

    `is_triangle` where the table was turned because its rows are vintages.
    """

    sheet: Sheet
    date_column: int
    body: list[int]
    above: list[list[str]]
    names: dict[int, str]
    descriptions: dict[int, str]
    title: str = ""
    is_triangle: bool = False

    def place(self, at: int) -> str:
        """Of a position in the body."""
        return self.sheet.place(self.body[at])

    def cells(self) -> list[tuple[str, ...]]:
        """The body, by column."""
        width = max([self.date_column, *self.names]) + 1
        columns = self.sheet.only(self.body).columns()
        return columns[:width] + [("",) * len(self.body)] * (width - len(columns))


def plain_layout(sheet: Sheet, column: int, title: str, options: ReadOptions, remarks: list[str]) -> Layout:
    body = _body(sheet, column, remarks)
    width = max(len(sheet.rows[row]) for row in range(body[-1] + 1))
    above = [row + [""] * (width - len(row)) for row in sheet.rows[: body[0]]]
    cells = sheet.only(body).columns()
    filled = [c for c, own in enumerate(cells) if c != column and any(own)]
    numeric = [c for c in filled if any(map(is_number, filter(None, cells[c])))]
    names, descriptions = find_headings(sheet, above, column, numeric, options.header_row, remarks)
    _check_row_lengths(sheet, body, max(names, default=0) + 1, remarks)
    names = {c: names.get(c, "") for c in sorted({*filled, *names} - {column})}
    title = title or title_among([row for row in above if set(names.values()).isdisjoint(filter(None, row))])
    return Layout(sheet, column, body, above, names, descriptions, title)


def _body(sheet: Sheet, column: int, remarks: list[str]) -> list[int]:
    """Dated rows, and any row whose values would be lost: its date is then refused, with its place."""
    labels = sheet.column(column)
    dated = [is_dated(row, column) for row in sheet.rows]
    if sheet.in_workbook:
        dated = [found and _exists(label) for found, label in zip(dated, labels, strict=True)]
    first = next((r for r, row in enumerate(sheet.rows) if dated[r] and has_values(row, column)), None)
    if first is None:
        raise NoTableError(f"{sheet.name}: no numbers found beside the dates")
    while first and len(sheet.rows[first - 1]) > 1:
        row, label = sheet.rows[first - 1], labels[first - 1]
        mistyped = has_values(row, column) and (re.search(r"\d", label) or (not label and first > 1))
        if not (dated[first - 1] or mistyped):
            break
        first -= 1
    valued = {r for r in range(first, len(labels)) if not dated[r] and has_values(sheet.rows[r], column)}
    passed_over = {r for r in valued if _is_remark(sheet.rows[r], labels[r])}
    last = len(dated) - 1 - dated[::-1].index(True)
    passed_over -= {r for r in passed_over if r < last and re.match(r"\d{4} ", labels[r])}
    # So many rows that read like sentences are dates in a spelling that is not known.
    if sum(r < last for r in passed_over) > max(sum(dated) / 3, 2):
        passed_over = {r for r in passed_over if _SUMMARY.fullmatch(labels[r])}
    undated = sorted(valued - passed_over)
    if sheet.in_workbook and len(undated) <= most_faults(sum(dated)):
        remarks += (f"{sheet.place(r)}: {labels[r][:40]!r} is not a date, so its values were not read" for r in undated)
        valued -= {*undated}
    body = [r for r in range(first, len(labels)) if dated[r] or (r in valued and r not in passed_over)]
    if notes := sorted(set(range(first, len(labels))) - {*body, *undated}):
        more = f" and {len(notes) - 1} more like it" if len(notes) > 1 else ""
        text = " ".join(filter(None, sheet.rows[notes[0]]))[:60]
        remarks.append(f"{sheet.place(notes[0])}{more}: taken as a note, not data: {text!r}")
    return body


def _exists(cell: str) -> bool:
    parts = date_parts(cell)
    if parts is None or parts.either_order or (parts.doubt is Doubt.NUMBER and parts.month == 0):
        return True
    return 1 <= parts.month <= 12 and 1 <= parts.day <= monthrange(parts.year or 2000, parts.month)[1]


def _is_remark(row: list[str], label: str) -> bool:
    """A total, or a sentence that a comma happened to split before a number."""
    return bool(_SUMMARY.fullmatch(label)) or row[0].startswith("#") or len(re.findall(r"[^\W\d]{3,}", label)) > 1


def _check_row_lengths(sheet: Sheet, body: list[int], width: int, remarks: list[str]) -> None:
    """A short line may have lost a cell from anywhere, unless the file drops empty cells at the end of its lines."""
    lengths = [len(sheet.rows[row]) for row in body]
    short = [at for at, length in enumerate(lengths) if length < width]
    if not short:
        return
    full = [at for at, length in enumerate(lengths) if length >= width]
    writes_gaps = any(is_missing(sheet.rows[body[at]][width - 1]) for at in full)
    for at in short:
        problem = f"{sheet.place(body[at])}: {lengths[at]} cells under {width} headings"
        if body[at] == len(sheet.rows) - 1 and sheet.ends_mid_line:
            raise InputError(f"{problem}; the file seems cut short")
        if lengths[at] > 1 and (writes_gaps or (full and full[0] < at < full[-1])):
            nearest = full[min(bisect(full, at), len(full) - 1)]
            if writes_gaps or len(short) == 1 or _has_slipped(sheet.rows[body[at]], sheet.rows[body[nearest]]):
                raise InputError(f"{problem}; a cell is missing")
    more = f", as {len(short) - 1} more lines have" if len(short) > 1 else ""
    remarks.append(f"{sheet.place(body[short[0]])}: too few cells{more}; those at the end were read as empty")


def _has_slipped(short: list[str], full: list[str]) -> bool:
    """Whether one of a line's values is far more like a later column's, in a whole line, than like its own column's."""
    whole = rough_numbers(full)
    for c, value in enumerate(rough_numbers(short)[1:], 1):
        apart = abs(value - whole[c])
        later = whole[c + 1 : c + 1 + len(full) - len(short)]
        if apart > _SLIPPED * max(abs(value), abs(whole[c])) and (np.abs(value - later) < _SLIPPED**2 * apart).any():
            return True
    return False
