"""Where a sheet's tables are, and their dates, names and values.

Each module knows one kind of layout, and brings it nearer to the plain one: a column of dates under headings.
They are tried in this order:

1. `vintage_axis`: dates both down and across, which are turned, if need be, so that the periods run down.
2. `dated_headings`: a measure and a date in each heading, or a code before each date, which are parted.
3. `across`: dates along a row, which is turned into a column.
4. `side_by_side`: several tables, each with its own column of dates.
5. `split_dates`: the year in one column and the month, quarter or week in another.
6. `carried_years`: the year written only with its first period.
7. `stacked`: tables one under another.
8. `year_grid`: a row a year and a column a month or quarter.
9. `plain`: what is left. It is wide, long or a triangle, which `sources.columns` tells apart.
"""

from collections.abc import Iterator
from dataclasses import replace

from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.sources.grid import Sheet
from bmidas_tasks.sources.layout.across import turn_dates_across
from bmidas_tasks.sources.layout.carried_years import carry_years
from bmidas_tasks.sources.layout.date_column import find_date_columns
from bmidas_tasks.sources.layout.dated_headings import part_dated_headings, without_date_codes
from bmidas_tasks.sources.layout.plain import Layout, plain_layout
from bmidas_tasks.sources.layout.side_by_side import split_side_by_side
from bmidas_tasks.sources.layout.split_dates import join_split_dates
from bmidas_tasks.sources.layout.stacked import split_stacked
from bmidas_tasks.sources.layout.vintage_axis import with_periods_down
from bmidas_tasks.sources.layout.year_grid import unfold_year_grid


def find_layouts(sheet: Sheet, options: ReadOptions, remarks: list[str]) -> Iterator[Layout]:
    dates = find_date_columns(sheet, options)
    if bare := without_date_codes(sheet, dates):
        sheet, dates = bare, find_date_columns(bare, options)
    parts = [] if options.triangle == "none" or options.date_column else with_periods_down(sheet, options)
    has_vintages_down = any(part.turned for part, _ in parts)
    if not parts and not options.date_column:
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
            layout = plain_layout(unfolded or table, 0 if unfolded else column, title, settings, remarks)
            yield replace(layout, is_triangle=has_vintages_down)


def find_layout(sheet: Sheet, options: ReadOptions, remarks: list[str]) -> Layout:
    """The sheet's first table."""
    return next(find_layouts(sheet, options, remarks))
