"""A vintage's label, such as `2025 Q4 1st`, `GDPC1_20200130` or `ROUTPUT09M2`, as its date and its other words."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bmidas_core.arrays import Days
from bmidas_core.dates import Periods, date_parts, read_periods
from bmidas_core.dates.names import fold
from bmidas_core.dates.parts import Doubt
from bmidas_core.design.calendar import MONTHS_IN, period_end
from bmidas_schemas.read_options import ReadOptions

_LONGEST_LABEL = 100
_MOST_WORDS_IN_A_DATE = 3
# A base, such as [2002 prices] or Dec 2012 = 100, and a footnote's mark say nothing of the day.
_NOTE = re.compile(r"(?i)[(\[][^)\]]*\d[^)\]]* [a-z]+[)\]]|(\w+[ .-]?)?\d{4}\S* ?= ?\d+|[(\[]\d\d?[)\]]|(?<=\d) ?\*+")
_SHORT_YEAR = re.compile(r"(\D+)(\d\d)(?:Q([1-4])|M(1[0-2]|0?[1-9]))", re.IGNORECASE)
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_JOINED = re.compile(r"([^\W\d]+)[.-]?((?:19|20)\d\d\S{2,6})")
_ESTIMATES = tuple(
    re.compile(rf"\b({words})\b")
    for words in (
        "flash|advance|initial",
        "first|1st|m1|prelim(inary)?|provisional",
        "second|2nd|m2|revised",
        "third|3rd|m3",
        "final|qna",
    )
)
_FILLER = re.compile(r"\b(estimate|released?|published|vintage|edition|as|of|on|data|to)\b|[\W_]+")


class Stamp(NamedTuple):
    date: str
    before: str = ""
    after: str = ""

    @property
    def words(self) -> str:
        return f"{self.before} {self.after}".strip()


@lru_cache(maxsize=20_000)
def stamp_in(label: str) -> Stamp | None:
    """A year or a spreadsheet's serial number counts only where it is the whole label: `Index 2015` has none."""
    if date_parts(label):
        return Stamp(label)
    if len(label) > _LONGEST_LABEL or not re.search(r"\d\d", label) or not re.search(r"[^\d.,+-]", label):
        return None
    if short := _SHORT_YEAR.fullmatch(label):
        name, year, quarter, month = short.groups()
        return Stamp(f"Q{quarter} {year}" if quarter else f"{_MONTHS[int(month) - 1]}-{year}", name.strip(" _"))
    words = list(re.finditer(r"[^\s_(),\[\]]+", _NOTE.sub(lambda note: " " * len(note[0]), label)))
    if spans := list(_dates_among([word[0] for word in words])):
        # Of the period covered and the day of release, the later.
        text, start, stop = max(spans, key=lambda span: begins(span[0]))
        others = {at for _, first, last in spans for at in range(first, last)}
        before = label[: words[start].start()].rstrip(" _([,:-") if start == spans[0][1] else ""
        return Stamp(text, before, " ".join(words[at][0] for at in range(stop, len(words)) if at not in others))
    joined = _JOINED.fullmatch(label)
    return Stamp(joined[2], joined[1]) if joined and _is_finer_than_a_year(joined[2]) else None


def _dates_among(words: list[str]) -> Iterator[tuple[str, int, int]]:
    """Each date, with the places of its first word and of the one after its last."""
    start = 0
    while start < len(words):
        stops = range(min(start + _MOST_WORDS_IN_A_DATE, len(words)), start, -1)
        texts = ((" ".join(words[start:stop]).strip(":;"), stop) for stop in stops)
        text, stop = next(((text, stop) for text, stop in texts if _is_finer_than_a_year(text)), ("", start + 1))
        if text:
            yield text, start, stop
        start = stop


def begins(date: str) -> tuple[int, int, int]:
    """For telling the later of two labels of one vintage, whose years may have two figures."""
    parts = date_parts(date)
    assert parts
    month = parts.month + 1 - MONTHS_IN.get(parts.span, 1)
    return (parts.year + 40) % 100, parts.day if parts.either_order and month > 12 else month, 0 if parts.span else 1


def year_in(label: str) -> Stamp | None:
    """As in `Blue Book 2019`, where only the values can show that the year is the vintage's."""
    years = re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", label)
    return Stamp(years[0]) if len(years) == 1 else None


def read_stamps(stamps: Sequence[Stamp], options: ReadOptions, place: Callable[[int], str]) -> tuple[Periods, Days]:
    """Their dates, and each one's last day. A time is on the day as written, unless the options name a zone."""
    rules = replace(options.date_rules, time_zone=options.time_zone or "UTC")
    periods = read_periods([stamp.date for stamp in stamps], rules, place)
    ends = periods.dates
    for span in set(periods.spans) & MONTHS_IN.keys():
        ends = np.where(periods.spans == span, period_end(ends, span), ends)
    return periods, ends


def _is_finer_than_a_year(text: str) -> bool:
    parts = date_parts(text)
    return (
        parts is not None
        and parts.span != "annual"
        and parts.doubt is not Doubt.SERIAL
        and (parts.month <= 12 or parts.either_order)
    )


@lru_cache(maxsize=1000)
def estimate_number(words: str) -> int | None:
    """Where the words name a kind of estimate, a number that is higher for a later kind."""
    return next((number for number, kind in enumerate(_ESTIMATES, 1) if kind.search(fold(words))), None)


@lru_cache(maxsize=1000)
def names_a_series(words: str) -> bool:
    """Whether the words say more than which estimate or vintage this is."""
    rest = fold(words)
    for kind in (*_ESTIMATES, _FILLER):
        rest = kind.sub("", rest)
    return bool(rest)
