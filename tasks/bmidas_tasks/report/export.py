"""Tables as CSV, Parquet, Excel or LaTeX. Text stays text in all of them."""

import io
import re
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
import pandas as pd

from bmidas_core.errors import InputError
from bmidas_tasks.atomic import whole_file
from bmidas_tasks.report.decimals import column_decimals
from bmidas_tasks.store.connections import SETTINGS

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
    decimals = column_decimals(table)

    def text_of(value: Any, column: str) -> str:
        if pd.isna(value):
            return ""
        return f"{value:.{decimals.get(column, 2)}f}" if isinstance(value, float) else str(value)

    def line(cells: Iterable[Any]) -> str:
        texts = map(text_of, cells, table.columns)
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
    if kind == ".xlsx" and len(table) > EXCEL_ROWS:
        raise InputError(f"{path}: {len(table):,} rows are more than a sheet holds; use .parquet or .csv")
    with whole_file(path) as draft, draft.open("wb") as stream:
        if kind == ".parquet":
            stream.write(_as_parquet(table))
        elif kind == ".xlsx":
            stream.write(_as_workbook(table))
        else:
            stream.write((as_csv(table) if kind == ".csv" else as_latex(table)).encode())


def _with_plain_dates(table: pd.DataFrame) -> pd.DataFrame:
    days = [name for name in table.select_dtypes("datetime") if not name.endswith("_at")]
    return table.assign(**{name: table[name].dt.date for name in days})


def _as_parquet(table: pd.DataFrame) -> bytes:
    with TemporaryDirectory() as folder, duckdb.connect(config=SETTINGS) as engine:
        path = Path(folder, "table.parquet")
        try:
            engine.from_df(table).write_parquet(str(path))
        except duckdb.IOException as error:
            raise OSError(str(error)) from None
        return path.read_bytes()


def _as_workbook(table: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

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
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
