"""Settings that settle how an ambiguous file is read."""

from typing import Literal

from pydantic import Field, field_validator

from bmidas_core.dates import DateRules
from bmidas_core.study.settings import Settings


class ReadOptions(Settings):
    """A source's `read` table, and the flags of `bmidas inspect` and `bmidas init`."""

    encoding: str | None = Field(None, description="the text's code page, such as cp1250")
    delimiter: str | None = Field(None, min_length=1, max_length=1, description="the character between cells")
    decimal: Literal[".", ","] | None = Field(None, description="the decimal mark")
    date_order: Literal["dmy", "mdy"] | None = Field(None, description="day first or month first")
    sheet: str | tuple[str, ...] | None = Field(None, description="read this sheet only; may be repeated")
    header_row: int | None = Field(None, ge=1, description="the row with the series' names")
    date_column: str | None = Field(None, description="the heading of the dates")
    series_column: str | None = Field(None, description="in a long table, the heading of the series' names")
    skip_columns: tuple[str, ...] = Field((), description="headings of columns to leave unread")
    missing: tuple[str, ...] = Field((), description="further marks for a missing value")
    vintages: bool = Field(False, description="the date in each file's name is the day it was published")
    vintage_column: str | None = Field(None, description="in a long table, the heading of the days of publication")
    name_columns: tuple[str, ...] = Field((), description="in a long table, the headings that together name a series")
    frequency: Literal["annual", "quarterly", "monthly", "weekly", "daily"] | None = Field(
        None, description="the one to read where a series has several; by default the finest"
    )
    fiscal_year_start: int | None = Field(None, ge=1, le=12, description="the fiscal year's first month, 1 to 12")
    fiscal_year_named_for: Literal["start", "end"] | None = Field(
        None, description="whether FY2021 has its start or its end in 2021"
    )
    time_zone: str | None = Field(None, description="the data's own zone, such as Europe/Berlin, for times in UTC")
    flags: tuple[str, ...] = Field((), description="further marks beside a number that are no part of it")
    transform_row: bool = Field(False, description="the row labelled transform holds FRED-MD's codes")
    triangle: Literal["across", "down", "none"] | None = Field(
        None, description="which way a revision triangle's vintages run, or none if the table is not one"
    )

    @field_validator("sheet")
    @classmethod
    def _one_sheet_is_text(cls, sheet: str | tuple[str, ...] | None) -> str | tuple[str, ...] | None:
        """Stored datasets are named after these settings, so one sheet has one spelling."""
        if isinstance(sheet, tuple) and len(sheet) < 2:
            return sheet[0] if sheet else None
        return sheet

    @property
    def sheets(self) -> tuple[str, ...]:
        """The sheets chosen; none means all."""
        if not self.sheet:
            return ()
        return (self.sheet,) if isinstance(self.sheet, str) else tuple(dict.fromkeys(self.sheet))

    @property
    def date_rules(self) -> DateRules:
        fiscal = self.fiscal_year_start, self.fiscal_year_named_for
        return DateRules(self.date_order, *fiscal, self.time_zone, self.frequency)
