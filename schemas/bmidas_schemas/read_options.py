"""Settings that settle how an ambiguous file is read."""

from typing import Literal

from pydantic import Field

from bmidas_schemas.settings import Settings


class ReadOptions(Settings):
    """A source's `read` table, and the flags of `bmidas inspect` and `bmidas init`."""

    encoding: str | None = Field(None, description="the text's code page, such as cp1250")
    delimiter: str | None = Field(None, min_length=1, max_length=1, description="the character between cells")
    decimal: Literal[".", ","] | None = Field(None, description="the decimal mark")
    date_order: Literal["dmy", "mdy"] | None = Field(None, description="day first or month first")
    sheet: str | None = Field(None, description="read this sheet only")
    header_row: int | None = Field(None, ge=1, description="the row with the series' names")
    date_column: str | None = Field(None, description="the heading of the dates")
    series_column: str | None = Field(None, description="in a long table, the heading of the series' names")
    skip_columns: tuple[str, ...] = Field((), description="headings of columns to leave unread")
    missing: tuple[str, ...] = Field((), description="further marks for a missing value")
    vintages: bool = Field(False, description="the date in each file's name is the day it was published")
