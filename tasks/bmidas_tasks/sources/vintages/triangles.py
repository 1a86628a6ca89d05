"""Revision triangles: a row a period, and a column a vintage."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from bmidas_core.arrays import Days, Floats, Ints
from bmidas_core.design.calendar import MONTHS_IN, period_end
from bmidas_core.errors import InputError
from bmidas_core.history.revisions import SeriesInfo
from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.sources import labels
from bmidas_tasks.sources.layout import Layout
from bmidas_tasks.sources.layout.cells import filled_onwards
from bmidas_tasks.sources.layout.vintage_axis import dated_row
from bmidas_tasks.sources.numbers import is_number
from bmidas_tasks.sources.stamps import Stamp, estimate_number, names_a_series, stamp_in
from bmidas_tasks.sources.vintages.changes import Changes
from bmidas_tasks.sources.vintages.editions import Editions, in_sequence, read_editions, undated
from bmidas_tasks.sources.vintages.shape import are_on_one_scale, are_revisions, is_staircase, last_rows

ALFRED_HEADING = re.compile(r"(.+)[_ ]((?:19|20)\d\d)(\d\d)(\d\d)")
# Without dates in the headings, the shape alone must rule out a ragged edge.
_FEWEST_UNDATED_STEPS = 4
_WEEK = np.timedelta64(7, "D")


@dataclass(frozen=True, eq=False)
class Triangle:
    """The `columns` of one series, oldest first. Without `editions`, their headings give no dates."""

    name: str
    columns: list[int]
    editions: Editions | None


def find_triangles(
    layout: Layout, values: dict[int, Floats], dates: Days, rows: Ints, options: ReadOptions
) -> list[Triangle]:
    """The series whose vintages the columns of `values` are, judged on these `rows`. Empty for any other table."""
    columns, asked = list(values), layout.is_triangle or options.triangle is not None
    if options.triangle == "none" or len(columns) < 2:
        return []
    rows = rows[np.argsort(dates[rows], kind="stable")]

    def matrix(own: Sequence[int]) -> Floats:
        return np.column_stack([values[c][rows] for c in own])

    top = dated_row(layout.above, columns)
    found = [] if top is None else list(_by_their_headings(layout, top, columns, matrix, options))
    names = [layout.names[c] for c in columns]
    named_apart = len(set(names)) == len(names) and all(names_a_series(n) and not stamp_in(n) for n in names)
    if found and any(len(one.columns) > 1 for one in found) and not named_apart:
        largest = max(found, key=lambda one: len(one.columns))
        alfreds = all(map(ALFRED_HEADING.fullmatch, names))
        return found if asked or alfreds or _is_triangle(matrix(largest.columns), dates[rows], largest) else []
    if asked or _is_plainly_triangle(matrix(columns)):
        return found if len(found) == 1 else [Triangle("", columns, None)]
    if _is_plainly_triangle(matrix(columns[::-1])):
        return found if len(found) == 1 else [Triangle("", columns[::-1], None)]
    return []


def _is_triangle(values: Floats, dates: Days, triangle: Triangle) -> bool:
    assert triangle.editions
    starts = last_rows(values[::-1])
    # Futures are quoted by the day, each contract for some months.
    if np.median(np.diff(dates)) <= _WEEK and np.unique(starts, return_counts=True)[1].max() <= len(starts) / 2:
        return False
    # Bare dates, each after all the values under it, are no names of series.
    bare = not triangle.name and "annual" not in triangle.editions.spans
    if bare and (dates[last_rows(values)] <= triangle.editions.days).all():
        return True
    return is_staircase(values) or are_on_one_scale(values[:, :-1], values[:, 1:])


def _is_plainly_triangle(values: Floats) -> bool:
    return is_staircase(values, _FEWEST_UNDATED_STEPS) and are_revisions(values[:, :-1], values[:, 1:])


def _by_their_headings(
    layout: Layout, top: int, columns: list[int], matrix: Callable[[Sequence[int]], Floats], options: ReadOptions
) -> Iterator[Triangle]:
    """A word before the date names a series. Any other does if it parts columns of one date that are not alike."""
    stamps = {c: stamp for c in columns if (stamp := stamp_in(layout.above[top][c]))}
    names = {c: stamp.before if names_a_series(stamp.before) else "" for c, stamp in stamps.items()}
    for words in ({c: stamp.after for c, stamp in stamps.items()}, *_other_rows(layout, top, list(stamps))):
        if any(map(names_a_series, words.values())) and _part_series(words, names, stamps, matrix):
            names = {c: f"{name} {words[c]}".strip() for c, name in names.items()}
        elif all(map(estimate_number, words.values())):
            stamps = {c: stamp._replace(after=words[c]) for c, stamp in stamps.items()}
    try:
        editions = read_editions(list(stamps.values()), options, lambda _: layout.sheet.place(top))
    except InputError:
        if options.triangle or is_staircase(matrix(columns)):
            raise
        return
    places: dict[str, list[int]] = {}
    for at, name in enumerate(names.values()):
        places.setdefault(name, []).append(at)
    for name, own in places.items():
        ordered = np.array(own)[editions.at(np.array(own)).order()]
        yield Triangle(name, np.array(list(stamps))[ordered].tolist(), editions.at(ordered))


def _other_rows(layout: Layout, top: int, columns: list[int]) -> Iterator[dict[int, str]]:
    for r, row in enumerate(layout.above):
        cells = [row[c] for c in columns]
        worded = not any(is_number(cell) or stamp_in(cell) for cell in cells)
        if r != top and worded and len(set(cells) - {""}) > 1 and not labels.is_about_series(row[layout.date_column]):
            yield dict(zip(columns, filled_onwards(cells), strict=True))


def _part_series(
    words: dict[int, str], names: dict[int, str], stamps: dict[int, Stamp], matrix: Callable[[Sequence[int]], Floats]
) -> bool:
    together = sorted(stamps, key=lambda c: (names[c], stamps[c].date))
    pairs = [
        (one, other)
        for one, other in pairwise(together)
        if (names[one], stamps[one].date) == (names[other], stamps[other].date) and words[one] != words[other]
    ]
    if not pairs:
        # Series that come out on different days stand one after another, and each starts early again.
        ends = last_rows(matrix(list(stamps)))
        turns = [at for at, (one, other) in enumerate(pairwise(words.values())) if one != other]
        return bool(turns) and all((ends[at + 1] - ends[at]) * (ends[-1] - ends[0]) < 0 for at in turns)
    return not are_revisions(*map(matrix, zip(*pairs, strict=True)))


def changes_in(values: Floats, ends: Days, info: SeriesInfo, editions: Editions | None) -> Changes:
    """Each column is a whole vintage of the periods with these `ends`, in order. An empty one is none."""
    last = last_rows(values)
    newest = np.where(last >= 0, ends[last], np.datetime64("NaT", "D"))
    if editions is None:
        values, newest = values[:, last >= 0], newest[last >= 0]
        editions = undated(np.maximum.accumulate(newest), info.frequency)
    published, covers = in_sequence(_as_periods(editions, newest, info.frequency), newest)
    filled = ~np.isnat(newest)
    values, published = values[:, filled], published[filled]
    present = ~np.isnan(values)
    changed = present | np.column_stack([present[:, 0], present[:, :-1]])
    # Of two vintages on one day, the later stands.
    for c in np.flatnonzero(published[:-1] == published[1:]):
        changed[:, c + 1] |= changed[:, c]
        changed[:, c] = False
    vintages, rows = np.nonzero(changed.T)
    return Changes(info, ends[rows], published[vintages], values[rows, vintages], covers)


def _as_periods(editions: Editions, newest: Days, frequency: str) -> Editions:
    """A spreadsheet or a program writes a month or quarter as its first or last day."""
    days = editions.days
    if any(editions.spans) or frequency not in MONTHS_IN or len(days) < 3:
        return editions
    firsts, lasts = days == days.astype("datetime64[M]"), days == period_end(days, "quarterly")
    if firsts.all() or (lasts.all() and frequency != "monthly"):
        if (period_end(days, frequency) == newest).mean() > 0.5:
            return replace(editions, days=period_end(days, frequency), spans=np.full(len(days), frequency))
        # No office publishes on the first of every month, Sundays and all.
        if firsts.all() and not np.is_busday(days).all():
            return replace(editions, days=period_end(days, "monthly"))
    return editions
