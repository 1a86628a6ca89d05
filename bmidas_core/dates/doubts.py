"""What a cell leaves open and its column settles: the language, months or quarters, ranges and fiscal years."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from bmidas_core.dates.names import is_english, months_by_language
from bmidas_core.dates.parts import FISCAL_YEARS, HALF_YEARLY, SEVERAL_MONTHS, YEAR_TO_DATE, Doubt, Fiscal, Parts
from bmidas_core.errors import InputError

_SPAN_OF_LENGTH = {3: "quarterly", 6: HALF_YEARLY, 12: "annual"}


@dataclass
class Spellings:
    """A column's distinct cells, in order of appearance. Each step replaces the parts that it settles."""

    parts: dict[str, Parts]
    place: Callable[[str], str]
    remarks: list[str]

    def where(self, test: Callable[[Parts], object]) -> dict[str, Parts]:
        return {cell: parts for cell, parts in self.parts.items() if test(parts)}

    def remark(self, cells: dict[str, Parts], text: str) -> None:
        first = next(iter(cells))
        self.remarks.append(f"{self.place(first)}: {first!r} and the like {text}")

    def refusal(self, cell: str, text: str) -> InputError:
        return InputError(f"{self.place(cell)}: {cell!r} {text}")


def settle_language(column: Spellings) -> None:
    """Listopad is November in Czech and October in Croatian."""
    named = column.where(lambda parts: parts.name)
    names = {parts.name for parts in named.values()}
    if all(map(is_english, names)):
        return
    meanings = {name: months_by_language(name) for name in names}
    languages = set.intersection(*map(set, meanings.values()))
    for cell, parts in named.items():
        months = {month for language, month in meanings[parts.name].items() if not languages or language in languages}
        if len(months) == 1:
            column.parts[cell] = parts._replace(month=months.pop())
        elif not is_english(parts.name):
            raise column.refusal(cell, "is another month in another language; write the months as numbers")


def check_short_years(column: Spellings) -> None:
    """Jan-30, Jan-31, Feb-01 are days with no year, not three decades."""
    short = column.where(lambda parts: parts.name and parts.span == "monthly" and parts.year < 100)
    steps = [one.month == other.month for one, other in pairwise(short.values())]
    if all(1 <= parts.year <= 31 for parts in short.values()) and 0.7 * len(steps) < sum(steps) < len(steps):
        raise column.refusal(next(iter(short)), "and the like seem to be days without a year; write the year too")


def settle_numbers(column: Spellings, frequency: str | None = None) -> None:
    """Periods numbered no higher than four, year after year, are quarters. With a fifth, `frequency` must tell."""
    serials = column.where(lambda parts: parts.doubt is Doubt.SERIAL)
    if len(serials) > 4 and all(re.fullmatch(r"(19|20)\d\d[1-5]", cell) for cell in serials):
        column.parts |= {cell: Parts(int(cell[:4]), int(cell[4]), 1, "monthly", doubt=Doubt.NUMBER) for cell in serials}
    decimals = column.where(lambda parts: parts.doubt is Doubt.DECIMAL)
    if any(re.search(r"\.0\d", cell) for cell in decimals):
        column.parts |= {cell: parts._replace(month=10) for cell, parts in decimals.items() if cell.endswith(".1")}
    numbered = column.where(lambda parts: parts.doubt in (Doubt.NUMBER, Doubt.DECIMAL, Doubt.ROMAN))
    if not numbered:
        return
    fiscal_years = len(numbered) + len(column.where(lambda parts: parts.fiscal is not Fiscal.NO)) > 1
    if fiscal_years and all(cell[5:] == f"{(parts.year + 1) % 100:02}" for cell, parts in numbered.items()):
        for cell, parts in numbered.items():
            column.parts[cell] = Parts(parts.year, 12, 1, "annual", fiscal=Fiscal.STARTS_IN_YEAR)
        return
    numbers, years = {parts.month for parts in numbered.values()}, {parts.year for parts in numbered.values()}
    roman = all(parts.doubt is Doubt.ROMAN for parts in numbered.values())
    beside_months = column.where(lambda parts: parts.span in ("monthly", "") and parts.doubt is Doubt.NONE)
    if numbers == {1, 2} and len(years) > 2:
        column.parts |= {cell: p._replace(month=6 * p.month, span=HALF_YEARLY) for cell, p in numbered.items()}
    elif max(numbers) <= 4 and (roman or (len(numbers) == 4 and len(years) > 1 and not beside_months)):
        column.parts |= {cell: p._replace(month=3 * p.month, span="quarterly") for cell, p in numbered.items()}
        column.remark(numbered, "are read as quarters, since no year has a fifth")
    elif (
        numbers in ({0, 1, 2, 3, 4}, {1, 2, 3, 4, 5})
        and len(years) > 1
        and not beside_months
        and frequency != "monthly"
    ):
        whole = {cell: p._replace(month=12, span="annual") for cell, p in numbered.items() if p.month in (0, 5)}
        if frequency is None:
            advice = 'set frequency to "quarterly" or "monthly"'
            raise column.refusal(next(iter(whole)), f"could be a month, or the year beside its four quarters; {advice}")
        column.parts |= {cell: p._replace(month=3 * p.month, span="quarterly") for cell, p in numbered.items()} | whole


