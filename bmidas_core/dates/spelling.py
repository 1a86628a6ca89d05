"""One cell as a date."""

import re
from datetime import date, timedelta
from functools import lru_cache

from bmidas_core.dates.names import is_english, month_named
from bmidas_core.dates.parts import UNKNOWN_WEEK, Doubt, Fiscal, Parts
from bmidas_core.dates.within_year import part_of_year, plain, without_flag
from bmidas_core.design.calendar import FIRST_YEAR, LAST_YEAR

TIME = re.compile(
    r"(?:t|,? +)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon(?!th|at)|tue|wed|thu|fri|sat|sun)[a-z]*,? +")
_GAP, _NAME, _YEAR = r"[-/.:, ]+", r"(?P<name>[^\W\d_]{3,12})", r"'?(?P<year>\d{4}|\d\d)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?"
_WEEK = r"(?:w|wk|week|kw(?= )) ?(?P<week>\d\d?)"
_IN_FIGURES = [
    (re.compile(form), doubt)
    for form, doubt in (
        (r"(?P<year>\d{4})[. ] ?(?P<quarter>[1-4])/4", Doubt.NONE),
        (rf"(?P<year>\d{{4}}){_GAP}(?P<month>\d\d?){_GAP}(?P<day>\d\d?)\.?", Doubt.NONE),
        (r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)?(?:\.0)?", Doubt.NUMBER),
        (r"(?P<either>\d\d?)(?P<gap>[-/.]) ?(?P<other>\d\d?)(?P=gap) ?(?P<year>\d{4}|\d\d)\.?", Doubt.NONE),
        (r"(?P<year>\d{4})[-/.:_ ]*[qtk]0?(?P<quarter>[1-4])", Doubt.NONE),
        (rf"[qtk](?P<quarter>[1-4])[-/.:_ ]*{_YEAR}", Doubt.NONE),
        (rf"(?P<quarter>[1-4])[qt][-/ ]?{_YEAR}", Doubt.NONE),
        (r"(?P<year>\d{4})[-/: ](?P<month>\d\d?)", Doubt.NUMBER),
        (r"(?P<year>\d{4})\. ?(?P<month>0[1-9]|1[0-2]|[1-9])\.?", Doubt.DECIMAL),
        (r"(?P<month>\d\d?)[-/.](?P<year>\d{4})", Doubt.NUMBER),
        (rf"(?P<year>\d{{4}})[- ]?{_WEEK}", Doubt.NONE),
        (rf"{_WEEK}[-/, ]+(?P<year>\d{{4}})", Doubt.NONE),
        (r"(?P<year>\d{4}) ?[年년m] ?(?P<month>\d\d?) ?[月월d] ?(?P<day>\d\d?) ?[日일]?", Doubt.NONE),
        (r"(?P<serial>\d{5})(?:[.,]\d+)?", Doubt.SERIAL),
    )
]
_WITH_A_NAME = [
    (re.compile(form), Doubt.NONE)
    for form in (
        rf"{_NAME}[-/.,' ]*{_YEAR}",
        rf"(?P<year>\d{{4}}){_GAP}{_NAME}{_GAP}{_DAY}\.?",
        rf"{_DAY}[-/. ]*{_NAME}[-/., ]*{_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}{_GAP}{_YEAR}",
    )
]
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
# DGS10 and SET50 are series, not months in some language.
_CODE = re.compile(r"([A-Z]{3,})\d\d")
_SLASH_THEN_DASH = re.compile(r"\d{4}/ ?(1- ?3|4- ?6|7- ?9|10-12)\.?")
_FIGURES_ONLY = re.compile(r"[-+]?\d*[.,]?\d*")
_FISCAL = r"(?:fy ?)?(?P<starts>\d{4}) ?[-/\u2013] ?(?P<ends>\d{4}|\d\d)|fy ?'?(?P<named>\d{4}|\d\d)"
_ANY_YEAR = rf"(?:{_FISCAL}|(?P<nendo>\d{{4}}) ?年度|(?:yr|cy ?)?(?P<year>\d{{4}})(?:\.0| ?[年년])?)"
_YEAR_FIRST = re.compile(rf"{_ANY_YEAR}(?:(?<!\d)|(?!\d))[-/.:,_ ]*(?P<rest>.*)")
_YEAR_LAST = re.compile(rf"(?P<rest>.*?\D\d?\d?)[-/.:,_ ]*?(?<!\d){_ANY_YEAR}")
_FILLER = re.compile(r" (?:del?|of|nam)(?= )| ?(?:\u0433|года?|r|m)\.$| года?$| \[yr\d{4}\]$")
_DAY_RANGE = re.compile(r"\d{4}-\d\d-\d\d ?(?:/| - | to ) ?(\d{4}-\d\d-\d\d)")
# The year before each era's first: Japan's, and the Republic of China's, which Taiwan often leaves unnamed.
_ERAS = {"令和": 2018, "平成": 1988, "昭和": 1925, "民國": 1911, "民国": 1911, "": 1911}
_ERA = re.compile(r"^(?:(令和|平成|昭和|民國|民国) ?(\d{1,3}|元)|(1[0-4]\d))(?= ?年)")
_THAI = re.compile("[\u0e00-\u0e7f]")
_BUDDHIST_OFFSET = 543
_EXCEL_EPOCH = date(1899, 12, 30)
_EUROSTAT_UNKNOWN_WEEK = 99


