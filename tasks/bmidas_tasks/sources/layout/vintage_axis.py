"""Dates both down and across: which are the periods, and which the vintages."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bmidas_core.arrays import Days, Floats
from bmidas_core.design.calendar import period_end
from bmidas_core.errors import InputError
from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.sources.grid import Sheet
from bmidas_tasks.sources.layout.cells import (
    TOP_ROWS,
    caption_in,
    cell_at,
    filled_onwards,
    has_values,
    is_within_year,
    is_word,
    is_year,
)
from bmidas_tasks.sources.likeness import is_staircase
from bmidas_tasks.sources.numbers import is_number, rough_numbers
from bmidas_tasks.sources.stamps import begins, names_a_series, read_stamps, stamp_in

_SAMPLE = 300
_LABEL_COLUMNS = 4
_ONE_SIDED = 0.95
_CLEARLY_SMALLER = 2


def dated_row(above: Sequence[Sequence[str]], columns: Sequence[int]) -> int | None:
    """The row of headings with a date for most of these columns. Of the periods covered and the releases, the later."""
    sample, found = columns[:: len(columns) // _SAMPLE + 1], {}
    for r, row in enumerate(above):
        stamps = {c: stamp for c in sample if (stamp := stamp_in(cell_at(row, c)))}
        if len(stamps) > len(sample) / 2 and len(set(stamps.values())) > 1:
            found[r] = {c: begins(stamp.date) for c, stamp in stamps.items()}

    def times_latest(r: int) -> tuple[int, int]:
        return sum(all(day >= other.get(c, day) for other in found.values()) for c, day in found[r].items()), r

    return max(found, key=times_latest, default=None)


def with_periods_down(sheet: Sheet, options: ReadOptions) -> list[tuple[Sheet, str]]:
    """Each triangle with its title, turned if its vintages run down. Empty unless both sides are dates and no more."""
    for first, row in enumerate(sheet.rows[1:TOP_ROWS], 1):
        column = next((c for c, cell in enumerate(row[:_LABEL_COLUMNS]) if stamp_in(cell)), None)
        if column is None or not has_values(row, column) or _are_dates_in_figures(row[column:]):
            continue
        above = _with_years(sheet.rows[:first], column)
        columns = [c for c in range(column + 1, max(map(len, above))) if any(cell_at(r, c) for r in above)]
        top = dated_row(above, columns) if len(columns) > 1 else None
        if top is None:
            return []
        sheet = replace(sheet, rows=[*above, *sheet.rows[first:]])
        blocks = _blocks(sheet, top + 1, column)
        dated = [c for c in columns if stamp_in(cell_at(above[top], c))]
        direction = options.triangle or _judged(
            sheet.only(range(blocks[0][0].stop)), top, first, column, dated, options
        )
        if direction == "down":
            return [(sheet.only([top, *rows]).transposed(), title) for rows, title in blocks]
        return [(sheet, "")] if direction else []
    return []


def _with_years(above: list[list[str]], column: int) -> list[list[str]]:
    """Months or quarters under a row of years get their years."""
    rows = list(above)
    for r, (years, periods) in enumerate(pairwise(above), 1):
        written, within = list(filter(None, years[column + 1 :])), list(filter(None, periods[column + 1 :]))
        if written and len(within) > 1 and all(map(is_year, written)) and all(map(is_within_year, within)):
            filled = filled_onwards([cell_at(years, c) if c > column else "" for c in range(len(periods))])
            rows[r] = [
                f"{year} {period}" if year and period else period for year, period in zip(filled, periods, strict=True)
            ]
            rows[r - 1] = years[: column + 1]
    return rows


def _blocks(sheet: Sheet, first: int, column: int) -> list[tuple[range, str]]:
    """Where the labels start again under a title, as for a table of the revisions, another block does."""
    starts, titles, seen, title = [first], [""], set[tuple[str, ...]](), ""
    for r, row in enumerate(sheet.rows[first:], first):
        if not has_values(row, column):
            title = caption_in(row) or title or "next table"
            continue
        if title and tuple(row[: column + 1]) in seen:
            starts, titles, seen = [*starts, r], [*titles, title], set()
        seen.add(tuple(row[: column + 1]))
        title = ""
    ranges = (range(start, stop) for start, stop in pairwise([*starts, len(sheet.rows)]))
    return list(zip(ranges, titles, strict=True))


def _are_dates_in_figures(cells: list[str]) -> bool:
    """Headings such as 202208, 202211, as against a date and then values that could each be one."""
    filled = list(filter(None, cells))
    return (
        all(map(is_number, filled))
        and all(map(stamp_in, filled))
        and len({*filled}) == len(filled)
        and len({*map(len, filled)}) == 1
    )


def _judged(sheet: Sheet, top: int, first: int, column: int, columns: list[int], options: ReadOptions) -> str | None:
    body = [row for row in sheet.rows[first:] if stamp_in(cell_at(row, column))]
    body, columns = body[:: len(body) // _SAMPLE + 1], columns[:: len(columns) // _SAMPLE + 1]
    # Beside names, a date is when each series starts or was updated.
    margins = [[cell_at(row, c) for c in columns] for row in sheet.rows[:first]]
    margins += [[cell_at(row, c) for row in body] for c in range(columns[0])]
    if len(body) < 2 or any(_are_names(cells) for cells in margins):
        return None
    cells = [cell_at(row, c) for row in body for c in columns]
    try:
        down, across = (
            _spans([row[column] for row in body], options),
            _spans([sheet.rows[top][c] for c in columns], options),
        )
    except InputError:
        return None
    values = rough_numbers(cells).reshape(len(body), -1)
    votes = [
        _by_what_is_known(values, down, across),
        _is_irregular(across[0]) - _is_irregular(down[0]),
        _by_size(values),
    ]
    verdict = sum(votes) or votes[0]
    in_order = values[np.argsort(down[0], kind="stable")][:, np.argsort(across[0], kind="stable")]
    # A few series that are headed by their base years have dates on both sides too.
    return "across" if verdict > 0 else "down" if verdict < 0 and is_staircase(in_order.T, 2) else None


def _are_names(cells: list[str]) -> bool:
    names = {cell for cell in cells if is_word(cell) and not stamp_in(cell) and names_a_series(cell)}
    return len(names) > len(cells) / 2 and len(names) > 1


def _spans(cells: list[str], options: ReadOptions) -> tuple[Days, Days]:
    """A day in each label's period, and its last."""
    periods, ends = read_stamps(list(filter(None, map(stamp_in, cells))), options, str)
    return periods.dates, ends


def _by_what_is_known(values: Floats, down: tuple[Days, Days], across: tuple[Days, Days]) -> int:
    """A vintage has no later period, unless it is a forecast."""
    rows, columns = np.nonzero(~np.isnan(values))
    if not len(rows):
        return 0
    shares = (down[0][rows] <= across[1][columns]).mean(), (across[0][columns] <= down[1][rows]).mean()
    return int(shares[0] >= _ONE_SIDED) - int(shares[1] >= _ONE_SIDED)


def _is_irregular(days: Days) -> int:
    """Periods are written as their first or last days, and releases fall on any."""
    return int(not ((days == days.astype("datetime64[M]")) | (days == period_end(days, "monthly"))).all())


def _by_size(values: Floats) -> int:
    """Revisions are smaller than the changes from one period to the next."""
    with np.errstate(invalid="ignore"):
        steps = [np.abs(np.diff(values, axis=axis)) for axis in (0, 1)]
    if any(np.isnan(own).all() for own in steps):
        return 0
    down, across = map(np.nanmedian, steps)
    return int(down > _CLEARLY_SMALLER * across) - int(across > _CLEARLY_SMALLER * down)
