"""The year in one column and the month, quarter or week in another, perhaps with the day in a third."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from bmidas_core.dates.spelling import year_parts
from bmidas_core.dates.within_year import part_of_year
from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.sources import labels
from bmidas_tasks.sources.grid import Sheet
from bmidas_tasks.sources.layout.carried_years import YearCarrier
from bmidas_tasks.sources.layout.cells import cell_at, has_values, is_within_year
from bmidas_tasks.sources.layout.date_column import Claim, DateColumns

_NUMBER = re.compile(r"(\d\d?)(?:\.0?)?")
_PREFIXES = {"month": "M", "quarter": "Q", "week": "W", "": ""}


@dataclass(frozen=True)
class _PeriodColumn:
    """`unit` says what a plain number in it counts; if it is empty, the whole column of dates will tell."""

    index: int
    unit: str
    distinct: int
    in_figures: bool = False

    def text(self, row: Sequence[str]) -> str:
        cell = cell_at(row, self.index)
        number = _NUMBER.fullmatch(cell)
        if number and self.unit == "quarter" and int(number[1]) == 5:
            return "annual"
        return _PREFIXES[self.unit] + number[1] if number else cell


def join_split_dates(sheet: Sheet, dates: DateColumns, options: ReadOptions, remarks: list[str]) -> Sheet | None:
    """The sheet with the whole date in the year's column, and the other parts blanked."""
    if dates.are_whole or (dates.best and dates.best[0].claim is Claim.NAMED):
        return None
    columns = dates.sample.columns()
    spoken_for = (*options.skip_columns, *options.name_columns, options.series_column)
    for year, top in _year_columns(columns):
        headings = [next((cell for cell in reversed(cells[:top]) if cell), "") for cells in columns]
        found = (_period_column(c, cells[top:], headings[c], abs(c - year) == 1) for c, cells in enumerate(columns))
        periods = [one for one in found if one and one.index != year and headings[one.index] not in spoken_for]
        # Beside plain months or quarters, numbers under a heading such as Period count something else.
        if any(one.unit or not one.in_figures for one in periods):
            periods = [one for one in periods if one.unit or not one.in_figures]
        if periods:
            periods.sort(key=lambda column: -column.distinct)
            if (heading := headings[periods[0].index]) and not labels.names_time(heading):
                remarks.append(f"{sheet.name}: {heading} is read as part of the date; if it is not, set name_columns")
            day = next((c for c, heading in enumerate(headings) if labels.unit_of(heading) == "day"), None)
            has_days = day is not None and all(cell.isdigit() for cell in columns[day][top : top + 3])
            return _joined(sheet, year, periods, day if has_days else None, labels.says_fiscal(headings[year]))
    return None


def _year_columns(columns: list[tuple[str, ...]]) -> list[tuple[int, int]]:
    """Columns of years, each with the row of its first; one that is headed so comes first."""
    found = []
    for c, cells in enumerate(columns):
        filled = [row for row, cell in enumerate(cells) if cell]
        probe = [cells[filled[len(filled) * eighths // 8]] for eighths in range(1, 8)] if filled else []
        if not any(map(year_parts, probe)):
            continue
        years = [row for row in filled if year_parts(cells[row])]
        figures = [row for row in filled if row >= years[0] and cells[row][0].isdigit()]
        if len(years) >= 0.8 * len(figures):
            headed = any(labels.unit_of(cell) == "year" for cell in cells[: years[0]][-3:])
            if headed or _are_in_order([cells[row] for row in years]):
                found.append((not headed, c, years[0]))
    return [(c, top) for _, c, top in sorted(found)]


def _are_in_order(cells: list[str]) -> bool:
    """As against values that happen to lie near 2000."""
    years = [parts.year for parts in map(year_parts, cells) if parts]
    steps = [later - earlier for earlier, later in pairwise(years)]
    return max(steps.count(1), steps.count(-1)) + steps.count(0) >= 0.8 * len(steps)


def _period_column(index: int, cells: Sequence[str], heading: str, beside_year: bool) -> _PeriodColumn | None:
    filled = [cell for cell in cells if cell]
    if not filled:
        return None
    numbers = [int(number[1]) for number in map(_NUMBER.fullmatch, filled) if number]
    unit = labels.unit_of(heading) or ""
    headed = unit in ("month", "quarter", "week") or (not unit and labels.names_time(heading))
    if len(numbers) > len(filled) / 2:
        names_series = labels.is_dimension(heading) or labels.is_series(heading)
        if headed or (beside_year and not unit and not names_series and _go_round(numbers)):
            return _PeriodColumn(index, unit, len(set(numbers)), in_figures=True)
        return None
    if unit in ("year", "day") or sum(not cell[-1].isdigit() or not cell[0].isdigit() for cell in filled) < 2:
        return None
    distinct = set(filled)
    if len(distinct) > 80:
        return None
    known = {cell: part_of_year(cell) for cell in distinct if is_within_year(cell)}
    if headed and unit:
        return _PeriodColumn(index, unit, len(distinct))
    if sum(cell in known for cell in filled) <= len(filled) / 2:
        return None
    # Beside years, M1 to M3 are more likely the money stock, and Q1 to Q5 income groups.
    named = any(part and (part.name or part.first_month) for part in known.values())
    if headed or (named and len(known) > 1) or (len(known) >= 4 and "Q5" not in distinct):
        return _PeriodColumn(index, "", len(known))
    return None


def _go_round(numbers: list[int]) -> bool:
    """1, 2, 3, 4, 1, 2: counting up or down to a year's last quarter or month, and starting again."""
    last = max(numbers)
    steps = [(later - earlier) % last for earlier, later in pairwise(numbers)] if last in (4, 12, 13) else []
    return len(steps) >= 3 and max(steps.count(1), steps.count(last - 1)) >= 0.8 * len(steps)


def _joined(sheet: Sheet, year: int, periods: list[_PeriodColumn], day: int | None, fiscal: bool) -> Sheet:
    used = {year, *(column.index for column in periods), *([] if day is None else [day])}
    carrier, rows = YearCarrier(sheet, fiscal), []
    for r, row in enumerate(sheet.rows):
        written = cell_at(row, year)
        period = next((text for column in periods if (text := column.text(row))), "")
        is_period = bool(period) and (part_of_year(period) is not None or period[-1].isdigit())
        if (written and year_parts(written)) or (not written and is_period):
            label = carrier.date_of(r, written, period, has_values(row, *used))
            if day is not None:
                label = f"{label.replace(' M', '-')}-{cell_at(row, day)}".replace(" ", "-")
        elif has_values(row, *used) or not (written and period):
            label = f"{written} {period}".strip()
        else:
            label = "date" if labels.unit_of(written) or labels.names_time(period) else f"{written} {period}"
        cells = ["" if c in used else cell for c, cell in enumerate(row)] + [""] * (year + 1 - len(row))
        cells[year] = label
        rows.append(cells)
    return replace(sheet, rows=rows)
