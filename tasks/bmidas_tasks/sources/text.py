"""A file's bytes as text."""

import codecs
import re

from bmidas_core.errors import InputError
from bmidas_schemas.snapshot import RawFile

GUESSED_ENCODING = "not UTF-8, so read as"
INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A table has few words, so several code pages may fit it equally well. The earlier is then taken.
_LATIN = ("cp1252", "cp1250", "cp1254")
_OTHER_SCRIPTS = ("cp932", "gb18030", "cp949", "big5", "euc_jp", "cp1251", "cp1253", "cp1256", "cp1255", "cp874")
_EAST_ASIAN_DATE = re.compile(r"\d ?[年月년월]")
_SAMPLE_BYTES = 100_000


def decode(file: RawFile, encoding: str | None, remarks: list[str]) -> str:
    content, start = file.content, file.content[:400]
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), encoding)
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        try:
            text = content.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding or not (likely := _code_pages(content)):
                raise
            text = content.decode(likely[0])
            name = "Windows-1252" if likely[0] == "cp1252" else likely[0]
            others = f", perhaps to {' or '.join(likely[1:4])}" if likely[1:] else ""
            remarks.append(f"{file.name}: {GUESSED_ENCODING} {name}; set encoding if that is wrong{others}")
    except LookupError:
        raise InputError(f"{file.name}: unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(
            f"{file.name}, line {line}: not {encoding or 'UTF-8'} text; save it as UTF-8 or, for data, set encoding"
        ) from None
    if "\0" in (text := text.rstrip("\0")):
        line = text[: text.index("\0")].count("\n") + 1
        raise InputError(f"{file.name}, line {line}: a NUL byte: binary data, not a CSV, TSV, Excel or Parquet table")
    if looks_like_html(text[:400]):
        raise InputError(f"{file.name}: a web page, not a table")
    return text if text.isascii() and "\x1a" not in text else INVISIBLE.sub("", text)


def looks_like_html(start: str) -> bool:
    return bool(re.match(r"(?is)\W*?(<!--.*?-->\s*|<\?xml.*?>\s*)*<(!doctype html|html|head|body|script)", start))


def _code_pages(content: bytes) -> list[str]:
    """Those that fit, likeliest first. None for UTF-8 with a damaged byte, which valid letters beside it show."""
    from charset_normalizer import from_bytes

    worded = (line for line in content.splitlines() if not line.isascii())
    sample = b"\n".join(dict.fromkeys(worded))[:_SAMPLE_BYTES]
    sample = sample.rpartition(b"\n")[0] if len(sample) == _SAMPLE_BYTES and b"\n" in sample else sample
    letters = sample.decode(errors="replace")
    valid, damaged = len(re.findall("[^\0-\x7f\ufffd]", letters)), letters.count("\ufffd")
    # Accents stand alone among plain letters, and another script's words are runs of such bytes.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    latin = sum(length for length in runs if length < 3) > 0.7 * sum(runs)
    if valid >= damaged and (latin or valid > 3 * damaged):
        return []
    candidates = (*_LATIN, *_OTHER_SCRIPTS) if latin else (*_OTHER_SCRIPTS, *_LATIN)
    matches = {
        name: match
        for match in from_bytes(sample, cp_isolation=list(candidates))
        for name in match.could_be_from_charset
    }

    def doubt(name: str) -> tuple[bool, bool, float, float]:
        dates, match = len(_EAST_ASIAN_DATE.findall(sample.decode(name, "replace"))), matches.get(name)
        # The library is unsure of a few accents, and most such files are western.
        western = latin and name == "cp1252"
        return dates < 3, not western, round(match.chaos, 2) if match else 1.0, -match.coherence if match else 0.0

    fitting = [name for name in candidates if (name in matches or name == "cp1252") and _decodes(content, name)]
    likely = sorted(fitting, key=doubt)
    return [name for name in likely if name == likely[0] or (name in _LATIN) == (likely[0] in _LATIN)]


def _decodes(content: bytes, code_page: str) -> bool:
    try:
        content.decode(code_page)
    except UnicodeDecodeError:
        return False
    return True
