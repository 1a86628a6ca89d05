"""Tables that carry their own vintages: in a column, or as one column a vintage."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats
from bmidas_core.dates import date_parts, parse_dates
from bmidas_core.design.calendar import infer_frequency, period_end
from bmidas_core.errors import InputError
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import SeriesInfo, Snapshot
from bmidas_tasks.sources.grid import Sheet
from bmidas_tasks.sources.numbers import decimal_mark, is_missing, parse_numbers

_START = re.compile(r"(?i)(vintage|realtime[ _]start)([ _]date)?|known[ _]on")
_END = re.compile(r"(?i)realtime[ _]end([ _]date)?")
_DATE = re.compile(r"(?i)((observation|period[ _]start)[ _])?date|(time[ _])?period")
_SERIES = re.compile(r"(?i)(series|variable|indicator|code|id|name)([ _]?(id|code|name))?")
_COLUMN = re.compile(r"(.+)_((?:19|20)\d\d)(\d\d)(\d\d)")


@dataclass(frozen=True, eq=False)
class Changes:
    """One series: a value for a date from the day it was published. NaN withdraws it."""

    info: SeriesInfo
    dates: Days
    published: Days
    values: Floats


def snapshots_of(file: str, series: dict[str, Changes], remarks: Sequence[str]) -> Iterator[Snapshot]:
    names = list(series)
    owners = np.repeat(np.arange(len(names)), [len(own.dates) for own in series.values()])
    dates = np.concatenate([own.dates for own in series.values()])
    published = np.concatenate([own.published for own in series.values()])
    values = np.concatenate([own.values for own in series.values()])
    cells, cell_of = np.unique(np.column_stack([owners, dates.astype(np.int64)]), axis=0, return_inverse=True)
    cell_dates = cells[:, 1].astype("datetime64[D]").astype("datetime64[s]")
    current = np.full(len(cells), np.nan)
    for day in np.unique(published):
        current[cell_of[published == day]] = values[published == day]
        known = ~np.isnan(current)
        present, codes = np.unique(cells[known, 0], return_inverse=True)
        if not len(present):
            continue
        listed = [names[at] for at in present]
        observations = pd.DataFrame(
            {"series": pd.Categorical.from_codes(codes, listed), "date": cell_dates[known], "value": current[known]}
        )
        yield Snapshot(file, observations, {name: series[name].info for name in listed}, day.item(), tuple(remarks))
        remarks = ()


def vintage_heading(sheet: Sheet) -> int | None:
    for top, row in enumerate(sheet.rows[:30]):
        if any(map(_START.fullmatch, row)) and any(map(_DATE.fullmatch, row)):
            return top
    return None


def has_vintages(sheet: Sheet) -> bool:
    by_column = any(len(row) > 1 and all(map(_COLUMN.fullmatch, row[1:])) for row in sheet.rows[:30])
    return by_column or vintage_heading(sheet) is not None


def read_changes(sheet: Sheet, top: int, options: ReadOptions, default: str) -> dict[str, Changes]:
    headings = sheet.rows[top]

    def find(label: re.Pattern[str]) -> int | None:
        return next((c for c, heading in enumerate(headings) if label.fullmatch(heading)), None)

    def cells(column: int | None) -> list[str]:
        return [] if column is None else sheet.column(column)[top + 1 :]

    def place(at: int) -> str:
        return sheet.place(top + 1 + at)

    when, start, end, key = find(_DATE), find(_START), find(_END), find(_SERIES)
    rest = [c for c, heading in enumerate(headings) if heading and c not in (when, start, end, key)]
    rest = [c for c in rest if headings[c].lower() == "value"] or rest
    if len(rest) != 1 or top + 1 == len(sheet.rows):
        raise InputError(f"{sheet.place(top)}: a table of vintages needs one column of values, headed value")
    dates = parse_dates(cells(when), options.date_order, place)
    published = parse_dates(cells(start), options.date_order, place)
    decimal = options.decimal or decimal_mark([cells(rest[0])], sheet.delimiter, place)
    values = parse_numbers(cells(rest[0]), decimal, options.missing, place)
    name = default if headings[rest[0]].lower() == "value" else headings[rest[0]]
    rows = pd.DataFrame({"series": cells(key) or name, "date": dates, "published": published, "value": values})
    if (twice := rows.duplicated(["series", "date", "published"])).any():
        raise InputError(f"{place(int(twice.argmax()))}: a second value for this series, date and vintage")
    if end is not None:
        ends = ["2199-01-01" if is_missing(c) or c.startswith("9999") else c for c in cells(end)]
        after = parse_dates(ends, options.date_order, place) + 1
        ended = rows.assign(published=after, value=np.nan)[after < after.max()]
        rows = pd.concat([rows, ended]).drop_duplicates(["series", "date", "published"])
    found = {}
    for name, own in rows.groupby("series", sort=False):
        days = own["date"].to_numpy().astype("datetime64[D]")
        parts = date_parts(cells(when)[0]) if len(set(days)) < 2 else None
        try:
            frequency = parts.span if parts and parts.span else infer_frequency(days)
        except InputError as error:
            raise InputError(f"{sheet.name}: series {name}: {error}") from None
        known = own["published"].to_numpy().astype("datetime64[D]")
        found[str(name)] = Changes(SeriesInfo(frequency), period_end(days, frequency), known, own["value"].to_numpy())
    return found


def vintage_of_heading(heading: str) -> tuple[str, date] | None:
    found = _COLUMN.fullmatch(heading)
    try:
        return (found[1], date(*map(int, found.groups()[1:]))) if found else None
    except ValueError:
        return None
