"""Long tables in which a column says when each value came out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats, Ints
from bmidas_core.dates import date_parts
from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.sources import labels
from bmidas_tasks.sources.dimensions import FEWEST_REPEATS, Dimensions, column_headed
from bmidas_tasks.sources.likeness import are_vintages, last_rows
from bmidas_tasks.sources.numbers import is_number, rough_numbers
from bmidas_tasks.sources.stamps import Stamp, estimate_number, names_a_series, stamp_in
from bmidas_tasks.sources.vintages.editions import NEVER, Editions, in_sequence, read_editions, undated

_CELLS_TRIED = 5
# A sample of the newest periods shows the shape as well as all would.
_MOST_CELLS_COMPARED = 2_000_000


@dataclass(frozen=True, eq=False)
class Published:
    """For each row, the day on which its value came out, and the first on which it no longer held, or NaT.

    `columns` are all that tell of the vintage. `numbers` are the rows' places among the `editions`; where the
    vintages' labels have no dates, there are no editions and no days.
    """

    columns: tuple[int, ...]
    start: Days
    end: Days
    editions: Editions | None = None
    numbers: Ints | None = None

    def in_sequence(self, rows: Ints, ends: Days, frequency: str, notes: list[str]) -> tuple[Days, str | None]:
        """What `editions.in_sequence` gives, for each of one series' rows, whose periods have these `ends`."""
        if self.numbers is None:
            return self.start[rows], None
        own, places = np.unique(self.numbers[rows], return_inverse=True)
        newest = np.full(len(own), ends.min())
        np.maximum.at(newest, places, ends)
        editions = self.editions.at(own) if self.editions else undated(newest, frequency)
        days, covers = in_sequence(editions, newest, frequency, notes)
        return days[places], covers


def find_published(
    dimensions: Dimensions, moments: Ints, options: ReadOptions, dates: Days | None = None
) -> Published | None:
    """A column headed as the vintage; or one of editions or release days, where a period has several."""
    names, cells = dimensions.names, dimensions.cells
    chosen = {*options.name_columns, options.series_column}
    free = [c for c in names if names[c] not in chosen and c != dimensions.value]
    dated = [c for c in free if _holds_stamps(names[c], cells[c]) and not labels.is_vintage_end(names[c])]
    if options.vintage_column:
        named = [column_headed(dimensions.layout, names, options.vintage_column)]
    else:
        named = [c for c in dated if labels.is_vintage(names[c])]
    likely = sorted(dated, key=lambda c: (not labels.is_stamp(names[c]), not _holds_days(cells[c])))
    likely += [c for c in free if c not in dated and labels.is_edition(names[c]) and c in dimensions.varying]
    for column in named or likely:
        echoes = _echoes(dimensions, column, dated, moments if dates is None else dates, moments, chosen)
        if named or echoes is not None:
            return _published(dimensions, column, dated, echoes or [], options)
    return None


