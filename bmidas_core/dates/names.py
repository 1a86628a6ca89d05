"""The words for months, quarters and units of time, from the Unicode locale data that Babel ships."""

import re
import unicodedata
from collections import defaultdict
from functools import cache
from typing import Any

# Where languages disagree on a name, one cell alone is read in the earliest.
_LANGUAGES = (
    "en de de_AT fr es es_PE pt it nl sv da nb fi is pl cs sk hu ro hr sl bs sr sr_Latn bg mk ru uk be el tr "
    "et lv lt sq ca gl eu ga cy mt az ka hy kk uz id ms fil sw af hi bn th vi zh zh_Hant ja ko ar ar_SY he fa"
)
_ENGLISH_NAMES = "january february march april may june july august september october november december"
_ENGLISH = {name[:end]: month for month, name in enumerate(_ENGLISH_NAMES.split(), 1) for end in range(3, 10)}
_SHORTEST_ABBREVIATION = 3
_UNITS = ("year", "quarter", "month", "week", "day")
# Headings that are not the locale data's word for a length of time.
_OTHER_UNITS = {
    "year": "year yr jahr annee ano anno rok год 年 年份 년 연도 년도 yil ar",
    "quarter": "quarter qtr quartal trim trimestre kvartal 季度 四半期 분기",
    "month": "month mon mth 月 月份 월",
    "week": "week wk kw kalenderwoche",
    "day": "day 日 일",
}
_ACCENTS = re.compile("[\u0300-\u036f]")


def fold(text: str) -> str:
    """Lower case, with single spaces and without accents or full-width forms."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFKD", text)))
    return " ".join(text.casefold().split())


def is_english(name: str) -> bool:
    return _key(name) in _ENGLISH


def month_named(name: str) -> int | None:
    return _ENGLISH.get(_key(name)) or next(iter(months_by_language(name).values()), None)


def months_by_language(name: str) -> dict[str, int]:
    """The month that a name, or the start of one, means in each language that has it."""
    return _months().get(_key(name), {})


def quarter_named(name: str) -> int | None:
    return _quarters().get(_key(name))


def unit_named(word: str) -> str | None:
    """Which of year, quarter, month, week and day a word means."""
    key = _key(word)
    return key if key in _UNITS else _units().get(key)


def _key(name: str) -> str:
    return re.sub(r"^(de |d['\u2019])|[. ]", "", fold(name)).replace("\u0131", "i")


@cache
def _locales() -> dict[str, Any]:
    from babel import Locale

    return {language: Locale.parse(language) for language in _LANGUAGES.split()}


def _spellings(names: Any) -> list[tuple[str, int]]:
    tables = [names[context][width] for context in ("format", "stand-alone") for width in ("wide", "abbreviated")]
    return [(_key(name), number) for table in tables for number, name in table.items()]


@cache
def _months() -> dict[str, dict[str, int]]:
    found: dict[str, dict[str, int]] = defaultdict(dict, mrz={"de": 3})
    for language, locale in _locales().items():
        whole = {name: month for name, month in _spellings(locale.months) if not re.search(r"\d", name)}
        starts = defaultdict(set)
        for name, month in whole.items():
            for end in range(_SHORTEST_ABBREVIATION, len(name)):
                starts[name[:end]].add(month)
        clear = {start: min(months) for start, months in starts.items() if len(months) == 1}
        for name, month in (clear | whole).items():
            found[name][language] = month
    return dict(found)


@cache
def _quarters() -> dict[str, int]:
    names = (spelling for locale in _locales().values() for spelling in _spellings(locale.quarters))
    return {name: quarter for name, quarter in names if not re.fullmatch(r"\d+|[iv]+", name)}


@cache
def _units() -> dict[str, str]:
    from babel.units import format_unit, get_unit_name

    found: dict[str, str] = {}
    for locale in _locales().values():
        for unit in _UNITS:
            plural = get_unit_name(f"duration-{unit}", "long", locale) or ""
            singular = format_unit("", f"duration-{unit}", "long", locale=locale)
            found |= {key: unit for key in (_key(plural), _key(singular)) if len(key) > 1}
    return found | {_key(word): unit for unit, words in _OTHER_UNITS.items() for word in words.split()}
