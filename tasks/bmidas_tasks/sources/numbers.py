"""Numbers as people write them."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.errors import InputError
from bmidas_tasks.sources.grid import Number

MISSING = frozenset(
    {"", ".", "..", "...", "\u2026", "-", "--", "\u2013", "\u2014", ":", "?", "(na)", "<na>", "\\n"}
    | {"na", "n/a", "n.a.", "n.a", "#n/a", "#n/a n/a", "#nv", "nan", "null", "none", "nd", "n.d.", "missing"}
)
_PLAIN = re.compile(r"[-+\d.eE]*", re.ASCII)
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
    text = _DECORATION.sub("", cell if cell.isascii() else cell.translate(_LOOK_ALIKES))
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    text = _bare(cell)
    return any(form.fullmatch(text) for form in _FORMS.values()) or text.lower().lstrip("+-") in ("inf", "infinity")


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


def parse_numbers(cells: Sequence[str], decimal: str, missing: Sequence[str], place: Callable[[int], str]) -> Floats:
    """One column, with NaN for missing values."""
    if decimal == "." and not missing and _PLAIN.fullmatch("".join(cells)):
        try:
            return np.array([cell or "nan" for cell in cells], dtype=float)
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
        elif is_number(cell):
            raise InputError(f"{place(row)}: {cell!r} does not use the decimal mark {decimal!r} of the other cells")
        else:
            raise InputError(f"{place(row)}: {cell[:40]!r} is not a number; if it marks a gap, add it to missing")
    return values
