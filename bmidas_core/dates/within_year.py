"""The part of a date that is not its year: March, M03, Q1, 1. Quartal, Jan-Feb, H1."""

import re
from functools import lru_cache

from bmidas_core.dates.names import fold, month_named, quarter_named, unit_named
from bmidas_core.dates.parts import HALF_YEARLY, SEVERAL_MONTHS, Doubt, Parts

_ROMAN = {numeral: n for n, numeral in enumerate(re.split(" ", "i ii iii iv v vi vii viii ix x xi xii"), 1)}
_COUNTS = _ROMAN | dict(zip("一二三四", range(1, 5), strict=True)) | {"first": 1, "second": 2, "third": 3, "fourth": 4}
_COUNT = r"(?P<count>0?[1-4]|iv|i{1,3}|[一二三四]|first|second|third|fourth)"
_ORDINAL = r"(?:st|nd|rd|th|er|ere|eme|e|o|a|°|do|ro|to|-?и)?"
_COUNT_THEN_WORD = re.compile(rf"[第제]? ?{_COUNT}\.?{_ORDINAL}[-. ]*(?P<word>[^\W\d]+)")
_WORD_THEN_COUNT = re.compile(rf"(?P<word>[^\W\d]+?)[-. ]*{_COUNT}")
_QUARTER = re.compile(r"[qtk]|kw|kv|tw|tr|qr|quart|triwulan|kwartał|кв|季")
_MONTHS_OF_QUARTER = re.compile(r"1- ?3|4- ?6|7- ?9|10-12")
_HALF = re.compile(r"[hs]|hy|hj|half|sem|semest(er|re)|halbjahr|полугодие")
_MONTH = re.compile(r"(?:mm?|monat|month|thang) ?(\d\d?)|(\d\d?) ?(?:月份?|월)")
# The last three are the annual rows of the US Bureau of Labor Statistics and of Statistics Netherlands.
_WHOLE_YEAR = re.compile(
    r"(annual|yearly|year)( ?(average|avg|mean|total))?|total|average|avg|jahr(esdurchschnitt)?|insgesamt|annee|"
    r"anual|annuel|moyenne|media|promedio|durchschnitt|jaar|год|年?(平均|計)|全年|a0?1|s03|q05|jj00"
)
_RANGE = re.compile(r" ?[-\u2013\u2014~\u301c/] ?| (?:to|and|bis|a|&) ")
_FLAG = re.compile(r"(?:\*+|[†‡]| ?[(\[](?:[a-z]{1,11}\.?|\d\d?|note \d+)[)\]]| [a-z\d]\)| [prefb]|(?<=\d)[pre])$")
_SUPERSCRIPTS = re.compile("[\u00b9\u00b2\u00b3\u2070-\u207e\u02b0-\u02b8\u1d2c-\u1d61]+\\)?")
_ANNUAL_AVERAGE = 13


def plain(cell: str) -> str:
    # Folding would turn a footnote's superscript into a digit.
    return fold(cell if cell.isascii() else _SUPERSCRIPTS.sub("", cell))


def without_flag(text: str) -> str:
    return _FLAG.sub("", text).strip()


@lru_cache(maxsize=10_000)
def part_of_year(cell: str) -> Parts | None:
    """The period that a cell names, in the year 0."""
    text = plain(cell)
    return _period(text) or _period(without_flag(text))


def _period(text: str) -> Parts | None:
    text = text.strip(" .,-/:_()").removesuffix("期") if not text.endswith("四半期") else text.strip()
    if not 0 < len(text) <= 30:
        return None
    if _WHOLE_YEAR.fullmatch(text):
        return Parts(0, 12, 1, "annual")
    if text in _ROMAN:
        return Parts(0, _ROMAN[text], 1, "monthly", doubt=Doubt.ROMAN)
    if found := _MONTH.fullmatch(text):
        month = int(found[1] or found[2])
        return Parts(0, 12, 1, "annual") if month == _ANNUAL_AVERAGE else Parts(0, month, 1, "monthly")
    if counted := _counted(text):
        return counted
    if month_number := month_named(text):
        return Parts(0, month_number, 1, "monthly", name=text)
    if quarter := quarter_named(text):
        return Parts(0, 3 * quarter, 1, "quarterly")
    return _months_together(text)


def _counted(text: str) -> Parts | None:
    """A numbered quarter or half."""
    if korean := re.fullmatch(r"([1-4])/4(?: ?분기)?", text):
        return Parts(0, 3 * int(korean[1]), 1, "quarterly")
    if chinese := re.fullmatch(r"第?1-([2-4])季度", text):
        return Parts(0, 3 * int(chinese[1]), 1, SEVERAL_MONTHS, first_month=1)
    if japanese := _MONTHS_OF_QUARTER.fullmatch(text):
        return Parts(0, int(japanese[0].rpartition("-")[2]), 1, "quarterly")
    for form in (_COUNT_THEN_WORD, _WORD_THEN_COUNT):
        if found := form.fullmatch(text):
            count, word = _COUNTS.get(found["count"]) or int(found["count"]), found["word"]
            if _HALF.fullmatch(word) and count <= 2:
                return Parts(0, 6 * count, 1, HALF_YEARLY)
            if _QUARTER.fullmatch(word) or unit_named(word) == "quarter":
                return Parts(0, 3 * count, 1, "quarterly")
    return None


def _months_together(text: str) -> Parts | None:
    if found := re.fullmatch(r"(\d\d?)[月월]? ?[-\u2013\u2014~\u301c] ?(\d\d?) ?(?:月份?|월)", text):
        months: list[int | None] = [int(found[1]), int(found[2])]
    else:
        months = [_ROMAN.get(name) or month_named(name) for name in _RANGE.split(text)]
    first, last = months[0], months[-1]
    if len(months) < 2 or not (all(months) and first and last):
        return None
    return Parts(0, last, 1, SEVERAL_MONTHS, first_month=first)
