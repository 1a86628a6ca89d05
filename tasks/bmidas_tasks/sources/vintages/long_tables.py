"""Long tables in which a column says when each value came out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats, Ints
from bmidas_core.dates import date_parts
from bmidas_core.errors import InputError
from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.sources import labels
from bmidas_tasks.sources.dimensions import FEWEST_REPEATS, Dimensions, column_headed
from bmidas_tasks.sources.numbers import is_number, rough_numbers
from bmidas_tasks.sources.stamps import Stamp, estimate_number, names_a_series, stamp_in
from bmidas_tasks.sources.vintages.editions import Editions, in_sequence, read_editions
from bmidas_tasks.sources.vintages.shape import are_on_one_scale, are_revisions, is_staircase

NEVER = np.datetime64("NaT", "D")
_CELLS_TRIED = 5
_MOST_CELLS_COMPARED = 2_000_000


@dataclass(frozen=True, eq=False)
class Published:
    """For each row, the day on which its value came out, and the first on which it no longer held, or NaT.

    `columns` are all that tell of the vintage. `numbers` are the rows' places among the `editions`.
    """

    columns: tuple[int, ...]
    start: Days
    end: Days
    editions: Editions | None = None
    numbers: Ints | None = None

    def in_sequence(self, rows: Ints, ends: Days) -> tuple[Days, str | None]:
        """What `editions.in_sequence` gives, for each of one series' rows, whose periods have these `ends`."""
        if self.editions is None or self.numbers is None:
            return self.start[rows], None
        own, places = np.unique(self.numbers[rows], return_inverse=True)
        newest = np.full(len(own), ends.min())
        np.maximum.at(newest, places, ends)
        days, covers = in_sequence(self.editions.at(own), newest)
        return days[places], covers


def find_published(
    dimensions: Dimensions, moments: Ints, options: ReadOptions, dates: Days | None = None
) -> Published | None:
    """A column headed as the vintage; or one of editions or release days, where a period has several."""
    names, cells = dimensions.names, dimensions.cells
    chosen = {*options.name_columns, options.series_column}
    dated = [c for c in names if names[c] not in chosen and c != dimensions.value and _holds_stamps(names[c], cells[c])]
    dated = [c for c in dated if not labels.is_vintage_end(names[c])]
    if options.vintage_column:
        named = [column_headed(dimensions.layout, names, options.vintage_column)]
    else:
        named = [c for c in dated if labels.is_vintage(names[c])]
    periods = moments if dates is None else dates
    for column in named or sorted(dated, key=lambda c: (not labels.is_stamp(names[c]), not _holds_days(cells[c]))):
        echoes = _echoes(dimensions, column, dated, periods, moments, options)
        if named or echoes is not None:
            found = _published(dimensions, column, dated, options)
            return replace(found, columns=(*found.columns, *(echoes or ())))
    return None


