"""Dates both down and across: which are the periods, and which the vintages."""

from collections.abc import Sequence

import numpy as np

from bmidas_core.arrays import Days, Floats
from bmidas_core.dates import date_parts
from bmidas_core.design.calendar import MONTHS_IN, period_end
from bmidas_core.errors import InputError
from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.sources.grid import Sheet
from bmidas_tasks.sources.layout.cells import TOP_ROWS, cell_at, has_values, is_word
from bmidas_tasks.sources.numbers import is_number, rough_numbers
from bmidas_tasks.sources.stamps import names_a_series, read_stamps, stamp_in

# The others may be a column of the latest figures, or of total revisions.
_DATED_SHARE = 0.7
_SAMPLE = 300
_LABEL_COLUMNS = 4
_ONE_SIDED = 0.95
_CLEARLY_SMALLER = 2


def dated_row(above: Sequence[Sequence[str]], columns: Sequence[int]) -> int | None:
    """The row of headings with a date for most of these columns. Of several, the last that has days."""
    sample, found = columns[:: len(columns) // _SAMPLE + 1], []
    for r, row in enumerate(above):
        stamps = [stamp for c in sample if (stamp := stamp_in(cell_at(row, c)))]
        if len(stamps) >= _DATED_SHARE * len(sample) and len(set(stamps)) > 1:
            spans = [parts.span for stamp in stamps if (parts := date_parts(stamp.date))]
            found.append((-np.median([MONTHS_IN.get(span, 0) for span in spans]), r))
    return max(found)[1] if found else None


def vintage_axis(sheet: Sheet, options: ReadOptions) -> tuple[str, int] | None:
    """Whether vintages run "across" or "down", and the row of dates. None unless both sides are dates and no more."""
    rows = sheet.rows[:TOP_ROWS]
    for first in range(1, len(rows)):
        column = next((c for c, cell in enumerate(rows[first][:_LABEL_COLUMNS]) if stamp_in(cell)), None)
        if column is None or not has_values(rows[first], column) or _are_dates_in_figures(rows[first][column:]):
            continue
        columns = [
            c for c in range(column + 1, max(map(len, rows[:first]))) if any(cell_at(r, c) for r in rows[:first])
        ]
        top = dated_row(rows[:first], columns) if len(columns) > 1 else None
        if top is None:
            return None
        if options.triangle in ("across", "down"):
            return options.triangle, top
        axis = _judged(sheet, top, first, column, [c for c in columns if stamp_in(cell_at(rows[top], c))], options)
        return (axis, top) if axis else None
    return None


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
    return "across" if verdict > 0 else "down" if verdict < 0 else None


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
