"""Where a sheet's tables are, and their dates, names and values.

Each module knows one kind of layout, and brings it nearer to the plain one: a column of dates under headings.
They are tried in this order:

1. `dated_headings`: a measure and a date in each heading, which are parted.
2. `across`: dates along a row, which is turned into a column.
3. `side_by_side`: several tables, each with its own column of dates.
4. `split_dates`: the year in one column and the month, quarter or week in another.
5. `carried_years`: the year written only with its first period.
6. `stacked`: tables one under another.
7. `year_grid`: a row a year and a column a month or quarter.
8. `plain`: what is left. It is wide or long, which `sources.columns` tells apart.
"""

from collections.abc import Iterator

from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.sources.grid import Sheet
from bmidas_tasks.sources.layout.across import turn_dates_across
from bmidas_tasks.sources.layout.carried_years import carry_years
from bmidas_tasks.sources.layout.date_column import find_date_columns
from bmidas_tasks.sources.layout.dated_headings import part_dated_headings
from bmidas_tasks.sources.layout.plain import Layout, plain_layout
from bmidas_tasks.sources.layout.side_by_side import split_side_by_side
from bmidas_tasks.sources.layout.split_dates import join_split_dates
from bmidas_tasks.sources.layout.stacked import split_stacked
from bmidas_tasks.sources.layout.year_grid import unfold_year_grid


def find_layouts(sheet: Sheet, options: ReadOptions, remarks: list[str]) -> Iterator[Layout]:
    dates = find_date_columns(sheet, options)
    parts: list[tuple[Sheet, str]] = []
    if not options.date_column:
        sheet = part_dated_headings(sheet, dates) or sheet
        parts = turn_dates_across(sheet, dates, remarks) or split_side_by_side(sheet, dates, remarks)
    for part, title in parts or [(sheet, "")]:
        own = dates if part is sheet else find_date_columns(part, options)
        joined = join_split_dates(part, own, options, remarks) or carry_years(part, own)
        own = find_date_columns(joined, options) if joined else own
        column = own.chosen()
        tables = split_stacked(joined or part, column, remarks)
        for table in tables:
            # Of several tables, header_row is for the one that it stands in.
            elsewhere = len(tables) > 1 and options.header_row not in table.numbers
            settings = options.model_copy(update={"header_row": None}) if elsewhere else options
            unfolded = unfold_year_grid(table, column, remarks)
            yield plain_layout(unfolded or table, 0 if unfolded else column, title, settings, remarks)


def find_layout(sheet: Sheet, options: ReadOptions, remarks: list[str]) -> Layout:
    """The sheet's first table."""
    return next(find_layouts(sheet, options, remarks))
