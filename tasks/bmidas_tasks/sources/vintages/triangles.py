"""Revision triangles: a row a period, and a column a vintage."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from bmidas_core.arrays import Days, Floats, Ints
from bmidas_core.errors import InputError
from bmidas_core.history.revisions import SeriesInfo
from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.sources import labels
from bmidas_tasks.sources.layout import Layout
from bmidas_tasks.sources.layout.cells import filled_onwards
from bmidas_tasks.sources.layout.vintage_axis import dated_row
from bmidas_tasks.sources.likeness import are_revisions, are_vintages, is_staircase, last_rows, share_their_history
from bmidas_tasks.sources.numbers import is_number
from bmidas_tasks.sources.stamps import Stamp, estimate_number, names_a_series, stamp_in, year_in
from bmidas_tasks.sources.vintages.changes import Changes
from bmidas_tasks.sources.vintages.editions import NEVER, Editions, in_sequence, read_editions, undated

ALFRED_HEADING = re.compile(r"(.+)[_ ]((?:19|20)\d\d)(\d\d)(\d\d)")
_WEEK = np.timedelta64(7, "D")
# No office's newest figure is older than this.
_LONGEST_WAIT = np.timedelta64(3 * 366, "D")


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

    top, names = dated_row(layout.above, columns), [layout.names[c] for c in columns]
    found = [] if top is None else list(_by_their_headings(layout, top, columns, matrix, options))
    # A row of dates beside one of names tells when each series was updated.
    named_apart = len(set(names)) == len(names) and not any(map(stamp_in, names))
    if any(len(one.columns) > 1 for one in found) and (asked or not named_apart):
        largest = max(found, key=lambda one: len(one.columns))
        if all(map(ALFRED_HEADING.fullmatch, names)):
            return [replace(one, editions=one.editions and replace(one.editions, exact=True)) for one in found]
        updates = labels.is_stamp(label := layout.above[top or 0][layout.date_column]) and not labels.is_edition(label)
        spelt = not updates and not any(map(is_number, names))
        # In the file's own order, a mistyped date still leaves the shape, and is then named.
        orders = (largest.columns, sorted(largest.columns))
        return (
            found if asked or any(_fits_its_dates(matrix(own), dates[rows], largest, spelt) for own in orders) else []
        )
    # Numbered headings may run either way; other words must be borne out by the same values.
    numbered = len({re.sub(r"\d+", "", name) for name in names}) == 1
    whole = matrix(columns)
    for step in (1, -1) if numbered else (1,):
        order, ordered = columns[::step], whole[:, ::step]
        if asked or (are_vintages(ordered, dated=False) and (numbered or share_their_history(ordered))):
            return found if len(found) == 1 else [Triangle("", order, _years(layout, order, ordered, dates[rows]))]
    by_year = _years(layout, columns, whole, dates[rows]) if numbered else None
    return [Triangle("", columns, by_year)] if by_year and are_vintages(whole, dated=True) else []


def _fits_its_dates(values: Floats, dates: Days, triangle: Triangle, spelt: bool) -> bool:
    """Bonds and futures are headed by dates too, and an index by its base."""
    assert triangle.editions
    days, spans, filled = triangle.editions.days, triangle.editions.spans, last_rows(values) >= 0
    waits = (days - dates[last_rows(values)])[filled]
    if not len(waits) or np.median(waits) > _LONGEST_WAIT or ("annual" in spans and np.median(waits) < -_LONGEST_WAIT):
        return False
    if np.median(np.diff(dates)) <= _WEEK and any(spans):
        return share_their_history(values)
    if are_vintages(values, dated=True):
        return True
    # Dates that are `spelt` out, each after all the values under it, are no names of series.
    spelt = spelt and "annual" not in spans and bool((waits >= np.timedelta64(0, "D")).all())
    return bool(spelt and (not triangle.name or are_revisions(values[:, :-1], values[:, 1:])))


def _years(layout: Layout, columns: list[int], values: Floats, dates: Days) -> Editions | None:
    """The years in the headings, if each is that of its column's newest value or the next."""
    stamps = [stamp for c in columns if (stamp := year_in(layout.names[c]))]
    if len(stamps) < len(columns):
        return None
    editions = read_editions(stamps, ReadOptions(), str)
    later = editions.days.astype("datetime64[Y]") - dates[last_rows(values)].astype("datetime64[Y]")
    return (
        editions
        if np.isin(later.astype(int), (0, 1)).all() and (np.diff(editions.days).astype(int) >= 0).all()
        else None
    )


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
        if options.triangle or is_staircase(matrix(columns), 3):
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


def changes_in(values: Floats, ends: Days, info: SeriesInfo, editions: Editions | None, notes: list[str]) -> Changes:
    """Each column is a whole vintage of the periods with these `ends`, in order. An empty one is none."""
    last = last_rows(values)
    newest = np.where(last >= 0, ends[last], NEVER)
    if editions is None:
        values, newest = values[:, last >= 0], newest[last >= 0]
        editions = undated(np.maximum.accumulate(newest), info.frequency)
    published, covers = in_sequence(editions, newest, info.frequency, notes)
    filled = ~np.isnat(published)
    values, published = values[:, filled], published[filled]
    present = ~np.isnan(values)
    changed = present | np.column_stack([present[:, 0], present[:, :-1]])
    # Of two vintages on one day, the later stands.
    twins = np.flatnonzero(published[:-1] == published[1:])
    if len(twins) and not are_revisions(values[:, twins], values[:, twins + 1]):
        raise InputError(
            f"unlike vintages are both dated {published[twins[0]]}; give each table its own title or sheet"
        )
    for c in twins:
        changed[:, c + 1] |= changed[:, c]
        changed[:, c] = False
    vintages, rows = np.nonzero(changed.T)
    return Changes(info, ends[rows], published[vintages], values[rows, vintages], covers)
