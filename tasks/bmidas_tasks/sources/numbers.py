"""Numbers as people write them."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.dates import date_parts
from bmidas_core.errors import InputError
from bmidas_tasks.sources.grid import Number, Sheet

MISSING = frozenset(
    {"", ".", "..", "...", "\u2026", "-", "--", "\u2013", "\u2014", ":", "?", "(na)", "<na>", "\\n"}
    | {"na", "n/a", "n.a.", "n.a", "#n/a", "#n/a n/a", "#nv", "nan", "null", "none", "nd", "n.d.", "missing"}
    # Withheld or unreliable, as the German, Canadian, British and American offices mark it.
    | {"x", "/", "f", "c", "(x)", "(d)", "(s)", "[x]", "[c]", "[z]", "[u]", "....", "\u00b7", "\u2212", "n.e.", "s.o."}
    | {"*"}
)
# Eurostat's letters, apart from the number; provisional, revised or estimated, joined to it; footnote marks.
# Not k, m, bn or B, which give a number's size.
_FLAG_AFTER = re.compile(
    r"(?<=[\d%)])(?:\s+(?!bn$)[bcdefinprsuz]{1,4}|\s*[PREFpref]|\s*\|\s*[A-Za-z]+|\s*@[A-Z]|\s*[*\u2020\u2021]+"
    r"|\s*\((?:[A-Za-z]|prov\.?|rev\.?|est\.?|\d\d?|\*+)\)|\s*\[[\w ,]{1,12}\]|\s+[a-z\d]\)"
    r"|\s*[\u00b9\u00b2\u00b3\u2070-\u207e\u02b0-\u02b8\u1d2c-\u1d61]+\)?){1,3}$"
)
_FLAG_BEFORE = re.compile(r"^(?:[preP] +|[pre](?=-?\d+[.,]\d)|\([preRP]\) *|\*+ *)")
_FLAGGED_GAP = re.compile(r"(?::|\.\.\.?|\u2026) ?(?:[a-z]{1,4}|@[a-z]|\([a-z]\)|\|[a-z]+)")
_FOOTNOTED = re.compile(r"(-?[\d .,]*[.,](\d+))\d\)")
_DECIMALS = re.compile(r"\d[.,](\d+)$")
_SOUND_CELLS_A_FAULT = 20
_LONGEST = 32
_SIMPLE = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII)
_PLAIN = b"-+0123456789.eE"
_SPACERS = r"[ '\u2019\u00a0\u202f\u2009]"
_DECORATION = re.compile(r"^'|[$€£¥]\s*|\s*[$€£¥%]$")
# Minus signs, and full-width forms. Not NFKC, which would turn a footnote's superscript into a digit.
_LOOK_ALIKES = {0x2212: "-", 0x2013: "-"} | {0xFF01 + at: chr(0x21 + at) for at in range(94)}


def _form(decimal: str, grouping: str) -> re.Pattern[str]:
    # Indian grouping, 12,34,567, has pairs before the last three digits.
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{grouping}|{_SPACERS})\d{{3}})+|[1-9]\d?(?:{grouping}\d\d)+{grouping}\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_FORMS = {".": _form(r"\.", ","), ",": _form(",", r"\.")}


def _bare(cell: str) -> str:
    text = cell if cell.isascii() else cell.translate(_LOOK_ALIKES)
    if not (text[:1].isdigit() and text[-1].isdecimal()) and len(text) < _LONGEST:
        text = _FLAG_BEFORE.sub("", _FLAG_AFTER.sub("", text))
    text = _DECORATION.sub("", text)
    if text.startswith(("\u25b2", "\u25b3")):  # Japanese minus signs
        return "-" + text[1:].lstrip()
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING or bool(_FLAGGED_GAP.fullmatch(cell.lower()))


@lru_cache(maxsize=20_000)
def is_number(cell: str) -> bool:
    if _SIMPLE.fullmatch(cell):
        return True
    text = _bare(cell)
    return any(form.fullmatch(text) for form in _FORMS.values()) or text.lower().lstrip("+-") in ("inf", "infinity")


def without_flags(sheet: Sheet, flags: Sequence[str]) -> Sheet:
    """The sheet with the user's own flags taken off its numbers."""
    marks = "|".join(map(re.escape, sorted(flags, key=len, reverse=True)))
    flagged = re.compile(rf"^(?:{marks})\s*|\s*(?:{marks})$")

    def unflagged(cell: str) -> str:
        rest = flagged.sub("", cell)
        return rest if rest != cell and is_number(rest) and not date_parts(cell) else cell

    return replace(sheet, rows=[list(map(unflagged, row)) for row in sheet.rows])


