"""Which column holds the dates, where several hold something like them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise, takewhile

from bmidas_core.dates import date_parts
from bmidas_core.errors import InputError, suggest
from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.sources import labels
from bmidas_tasks.sources.faults import NotInFileError
from bmidas_tasks.sources.grid import Sheet
from bmidas_tasks.sources.layout.cells import TOP_ROWS, is_year, spelt_as_date
from bmidas_tasks.sources.numbers import is_number

_SAMPLE = 400
_FEWEST_YEARS = 5


class NoTableError(InputError):
    """A sheet with no column of dates: notes, perhaps."""


class Claim(IntEnum):
    """A column's claim to be the dates, strongest first."""

    NAMED = 0  # by the user, or as SDMX's TIME_PERIOD
    SPELT = 1
    HEADED_NUMBERS = 2
    STAMPS = 3
    NUMBERS = 4
    CONSTANT = 5


@dataclass(frozen=True)
class Candidate:
    """`dates` has the column's dates by their row in a sample of the sheet."""

    index: int
    heading: str
    dates: dict[int, str]
    claim: Claim

    @property
    def distinct(self) -> int:
        return len(set(self.dates.values()))


@dataclass(frozen=True)
class DateColumns:
    """`candidates` run from left to right; `best` are those that are equally likely."""

    sample: Sheet
    candidates: list[Candidate]
    best: list[Candidate]

    @property
    def are_whole(self) -> bool:
        """Whether the likeliest column leaves no month or quarter to be found elsewhere."""
        if not self.best or self.best[0].claim in (Claim.STAMPS, Claim.CONSTANT):
            return False
        # Five figures without a heading may as well be a district's code as a day in Excel.
        shortest = 6 if self.best[0].claim is Claim.NUMBERS else 0
        finer = sum(len(cell) >= shortest and not is_year(cell) for cell in self.best[0].dates.values())
        return finer > 0.4 * len(self.sample.rows)

    def chosen(self) -> int:
        if not self.best:
            raise NoTableError(
                f"{self.sample.name}: no rows with dates found; spell dates like 2020-01-31, 2020-01 or 2020Q1"
            )
        first, *others = self.best
        if headed := [column for column in self.best if labels.mentions_time(column.heading)]:
            return headed[0].index
        if not (rival := next((other for other in others if _disagree(first, other)), None)):
            return first.index
        if len(periods := [column for column in (first, rival) if _are_periods(column)]) == 1:
            return periods[0].index
        raise InputError(
            f"{self.sample.name}: columns {first.heading or first.index + 1} and {rival.heading or rival.index + 1} "
            "both hold dates; set date_column to the heading of the one that the values belong to"
        )


