"""A vintage's label, such as `2025 Q4 1st`, `GDPC1_20200130` or `ROUTPUT09M2`, as its date and its other words."""

import re
from collections.abc import Callable, Sequence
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
# A note with a figure in it, such as [2002 prices], says nothing of the day.
_NOTE = re.compile(r"[(\[][^)\]]*\d[^)\]]* [a-z]+[)\]]|[(\[]\d\d?[)\]]|(?<=\d) ?\*+", re.IGNORECASE)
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
_FILLER = re.compile(r"\b(estimate|release|vintage|edition)\b|[\W_]+")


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
    words = list(re.finditer(r"[^\s_()\[\]]+", _NOTE.sub(lambda note: " " * len(note[0]), label)))
    for size in range(_MOST_WORDS_IN_A_DATE, 0, -1):
        for start in reversed(range(len(words) - size + 1)):
            text = " ".join(word[0] for word in words[start : start + size]).strip(":,;")
            if _is_finer_than_a_year(text):
                before = label[: words[start].start()].rstrip(" _([,:-")
                return Stamp(text, before, " ".join(word[0] for word in words[start + size :]))
    joined = _JOINED.fullmatch(label)
    return Stamp(joined[2], joined[1]) if joined and _is_finer_than_a_year(joined[2]) else None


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
    return parts is not None and parts.span != "annual" and parts.doubt is not Doubt.SERIAL and parts.month <= 31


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