def decimal_mark(columns: Iterable[Sequence[str]], delimiter: str, place: Callable[[int], str]) -> str:
    """The mark that the first telling cell shows. Cells such as 1,234 alone do not tell."""
    unsure: tuple[int, str] | None = None
    for cells in columns:
        for row, cell in enumerate(cells):
            if isinstance(cell, Number) or not ("," in cell or "." in cell):
                continue
            marks = [mark for mark, form in _FORMS.items() if form.fullmatch(_bare(cell))]
            if len(marks) == 1:
                return marks[0]
            # Where commas part the cells, a point is a decimal point.
            if marks and not unsure and not (delimiter == "," and "," not in cell):
                unsure = row, cell
    if unsure:
        raise InputError(
            f'{place(unsure[0])}: {unsure[1]!r} could have decimals or a thousands separator; set decimal to "." or ","'
        )
    return "."


def most_faults(sound: int) -> int:
    """Among so many sound cells, this many bad ones are slips. More are a layout or a mark that was not understood."""
    return max(1, sound // _SOUND_CELLS_A_FAULT)


def without_footnote_numbers(cells: Sequence[str], place: Callable[[int], str], remarks: list[str]) -> Sequence[str]:
    """100,691) is 100,69 with footnote 1, where the other cells all have two decimals."""
    if ")" not in "".join(cells):
        return cells
    marked = {row: found for row, cell in enumerate(cells) if (found := _FOOTNOTED.fullmatch(cell))}
    decimals = {len(found[1]) for cell in cells if (found := _DECIMALS.search(cell)) and not isinstance(cell, Number)}
    marked = {row: found for row, found in marked.items() if decimals == {len(found[2])}}
    for row, found in list(marked.items())[:1]:
        remarks.append(f"{place(row)}: {cells[row]!r} was read as {found[1]} with a footnote's number, as any like it")
    return [marked[row][1] if row in marked else cell for row, cell in enumerate(cells)]


def parse_numbers(
    cells: Sequence[str],
    decimal: str,
    missing: Sequence[str],
    place: Callable[[int], str],
    faults: list[str] | None = None,
) -> Floats:
    """One column, with NaN for missing values. Given `faults`, a bad cell is missing too, and its error goes there."""
    if decimal == "." and not missing and not "".join(cells).encode(errors="replace").translate(None, _PLAIN):
        try:
            return np.fromiter(map(float, [cell or "nan" for cell in cells] if "" in cells else cells), float)
        except ValueError:
            pass
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if is_missing(cell) or cell in missing:
            continue
        text = _bare(cell)
        if isinstance(cell, Number) or text.lower().lstrip("+-") in ("inf", "infinity"):
            values[row] = float(text)
        elif _FORMS[decimal].fullmatch(text):
            values[row] = float(re.sub(rf"[^-+\deE{decimal}]", "", text).replace(",", "."))
        elif faults is None:
            raise InputError(f"{place(row)}: {_fault(cell, decimal)}")
        else:
            faults.append(f"{place(row)}: {_fault(cell, decimal)}")
    return values


def _fault(cell: str, decimal: str) -> str:
    if is_number(cell):
        return f"{cell!r} does not use the decimal mark {decimal!r} of the other cells"
    flag = ", and if a number has a flag, add that to flags" if re.search(r"\d", cell) else ""
    return f"{cell[:40]!r} is not a number; if it marks a gap, add it to missing{flag}"


def rough_numbers(cells: Sequence[str]) -> Floats:
    """For judging a layout before its decimal mark is settled: NaN for whatever is no number."""
    as_points, as_commas = (parse_numbers(cells, decimal, (), str, faults=[]) for decimal in _FORMS)
    return as_points if np.isnan(as_points).sum() <= np.isnan(as_commas).sum() else as_commas