def settle_ranges(column: Spellings) -> None:
    """Jan-Mar is a quarter, unless Jan-Apr makes it a running total or Feb-Apr a moving one."""
    ranges = column.where(lambda parts: parts.span == SEVERAL_MONTHS)
    if not ranges:
        return
    single = {(p.year, p.month) for p in column.parts.values() if p.span == "monthly"}
    lengths = {cell: (p.month - p.first_month) % 12 + 1 for cell, p in ranges.items()}
    from_january = {cell: p for cell, p in ranges.items() if p.first_month == 1}
    if set(lengths.values()) == {3} and any(p.month % 3 for p in ranges.values()) and not single:
        _check_order(column, ranges)
        column.parts |= {cell: p._replace(span="monthly") for cell, p in ranges.items()}
        column.remark(ranges, "cover three months each, and are dated by the last")
        return
    for cell, parts in ranges.items():
        if lengths[cell] in _SPAN_OF_LENGTH and parts.month % lengths[cell] == 0:
            column.parts[cell] = parts._replace(span=_SPAN_OF_LENGTH[lengths[cell]])
    if any(p.month not in (2, 3, 6, 12) for p in from_january.values()):
        quarters = [p for cell, p in column.parts.items() if p.span == "quarterly" and cell not in ranges]
        others = any(month > 1 for _, month in single) or any(p.month > 3 for p in quarters)
        alone = len(from_january) == len(ranges) and not others
        if alone:
            span = "monthly" if any(p.month % 3 for p in ranges.values()) else "quarterly"
            column.parts |= {cell: p._replace(span=span) for cell, p in ranges.items()}
            column.remark(ranges, "run from January, and are dated by their last month: they are year-to-date figures")
            return
        running = {cell: p for cell, p in from_january.items() if column.parts[cell].span == SEVERAL_MONTHS}
        column.parts |= {cell: p._replace(span=YEAR_TO_DATE) for cell, p in running.items()}
    if together := {cell: p for cell, p in from_january.items() if p.month == 2 and (p.year, 2) not in single}:
        column.parts |= {cell: p._replace(span="monthly") for cell, p in together.items()}
        column.remark(together, "hold January and February together, and are dated February; a sum covers both months")


def _check_order(column: Spellings, ranges: dict[str, Parts]) -> None:
    """Nov-Jan 2021 is taken to end in 2021, which its neighbours must bear out."""
    for (cell, one), (_, other) in pairwise(ranges.items()):
        if abs(12 * (one.year - other.year) + one.month - other.month) in (11, 13) and min(one.month, other.month) < 3:
            raise column.refusal(cell, "and the next date are a year apart; give each range the year of its last month")


def settle_fiscal_years(column: Spellings, start: int | None, named_for: str | None) -> None:
    if _in_fiscal_order(list(column.parts.values())):
        column.parts |= {cell: parts._replace(fiscal=Fiscal.NAMED_FOR_YEAR) for cell, parts in column.parts.items()}
    fiscal = column.where(lambda parts: parts.fiscal is not Fiscal.NO)
    if not fiscal:
        return
    if len(fiscal) < len(column.parts) and all(parts.span == "annual" for parts in fiscal.values()):
        column.parts |= {cell: parts._replace(span=FISCAL_YEARS) for cell, parts in fiscal.items()}
        return
    for cell, parts in fiscal.items():
        needed = []
        if start is None and parts.span != "annual":
            needed.append("fiscal_year_start to its first month (4 for April)")
        if parts.fiscal is Fiscal.NAMED_FOR_YEAR and named_for is None and start != 1:
            needed.append('fiscal_year_named_for to "start" or "end", the calendar year that gives it its number')
        if needed:
            raise column.refusal(cell, f"is in a fiscal year; set {', and '.join(needed)}")
        column.parts[cell] = _in_calendar(parts, start, named_for)
    if any(parts.span == "annual" or (start or 1) % 3 != 1 for parts in fiscal.values() if parts.span != "monthly"):
        column.remark(fiscal, "are fiscal periods, each dated by the calendar period in which it ends")


def _in_fiscal_order(parts: list[Parts]) -> bool:
    """January follows December within a year, and the year's number changes at another month."""
    steps = {(one.month == 12, other.year - one.year) for one, other in pairwise(parts) if _follows(one, other)}
    return (True, 0) in steps and (False, 1) in steps and (True, 1) not in steps


def _follows(one: Parts, other: Parts) -> bool:
    return one.span == other.span == "monthly" and other.month == one.month % 12 + 1 and one.fiscal is Fiscal.NO


def _in_calendar(parts: Parts, start: int | None, named_for: str | None) -> Parts:
    starts_in = parts.year - (parts.fiscal is Fiscal.NAMED_FOR_YEAR and named_for == "end" and start != 1)
    if start is None:
        year, month = starts_in + 1, 12
    elif parts.first_month or parts.span == "monthly":
        year, month = starts_in + (parts.month < start), parts.month
    else:
        later, month = divmod(start + parts.month - 2, 12)
        year, month = starts_in + later, month + 1
    return parts._replace(year=year % 100 if parts.year < 100 else year, month=month, fiscal=Fiscal.NO)
