"""Dates whose year is written once: 2021 Jan, Feb, Mar; or 2021 on a line of its own above them."""

from dataclasses import replace

from bmidas_core.dates import date_parts
from bmidas_core.dates.parts import Fiscal, Parts
from bmidas_core.dates.spelling import year_parts
from bmidas_core.dates.within_year import part_of_year
from bmidas_core.errors import InputError
from bmidas_tasks.sources.grid import Sheet
from bmidas_tasks.sources.layout.cells import cell_at, has_values, is_within_year
from bmidas_tasks.sources.layout.date_column import DateColumns


class YearCarrier:
    """Gives each period the last year written above it, and refuses where that cannot be its year."""

    def __init__(self, sheet: Sheet, fiscal: bool = False) -> None:
        self.sheet, self.fiscal, self.year = sheet, fiscal, ""
        self._months: dict[str, list[int]] = {}

    def start(self, year: Parts) -> None:
        if year.fiscal is Fiscal.STARTS_IN_YEAR:
            self.year = f"{year.year}-{year.year + 1}"
        else:
            self.year = f"FY{year.year}" if self.fiscal or year.fiscal is not Fiscal.NO else str(year.year)
        self._months = {}

    def date_of(self, row: int, written: str, period: str, has_values: bool) -> str:
        if written and (year := year_parts(written)):
            self.start(year)
        if not self.year and has_values:
            raise InputError(f"{self.sheet.place(row)}: {period!r} has no year above it; write the year in every row")
        if self.year.isdigit() and (part := part_of_year(f"M{period}" if period.isdigit() else period)):
            self.follow(row, part)
        if (part := part_of_year(period)) and part.span == "quarterly":
            # 1994 4-6 would be a day.
            period = f"Q{part.month // 3}"
        return f"{self.year} {period}".strip()

    def follow(self, row: int, part: Parts) -> None:
        """A year marked in its middle, or at its end, shows as a turn of the year with no new number."""
        months = self._months.setdefault(part.span, [])
        first, last = (3, 12) if part.span == "quarterly" else (1, 12)
        if months and {months[-1], part.month} == {first, last} and part.month != months[0]:
            turned = part.month == first or len(months) == 1 or months[-2] == 2 * first
            if turned:
                raise InputError(f"{self.sheet.place(row)}: a new year starts, with no number; write it in every row")
        months.append(part.month)


def carry_years(sheet: Sheet, dates: DateColumns) -> Sheet | None:
    if dates.are_whole:
        return None
    columns = dates.sample.columns()
    leading = [c for c, cells in enumerate(columns) if any(cells)][:2]
    for c in leading:
        dated = [row for row, cell in enumerate(columns[c]) if (parts := date_parts(cell)) and parts.span]
        below = [cell for cell in columns[c][dated[0] :] if _lacks_year(cell)] if dated else []
        if len(below) >= max(len(dated), 2):
            return _carried(sheet, c)
    return None


def _lacks_year(cell: str) -> bool:
    return (cell.isdecimal() and 1 <= int(cell[:3]) <= 12) or (is_within_year(cell) and not date_parts(cell))


def _carried(sheet: Sheet, column: int) -> Sheet:
    carrier, rows = YearCarrier(sheet), []
    for r, row in enumerate(sheet.rows):
        cell = cell_at(row, column)
        if whole := year_parts(cell) or date_parts(cell):
            carrier.start(whole)
            carrier.follow(r, whole)
        elif _lacks_year(cell):
            rows.append([*row[:column], carrier.date_of(r, "", cell, has_values(row, column)), *row[column + 1 :]])
            continue
        rows.append(row)
    return replace(sheet, rows=rows)
