"""Which of the rows above the data name the series."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from bmidas_core.errors import InputError
from bmidas_tasks.sources import labels
from bmidas_tasks.sources.grid import Indented, Sheet
from bmidas_tasks.sources.layout.cells import filled_onwards, spelt_as_date
from bmidas_tasks.sources.numbers import is_number
from bmidas_tasks.sources.stamps import stamp_in

_UNIT = re.compile(r"(?i)[(\[].*[)\]]|.*[%$€£=].*|(index|per ?cent|thous|mill|bill|units?|level|n?sa\b|usd|eur\b).*")
_LONGEST_UNIT = 30
_FURTHEST_PARENT = 1000

Names = dict[int, str]


def find_headings(
    sheet: Sheet, above: list[list[str]], date_column: int, columns: list[int], row: int | None, remarks: list[str]
) -> tuple[Names, Names]:
    """Names and descriptions by column. `columns` are those with numbers; `row` is the user's header_row."""
    if row is not None and row in sheet.numbers[: len(above)]:
        return _by_column(above[sheet.numbers.index(row)]), {}
    if row is not None:
        raise InputError(f"{sheet.name}: header_row {row} is not a filled row above the data")
    worded = _worded_rows(above, date_column, columns)
    full = [r for r in worded if all(above[r][c] for c in columns)]
    naming = [r for r in full if not all(_UNIT.fullmatch(above[r][c]) for c in columns)] or full
    distinct = [r for r in naming if len({above[r][c] for c in columns}) == len(columns)]
    if not distinct:
        attempts = list(_from_several_rows([_without(above[r], date_column) for r in worded], columns, bool(full)))
        return next((names for names in attempts if _tell_apart(names, columns)), attempts[0]), {}

    def merit(r: int) -> tuple[bool, bool, bool, int]:
        label = above[r][date_column]
        codes = not any(" " in above[r][c] for c in columns)
        return labels.is_code(label), codes, labels.mentions_time(label) and len(label) < 20, r

    best = max(_without_attributes(above, distinct, date_column, columns, sheet.turned), key=merit)
    if len(above) > 1 and not all(stamp_in(above[best][c]) for c in columns):
        remarks.append(f"{sheet.place(best)}: the series' names; the other rows above the data are not data")
    # A title split at its commas can fill a narrow table's columns, but is not labelled like a heading.
    reach = len(above) if labels.is_code(above[best][date_column]) else 3
    # A long title may well mention its unit.
    titles = [r for r in full if r in distinct or all(len(above[r][c]) > _LONGEST_UNIT for c in columns)]
    prose = [r for r in titles if r != best and abs(r - best) <= reach and len(above[r][date_column]) < 20]
    longest = max(prose, key=lambda r: (r in distinct, sum(len(above[r][c]) for c in columns)), default=None)
    return _by_column(above[best]), {} if longest is None else _by_column(above[longest])


def _without(row: list[str], column: int) -> list[str]:
    return [*row[:column], "", *row[column + 1 :]]


def _by_column(cells: Sequence[str]) -> Names:
    return {c: " ".join(cell.split()) for c, cell in enumerate(cells) if cell}


def _worded_rows(above: list[list[str]], date_column: int, columns: list[int]) -> list[int]:
    worded = []
    for r, cells in enumerate(above):
        label = cells[date_column]
        # INSEE's codes are all digits.
        if label.lower() == "idbank" or any(cells[c] and not is_number(cells[c]) for c in columns):
            worded.append(r)
    # The last row heads the dates too, whatever it calls them.
    last = [r for r in worded[-1:] if labels.is_stamp(above[r][date_column])]
    naming = [r for r in worded if not labels.is_about_series(above[r][date_column])]
    undated = [r for r in naming if not all(spelt_as_date(above[r][c]) for c in columns if above[r][c])]
    heads_dates = [r for r, cells in enumerate(above) if labels.mentions_time(cells[date_column])][-1:]
    if last and not any(spelt_as_date(above[last[0]][c]) for c in columns):
        undated += last
    if any(all(above[r][c] for c in columns) for r in undated):
        return undated
    return sorted({*naming, *undated}) or heads_dates