def _holds_stamps(heading: str, cells: Sequence[str]) -> bool:
    """Without a telling heading, figures such as 2019 or 44000 are more likely values or codes."""
    if labels.is_stamp(heading):
        return stamp_in(cells[0]) is not None
    tried = cells[:: len(cells) // _CELLS_TRIED + 1]
    return all(stamp_in(cell) and (not is_number(cell) or len(cell) in (6, 8)) for cell in tried)


def _holds_days(cells: Sequence[str]) -> bool:
    stamp = stamp_in(cells[0])
    parts = date_parts(stamp.date) if stamp else None
    return parts is not None and not parts.span


def _published(dimensions: Dimensions, column: int, dated: list[int], options: ReadOptions) -> Published:
    layout, names, cells = dimensions.layout, dimensions.names, dimensions.cells
    kinds = [] if _holds_days(cells[column]) else [c for c in dimensions.varying if _holds_kinds(cells[c])][:1]
    numbers = dimensions.combined([column, *kinds])
    rows = np.unique(numbers, return_index=True)[1]
    stamps = [stamp_in(cells[column][row]) or Stamp(cells[column][row]) for row in rows]
    for c in kinds:
        stamps = [stamp._replace(after=cells[c][row]) for stamp, row in zip(stamps, rows, strict=True)]
    editions = read_editions(stamps, options, lambda at: layout.place(rows[at]))
    start = editions.days[numbers]
    # The same edition as a code and in words.
    twins = [c for c in dated if c != column and dimensions.count([c, column]) == dimensions.count([column])]
    columns = (column, *kinds, *(c for c in twins if len(set(cells[c])) > 1))
    end = next((c for c in names if labels.is_vintage_end(names[c])), None)
    if end is None:
        return Published(columns, start, np.full(len(start), NEVER), editions, numbers)
    # ALFRED leaves a current value open-ended; in an answer for a span of days, it ends with the span.
    closed = np.array([date_parts(cell) is not None for cell in cells[end]])
    written = [
        Stamp(cell) if is_closed else stamps[at]
        for cell, is_closed, at in zip(cells[end], closed, numbers, strict=True)
    ]
    after = read_editions(written, options, layout.place).days + 1
    return Published((*columns, end), start, np.where(closed & (~closed.all() | (after < after.max())), after, NEVER))


def _holds_kinds(cells: Sequence[str]) -> bool:
    return all(estimate_number(cell) and not names_a_series(cell) for cell in set(cells))


def _echoes(
    dimensions: Dimensions, column: int, dated: list[int], dates: np.ndarray, moments: Ints, options: ReadOptions
) -> list[int] | None:
    """The columns that only repeat what the vintage's says, such as a code for each release of a series.

    None if the column does not tell vintages apart: a series' period then has one row, or the rows are not revisions.
    """
    headed = labels.is_stamp(dimensions.names[column])
    naming = [name for name in dimensions.names.values() if labels.is_dimension(name) or labels.is_series(name)]
    chosen = {*options.name_columns, options.series_column, *naming}
    kept = [c for c in dimensions.varying if c not in dated and c != column]
    distinct, echoes = dimensions.count([*kept, column], moments), list[int]()
    # The column with the most values is the likeliest to change with each vintage.
    for suspect in (None, *sorted(kept, key=lambda c: -dimensions.count([c]))):
        if suspect is not None:
            others = [c for c in kept if c != suspect]
            if dimensions.names[suspect] in chosen or dimensions.count([*others, column], moments) < distinct:
                continue
            kept, echoes = others, [*echoes, suspect]
        if distinct - dimensions.count(kept, moments) < FEWEST_REPEATS:
            continue
        if (headed and not echoes) or _are_vintages(dimensions, column, kept, dates, options):
            return echoes
        if not echoes:
            return None
    return None


def _are_vintages(
    dimensions: Dimensions, column: int, keys: list[int], dates: np.ndarray, options: ReadOptions
) -> bool:
    """Judged by the series with the most rows."""
    series = dimensions.combined(keys)
    rows = np.flatnonzero(series == np.bincount(series).argmax())
    try:
        values = _by_period_and_vintage(dimensions, column, rows, dates, options)
    except InputError:
        return False
    earlier, later = values[:, :-1], values[:, 1:]
    if not labels.is_edition(dimensions.names[column]):
        return is_staircase(values) and are_revisions(earlier, later)
    return (
        are_on_one_scale(earlier, later)
        if is_staircase(values)
        else is_staircase(values, 2) and are_revisions(earlier, later)
    )


def _by_period_and_vintage(
    dimensions: Dimensions, column: int, rows: Ints, dates: np.ndarray, options: ReadOptions
) -> Floats:
    cells, place = dimensions.cells, dimensions.layout.place
    numeric = [
        c for c in dimensions.names if c not in (*dimensions.candidates, column) and is_number(cells[c][rows[-1]])
    ]
    value = dimensions.value if dimensions.value is not None else next(iter(numeric), None)
    if value is None:
        raise InputError("no values")
    written = [cells[value][row] for row in rows]
    vintages, names = pd.factorize(np.array([cells[column][row] for row in rows], dtype=object))
    editions = read_editions([stamp_in(name) or Stamp(name) for name in names], options, place)
    periods, at = np.unique(dates[rows], return_inverse=True)
    if len(periods) * len(names) > _MOST_CELLS_COMPARED:
        raise InputError("too many to compare")
    values = np.full((len(periods), len(names)), np.nan)
    values[at, vintages] = rough_numbers(written)
    return values[:, editions.order()]