def _holds_stamps(heading: str, cells: Sequence[str]) -> bool:
    """Without a telling heading, figures such as 2019 or 44000 are more likely values or codes."""
    tried = cells[:: len(cells) // _CELLS_TRIED + 1]
    if labels.is_stamp(heading):
        return sum(stamp_in(cell) is not None for cell in tried) > len(tried) / 2
    return all(stamp_in(cell) and (not is_number(cell) or len(cell) in (6, 8)) for cell in tried)


def _holds_days(cells: Sequence[str]) -> bool:
    stamp = stamp_in(cells[0])
    parts = date_parts(stamp.date) if stamp else None
    return parts is not None and not parts.span


def _holds_kinds(cells: Sequence[str]) -> bool:
    return all(estimate_number(cell) and not names_a_series(cell) for cell in set(cells))


def _published(
    dimensions: Dimensions, column: int, dated: list[int], echoes: list[int], options: ReadOptions
) -> Published:
    layout, names, cells = dimensions.layout, dimensions.names, dimensions.cells
    kinds = [] if _holds_days(cells[column]) else [c for c in dimensions.varying if _holds_kinds(cells[c])][:1]
    # The same edition as a code and in words.
    twins = [c for c in dated if len(set(cells[c])) > 1 and dimensions.count([c, column]) == dimensions.count([column])]
    columns, numbers = (column, *kinds, *twins, *echoes), dimensions.combined([column, *kinds])
    never = np.full(len(numbers), NEVER)
    if not any(map(stamp_in, set(cells[column]))) and not options.vintage_column:
        return Published(columns, never, never, None, numbers)
    rows = np.unique(numbers, return_index=True)[1]
    stamps = [stamp_in(cells[column][row]) or Stamp(cells[column][row]) for row in rows]
    for c in kinds:
        stamps = [stamp._replace(after=cells[c][row]) for stamp, row in zip(stamps, rows, strict=True)]
    editions = read_editions(stamps, options, lambda at: layout.place(rows[at]))
    editions = replace(editions, exact=labels.is_vintage(names[column]) or not labels.is_edition(names[column]))
    end = next((c for c in names if labels.is_vintage_end(names[c])), None)
    if end is None:
        return Published(columns, editions.days[numbers], never, editions, numbers)
    # ALFRED leaves a current value open-ended; in an answer for a span of days, it ends with the span.
    closed = np.array([date_parts(cell) is not None for cell in cells[end]])
    written = [Stamp(cell) if closed[row] else stamps[numbers[row]] for row, cell in enumerate(cells[end])]
    after = read_editions(written, options, layout.place).days + 1
    ended = closed & (~closed.all() | (after < after.max()))
    return Published((*columns, end), editions.days[numbers], np.where(ended, after, NEVER))


def _echoes(
    dimensions: Dimensions, column: int, dated: list[int], dates: np.ndarray, moments: Ints, chosen: set[str | None]
) -> list[int] | None:
    """The columns that only repeat what the vintage's says, such as a code for each release of a series.

    None if the column does not tell vintages apart: a series' period then has one row, or the rows are not revisions.
    """
    names, echoes = dimensions.names, list[int]()
    kept = [c for c in dimensions.varying if c not in dated and c != column]
    distinct = dimensions.count([*kept, column], moments)
    suspects = [
        c for c in kept if not (names[c] in chosen or labels.is_dimension(names[c]) or labels.is_series(names[c]))
    ]
    # The column with the most values is the likeliest to change with each vintage.
    for suspect in (None, *sorted(suspects, key=lambda c: -dimensions.count([c]))):
        if suspect is not None:
            others = [c for c in kept if c != suspect]
            if dimensions.count([*others, column], moments) < distinct:
                continue
            kept, echoes = others, [*echoes, suspect]
        if distinct - dimensions.count(kept, moments) < FEWEST_REPEATS:
            continue
        # First, second and third estimates, each with its day, need not be seen to be alike.
        dated_by = column in dated and labels.is_stamp(names[column])
        if dated_by and all(_holds_kinds(dimensions.cells[c]) for c in echoes):
            return echoes
        values = _by_period_and_vintage(dimensions, column, kept, dates)
        if are_vintages(values, dated=dated_by and labels.is_edition(names[column])):
            return echoes
        if not echoes:
            return None
    return None


def _by_period_and_vintage(dimensions: Dimensions, column: int, keys: list[int], dates: np.ndarray) -> Floats:
    """The series with the most rows, with its vintages in the order of their last periods."""
    cells, series = dimensions.cells, dimensions.combined(keys)
    rows = np.flatnonzero(series == np.bincount(series).argmax())
    vintages = pd.factorize(dimensions.combined([column])[rows])[0]
    periods, at = np.unique(dates[rows], return_inverse=True)
    at -= max(0, len(periods) - _MOST_CELLS_COMPARED // (vintages.max() + 1) - 1)
    rows, vintages, at = rows[at >= 0], vintages[at >= 0], at[at >= 0]
    numeric = (
        c for c in dimensions.names if c not in (*dimensions.candidates, column) and is_number(cells[c][rows[-1]])
    )
    values = np.full((at.max() + 1, vintages.max() + 1), np.nan)
    if (value := next(numeric, None) if dimensions.value is None else dimensions.value) is not None:
        values[at, vintages] = rough_numbers([cells[value][row] for row in rows.tolist()])
    return values[:, np.argsort(last_rows(values), kind="stable")]
