"""Tables as CSV, Parquet, Excel or LaTeX. Text stays text in all of them."""

import re
from pathlib import Path

import pandas as pd

from bmidas_core.errors import InputError

EXCEL_ROWS = 1_048_575
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": "$<$", ">": "$>$"}


def as_csv(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = table.copy()
    for name in table.select_dtypes(["object", "string", "category"]):
        safe[name] = table[name].map(lambda x: f"'{x}" if isinstance(x, str) and re.match(r"[-=+@\t\r]", x) else x)
    return safe.to_csv(index=False, lineterminator="\n")


def as_latex(table: pd.DataFrame) -> str:
    """A booktabs tabular."""

    def line(cells: object) -> str:
        texts = ("" if pd.isna(x) else f"{x:.2f}" if isinstance(x, float) else str(x) for x in cells)  # type: ignore[attr-defined]
        escaped = (re.sub(r"[\\~^<>&%$#_{}]", lambda m: _LATEX.get(m[0], "\\" + m[0]), text) for text in texts)
        # After a row's end, a bracket or star would be read as its option.
        return re.sub(r"^(?=[\[*])", "{}", " & ".join(escaped)) + r" \\"

    aligned = "".join("r" if pd.api.types.is_numeric_dtype(kind) else "l" for kind in table.dtypes)
    body = [line(row) for row in _with_plain_dates(table).itertuples(index=False)]
    head = [rf"\begin{{tabular}}{{{aligned}}}", r"\toprule", line(table.columns), r"\midrule"]
    return "\n".join([*head, *body, r"\bottomrule", r"\end{tabular}", ""])


def write_table(table: pd.DataFrame, path: Path) -> None:
    kind = path.suffix.lower()
    if kind not in (".csv", ".parquet", ".xlsx", ".tex"):
        raise InputError(f"{path}: the name must end in .csv, .parquet, .xlsx or .tex")
    path.parent.mkdir(parents=True, exist_ok=True)
    if kind == ".parquet":
        table.to_parquet(path, index=False)
    elif kind == ".xlsx":
        _write_workbook(table, path)
    else:
        path.write_text(as_csv(table) if kind == ".csv" else as_latex(table), "utf-8")


def _with_plain_dates(table: pd.DataFrame) -> pd.DataFrame:
    days = [name for name in table.select_dtypes("datetime") if not name.endswith("_at")]
    return table.assign(**{name: table[name].dt.date for name in days})


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if len(table) > EXCEL_ROWS:
        raise InputError(f"{path}: {len(table):,} rows are more than a sheet holds; use .parquet or .csv")
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("bmidas")
    sheet.freeze_panes = "A2"

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        text.data_type = "s"
        return text

    for row in (table.columns, *_with_plain_dates(table).itertuples(index=False)):
        sheet.append([cell(value) for value in row])
    workbook.save(path)