def find_date_columns(sheet: Sheet, options: ReadOptions) -> DateColumns:
    count = len(sheet.rows)
    half = _SAMPLE // 2
    # Long tables may hold all their annual rows first, so half of the sample is spread over the rest.
    sample = sheet if count <= _SAMPLE else sheet.only([*range(half), *range(half, count, count // half | 1)])
    columns = sample.columns()
    if wanted := options.date_column:
        named = [c for c, cells in enumerate(columns) if wanted in cells[:TOP_ROWS]]
        if named:
            best = [Candidate(named[0], wanted, _dates_in(columns[named[0]]), Claim.NAMED)]
            return DateColumns(sample, best, best)
        # Year and month columns go by this name once joined.
        if wanted != "date":
            raise NotInFileError(
                f"{sheet.name}: no column {wanted!r}: {suggest(wanted, sheet.rows[0])}", "column", wanted
            )
    found = (_candidate(sample, c, cells, leads=not c or not any(columns[c - 1])) for c, cells in enumerate(columns))
    candidates = [column for column in found if column and column.heading != options.vintage_column]
    return DateColumns(sample, candidates, _likeliest(candidates))


def _dates_in(cells: Sequence[str]) -> dict[int, str]:
    return {row: cell for row, cell in enumerate(cells) if date_parts(cell)}


def _candidate(sample: Sheet, index: int, cells: Sequence[str], leads: bool) -> Candidate | None:
    """Dates that are plain numbers need a heading that says so, a table's first place, or to count the years."""
    filled = list(filter(None, cells))
    # A few looks spare the many columns of values a full count.
    probe = [filled[len(filled) * eighths // 8] for eighths in (2, 4, 7)] if filled else []
    if not leads and all(map(is_number, probe)):
        words = takewhile(lambda cell: not is_number(cell), filled)
        if not (any(map(is_year, probe)) or any(map(labels.mentions_time, words))):
            return None
    if not (dates := _dates_in(cells)):
        return None
    start = next((row for row in dates if row + 1 in dates), min(dates))
    top = next((row for row in reversed(range(start)) if cells[row]), None)
    # `Last update` beside a date labels its row, not the column below.
    labels_row = top is not None and labels.is_stamp(cells[top]) and any(map(spelt_as_date, sample.rows[top]))
    heading = "" if top is None or labels_row else cells[top]
    spelt = {row: cell for row, cell in dates.items() if spelt_as_date(cell)}
    if heading.upper().startswith("TIME_PERIOD"):
        claim = Claim.NAMED
    elif len(spelt) >= len(dates) / 10 and (len(spelt) > 1 or len(dates) < 3):
        claim = Claim.STAMPS if labels.is_stamp(heading) else Claim.SPELT
        dates = dates if any(map(is_year, dates.values())) else spelt
    elif len(dates) < sum(map(is_number, filled)) * 0.8:
        return None
    elif labels.names_time(heading):
        claim = Claim.HEADED_NUMBERS
    elif leads or labels.mentions_time(heading) or _count_years(list(dates.values())):
        claim = Claim.NUMBERS
    else:
        return None
    if claim is not Claim.NAMED and len(set(dates.values())) == 1:
        claim = Claim.CONSTANT
    return Candidate(index, heading, dates, claim)


def _count_years(cells: list[str]) -> bool:
    """One year after another, as no series' values run."""
    years = [int(cell[:4]) for cell in cells if re.fullmatch(r"\d{4}(\.0)?", cell)]
    steps = [abs(later - earlier) for earlier, later in pairwise(years)]
    return len(years) >= _FEWEST_YEARS and steps.count(1) >= 0.8 * len(cells)


def _likeliest(candidates: list[Candidate]) -> list[Candidate]:
    if not candidates:
        return []
    most = max(len(column.dates) for column in candidates)
    full = [column for column in candidates if len(column.dates) >= 0.8 * most]
    if named := [column for column in full if column.claim is Claim.NAMED]:
        return named[:1]
    # An update stamp under a heading that is not known still has few distinct values.
    varied = max((column.distinct for column in full if column.claim < Claim.STAMPS), default=0)
    full = [column for column in full if column.distinct >= varied / 2 or _is_headed(column)]
    strongest = min(column.claim for column in full)
    return [column for column in full if column.claim is strongest]


def _is_headed(column: Candidate) -> bool:
    return column.claim is Claim.SPELT and labels.key_of(column.heading) in ("date", "observation date")


def _are_periods(column: Candidate) -> bool:
    return all(parts and parts.span for parts in map(date_parts, column.dates.values()))


def _disagree(one: Candidate, other: Candidate) -> bool:
    def quarter(cell: str) -> tuple[int, int] | None:
        parts = date_parts(cell)
        # Where day and month may be swapped, only the year is sure.
        return (parts.year % 100, 0 if unsure else (parts.month - 1) // 3) if parts else None

    cells = (*one.dates.values(), *other.dates.values())
    unsure = any(parts and parts.either_order for parts in map(date_parts, cells))
    shared = one.dates.keys() & other.dates.keys()
    differing = sum(quarter(one.dates[row]) != quarter(other.dates[row]) for row in shared)
    return differing > len(shared) / (16 if unsure else 4)
