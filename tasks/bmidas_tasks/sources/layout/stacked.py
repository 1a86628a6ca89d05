"""Tables one under another, parted by new headings or by a title after which the dates start again."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from bmidas_tasks.sources import labels
from bmidas_tasks.sources.grid import Sheet
from bmidas_tasks.sources.layout.cells import caption_in, cell_at, has_values, is_dated, is_word, title_among
from bmidas_tasks.sources.numbers import is_number


def split_stacked(sheet: Sheet, column: int, remarks: list[str]) -> list[Sheet]:
    """A table without headings of its own gets those of the one above."""
    rows = sheet.rows
    dated = [r for r, row in enumerate(rows) if is_dated(row, column)]
    first = next((r for r in dated if has_values(rows[r], column)), len(rows))
    gaps = [range(one + 1, other) for one, other in pairwise(dated) if other > one + 1 and one >= first]
    headings = [r for r in range(first) if gaps and _is_heading(rows[r], rows[first], column)]
    tables: list[Sheet] = []
    inherited: list[int] = []
    seen: Counter[str] = Counter()
    start = before = counted = 0
    for gap in gaps:
        while dated[counted] < gap.start:
            seen[cell_at(rows[dated[counted]], column)] += 1
            counted += 1
        # Totals belong to the table above.
        between = range(next((r for r in gap if not has_values(rows[r], column)), gap.stop), gap.stop)
        own = [r for r in between if _is_heading(rows[r], rows[gap.stop], column)]
        titled = any(title_among([rows[r]]) or (r not in own and caption_in(rows[r])) for r in between)
        again = cell_at(rows[gap.stop], column) in seen and (bool(own) or len(seen) == counted - before)
        renamed = bool(own) and _filled(rows[own[-1]]) not in [_filled(rows[r]) for r in headings]
        labelled = bool(own) and _is_labelled_alike(rows[own[-1]], [rows[r] for r in headings], column)
        if (renamed and (again or labelled)) or (titled and (again or tables)):
            tables.append(sheet.only([*inherited, *range(start, between.start)]))
            inherited, headings, start = [] if own else headings, own or headings, between.start
            seen, before = Counter(), counted
    if not tables:
        return [sheet]
    tables.append(sheet.only([*inherited, *range(start, len(rows))]))
    remarks.append(f"{sheet.name}: {len(tables)} tables stand one under another")
    return tables


def _filled(row: Sequence[str]) -> dict[int, str]:
    return {c: cell for c, cell in enumerate(row) if cell}


def _is_heading(row: Sequence[str], data: Sequence[str], column: int) -> bool:
    numeric = [c for c, cell in enumerate(data) if c != column and is_number(cell)]
    return sum(is_word(cell_at(row, c)) for c in numeric) > len(numeric) / 2


def _is_labelled_alike(row: Sequence[str], headings: list[list[str]], column: int) -> bool:
    """Words beside `Note:` are a note; beside `Date` they are headings."""
    label = cell_at(row, column)
    return label in [cell_at(heading, column) for heading in headings] or labels.names_time(label)