@lru_cache(maxsize=100_000)
def date_parts(cell: str) -> Parts | None:
    """What a cell says if it is spelt like a date, whether or not that date exists."""
    if not 4 <= len(cell) <= 45:
        return None
    if iso := _ISO.fullmatch(cell):
        year, month, day = map(int, iso.groups())
        return Parts(year, month, day) if FIRST_YEAR <= year <= LAST_YEAR else None
    if (code := _CODE.fullmatch(cell)) and not is_english(code[1]):
        return None
    if _FIGURES_ONLY.fullmatch(cell):
        return _by_form(cell, _IN_FIGURES) or (year_parts(cell) if cell.removesuffix(".0").isdigit() else None)
    text = _WEEKDAY.sub("", TIME.sub("", plain(cell).lstrip("'")))
    if not re.search(r"\d|元", text):
        return None
    text = _in_common_era(_DAY_RANGE.sub(r"\1", _FILLER.sub("", text)))
    return _spelt(text) or _spelt(without_flag(text))


def year_parts(cell: str) -> Parts | None:
    """A cell as a year, calendar or fiscal, where it is known not to be a month: 2011-12 is then fiscal."""
    found = _YEAR_FIRST.fullmatch(_in_common_era(without_flag(_FILLER.sub("", plain(cell)))))
    return _in_year(found) if found and not found["rest"] else None


def _spelt(text: str) -> Parts | None:
    # Japan's national accounts write the first quarter as 1994/ 1- 3.
    found = None if _SLASH_THEN_DASH.fullmatch(text) else _by_form(text, _IN_FIGURES)
    if found and found.doubt is Doubt.NUMBER and not 1 <= found.month <= 12:
        return year_parts(text) or found
    if found:
        return found
    for form in (_YEAR_FIRST, _YEAR_LAST):
        if (match := form.fullmatch(text)) and (found := _in_year(match)):
            return found
    return _by_form(text, _WITH_A_NAME)


def _in_common_era(text: str) -> str:
    if text.isascii():
        return text
    if _THAI.search(text):
        return re.sub(r"2[4-6]\d\d", lambda year: str(int(year[0]) - _BUDDHIST_OFFSET), text)
    return _ERA.sub(lambda era: str(_ERAS[era[1] or ""] + int((era[2] or era[3]).replace("元", "1"))), text)


def _in_year(found: re.Match[str]) -> Parts | None:
    written = found["year"] or found["starts"] or found["nendo"] or found["named"]
    year = int(written)
    if len(written) == 4 and not FIRST_YEAR <= year <= LAST_YEAR:
        return None
    if found["ends"] and int(found["ends"]) not in (year + 1, (year + 1) % 100):
        return None
    period = part_of_year(found["rest"]) if found["rest"] else Parts(0, 12, 1, "annual")
    fiscal = Fiscal.NO if found["year"] else Fiscal.NAMED_FOR_YEAR if found["named"] else Fiscal.STARTS_IN_YEAR
    return period._replace(year=year, fiscal=fiscal) if period else None


def _by_form(text: str, forms: list[tuple[re.Pattern[str], Doubt]]) -> Parts | None:
    for form, doubt in forms:
        if match := form.fullmatch(text):
            return _from_fields(match.groupdict(), doubt)
    return None


def _from_fields(found: dict[str, str], doubt: Doubt) -> Parts | None:
    name = found.pop("name", "")
    parts = {key: int(value) for key, value in found.items() if value and key != "gap"}
    if "serial" in parts:
        return Parts(*(_EXCEL_EPOCH + timedelta(parts["serial"])).timetuple()[:3], doubt=doubt)
    year = parts["year"]
    if len(found["year"]) == 4 and not FIRST_YEAR <= year <= LAST_YEAR:
        return None
    if "week" in parts:
        return _week(year, parts["week"])
    if "quarter" in parts:
        return Parts(year, 3 * parts["quarter"], 1, "quarterly")
    if "either" in parts:
        return Parts(year, parts["either"], parts["other"], either_order=True)
    month = month_named(name) if name else parts["month"]
    if month is None:
        return None
    if "day" in parts:
        return Parts(year, month, parts["day"], name=name)
    return Parts(year, month, 1, "monthly", name=name, doubt=doubt)


def _week(year: int, week: int) -> Parts | None:
    if week == _EUROSTAT_UNKNOWN_WEEK:
        return Parts(year, 12, 31, UNKNOWN_WEEK)
    sunday = date.fromisocalendar(year, 1, 7) + timedelta(weeks=week - 1)
    return Parts(*sunday.timetuple()[:3]) if 1 <= week <= 53 else None
