"""Printing. Nothing that comes from a user's file is read as markup."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from bmidas_tasks.report.summaries import Summary

output = Console(markup=False, highlight=False, emoji=False)
errors = Console(markup=False, highlight=False, emoji=False, stderr=True, soft_wrap=True)
_copy_to: ContextVar[Callable[[str], None] | None] = ContextVar("copy_to", default=None)


@contextmanager
def copied_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Give the listener whatever `say` prints."""
    token = _copy_to.set(listener)
    try:
        yield
    finally:
        _copy_to.reset(token)


def printable(text: object) -> str:
    """Without control characters, and with escapes for those that the output's encoding lacks."""
    plain = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))
    return plain.encode(output.encoding, "backslashreplace").decode(output.encoding)


def say(text: str) -> None:
    output.print(printable(text), soft_wrap=True)
    if listener := _copy_to.get():
        listener(text)


def warn(category: str, text: str) -> None:
    errors.print(Text.assemble((f"{category}: ", "yellow"), printable(text)))


def print_table(summary: "Summary") -> None:
    _, title, rows, note = summary
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, figures in zip(rows, summary.numeric_columns(), strict=True):
        table.add_column(
            Text(printable(name)), justify="right" if figures else "left", overflow="fold", no_wrap=figures
        )
    for row in rows.itertuples(index=False):
        table.add_row(*(Text(printable(cell)) for cell in row))
    output.print()
    output.print(printable(title), style="bold", soft_wrap=True)
    # A file or a pipe has no edge to wrap at.
    (output if output.is_terminal else Console(width=200)).print(table, crop=False)
    if note:
        output.print(printable(note), style="dim", soft_wrap=True)