def _without_attributes(
    above: list[list[str]], rows: list[int], date_column: int, columns: list[int], turned: bool
) -> list[int]:
    """Under a row of codes or titles, labelled rows give the unit and the like, in whatever language."""
    first = above[rows[0]]
    coded = not first[date_column] and all(re.fullmatch(r"\S*[\d._]\S*", first[c]) for c in columns)
    if turned or len(rows) == 1 or not (coded or labels.is_title(first[date_column])):
        return rows

    def is_heading(label: str) -> bool:
        return not label or labels.is_code(label) or labels.mentions_time(label) or labels.names_time(label)

    labelled = [r for r in range(rows[0] + 1, len(above)) if not is_heading(above[r][date_column])]
    return rows if len(labelled) < 2 else [r for r in rows if r not in labelled]


def _tell_apart(names: Names, columns: list[int]) -> bool:
    return len({names.get(c) for c in columns} - {None}) == len(columns)


def _from_several_rows(rows: list[list[str]], columns: list[int], complete: bool) -> Iterator[Names]:
    """Where no one row tells the series apart: the ways to name them, simplest first."""
    if not rows:
        yield {}
        return
    merged = _merged(rows[-2:], columns) if len(rows) > 1 and complete else _by_column(rows[-1])
    staggered = _staggered(rows)
    if not any(_UNIT.fullmatch(name) and name == rows[-1][c] for c, name in merged.items() if c in columns):
        yield merged
    yield staggered
    yield merged
    yield _by_column(rows[-1]) | _from_dimensions(rows, columns)
    yield _under_parents(staggered, columns, _depths(rows))


def _merged(rows: list[list[str]], columns: list[int]) -> Names:
    """Two rows, the upper one of merged cells that span several columns."""
    spanning = filled_onwards([rows[0][c] for c in columns])
    joined = {c: " ".join(f"{upper} {rows[1][c]}".split()) for c, upper in zip(columns, spanning, strict=True)}
    return _by_column(rows[1]) | joined


def _staggered(rows: list[list[str]]) -> Names:
    """Each column's lowest heading, units aside: a part is headed one row below its total."""
    names: Names = {}
    for row in rows:
        names |= {c: name for c, name in _by_column(row).items() if c not in names or not _UNIT.fullmatch(name)}
    return names


def _from_dimensions(rows: list[list[str]], columns: list[int]) -> Names:
    """The fewest rows that together tell the series apart; of a code and its label, the code."""
    levels = [filled_onwards([row[c] for c in columns]) for row in rows]
    wanted = len(set(zip(*levels, strict=True)))
    kept = list(range(len(levels)))
    for r in sorted(kept, key=lambda r: -sum(map(len, levels[r]))):
        if len(kept) > 1 and len(set(zip(*(levels[at] for at in kept if at != r), strict=True))) == wanted:
            kept.remove(r)
    return dict(zip(columns, joined_names(list(zip(*(levels[r] for r in kept), strict=True))), strict=True))


def joined_names(combinations: Sequence[Sequence[str]]) -> list[str]:
    """Codes are joined as in an SDMX key, and words with commas."""
    separator = ", " if any(" " in part for parts in combinations for part in parts) else "."
    return [separator.join(filter(None, parts)) for parts in combinations]


def _depths(rows: list[list[str]]) -> dict[int, int]:
    return {c: cell.depth if isinstance(cell, Indented) else 0 for row in rows for c, cell in enumerate(row) if cell}


def _under_parents(names: Names, columns: list[int], depths: dict[int, int]) -> Names:
    """A label that comes twice takes that of its parent: the nearest before it that is set in less, that is a
    section's title, as Exports and Imports are for Goods, or that comes only once, as an index does for its change.
    """
    counts, numeric = Counter(names.get(c) for c in columns), set(columns)
    rules: list[Callable[[int, int], bool]] = [
        lambda parent, c: depths[parent] < depths[c],
        lambda parent, _: parent not in numeric,
        lambda parent, _: parent in numeric and counts[names[parent]] < 2,
    ]
    for is_parent in rules:
        found, seen = dict(names), list[int]()
        for c in sorted(names):
            if c in numeric and counts[names[c]] > 1:
                parent = next((at for at in reversed(seen[-_FURTHEST_PARENT:]) if is_parent(at, c)), None)
                found[c] = names[c] if parent is None else f"{names[c]} ({names[parent]})"
            seen.append(c)
        # A first column and a later one of the same name are a slip, not a part of what stands between them.
        orphans = [c for c in columns if c in names and counts[names[c]] > 1 and found[c] == names[c]]
        if _tell_apart(found, columns) and (not orphans or is_parent is not rules[-1]):
            return found
    return names
