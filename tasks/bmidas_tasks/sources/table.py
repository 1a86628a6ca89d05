"""The general reader: wide or long tables of dated numbers, in any of the supported files."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats
from bmidas_core.errors import InputError
from bmidas_core.history.revisions import SeriesInfo
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import RawFile, Snapshot
from bmidas_tasks.sources.columns import MAX_SERIES, Column, read_columns
from bmidas_tasks.sources.files import stem
from bmidas_tasks.sources.grid import GUESSED_ENCODING, Sheet, read_sheets
from bmidas_tasks.sources.layout import NoTableError, find_layouts
from bmidas_tasks.sources.layout.contents import has_few_dates, is_contents
from bmidas_tasks.sources.numbers import without_flags
from bmidas_tasks.sources.series import ReadSeries, read_series
from bmidas_tasks.sources.vintages import changes_in_columns, snapshots_of

__all__ = ["MAX_SERIES", "Column", "only_table", "read_table", "snapshot_of", "vintage_in_name"]


@dataclass(frozen=True, eq=False)
class _Found:
    """A series with what tells it from a namesake: its table's title or its sheet's name."""

    series: ReadSeries
    origin: str


def read_table(file: RawFile, options: ReadOptions) -> Iterator[Snapshot]:
    """One snapshot, or one for each vintage if the file carries its own."""
    remarks: list[str] = []
    try:
        series = _read_file(file, options, remarks)
    except InputError as error:
        if "date" in str(error).rpartition(": ")[2] and any(GUESSED_ENCODING in remark for remark in remarks):
            raise InputError(f"{error}; the file is {GUESSED_ENCODING}: set encoding if that is wrong") from None
        raise
    plain = {one.name: (one.dates, one.values, one.info) for one in series if not one.changes}
    changes = {one.name: one.changes for one in series if one.changes}
    if changes and plain:
        raise InputError(f"{file.name}: {next(iter(changes))} has vintages and {next(iter(plain))} has none; set sheet")
    if changes := changes or changes_in_columns(plain) or {}:
        yield from snapshots_of(file.name, changes, remarks)
        return
    known_on = vintage_in_name(file.name) if options.vintages else None
    if options.vintages and not known_on:
        raise InputError(f"{file.name}: vintages is set, but the name has no date like 2020-01-31")
    yield snapshot_of(file.name, plain, known_on, remarks)


def only_table(file: RawFile, options: ReadOptions) -> Snapshot:
    """For a publisher's layout that has one vintage a file."""
    snapshot, *others = read_table(file, options)
    if others:
        raise InputError(f'{file.name}: it has a vintage column; set reader to "vintage-table"')
    return snapshot


def _read_file(file: RawFile, options: ReadOptions, remarks: list[str]) -> list[ReadSeries]:
    sheets = read_sheets(file, options, remarks)
    found: list[_Found] = []
    for sheet in sheets:
        sheet = without_flags(sheet, options.flags) if options.flags else sheet
        if len(sheets) == 1:
            found += [_Found(series, "") for series in _read_sheet(sheet, options, stem(file.name), remarks)]
            continue
        name = sheet.name.removeprefix(f"{file.name}, sheet ")
        if not options.sheets and is_contents(sheet, name):
            remarks.append(f"{sheet.name}: a list of contents, so not read; set sheet if it is data")
            continue
        own: list[str] = []
        try:
            found += [_Found(series, name) for series in _read_sheet(sheet, options, name, own)]
        except InputError as error:
            if options.sheets or not (isinstance(error, NoTableError) or has_few_dates(sheet)):
                raise
            own = [f"{error}; the sheet was not read"]
        remarks += own
    if not found:
        raise InputError(remarks[-1] if remarks else f"{file.name}: no series found")
    return _told_apart(found, file.name, remarks)


def _read_sheet(sheet: Sheet, options: ReadOptions, default_name: str, remarks: list[str]) -> list[ReadSeries]:
    found: list[_Found] = []
    for number, layout in enumerate(find_layouts(sheet, options, remarks), 1):
        own = list(read_series(read_columns(layout, options, default_name, remarks), options, remarks))
        if twice := [name for name, count in Counter(series.name for series in own).items() if count > 1]:
            raise InputError(f"{sheet.name}: series {twice[0]} appears twice; rename one, or set header_row")
        if len(own) == 12 and all(series.info.frequency == "annual" for series in own):
            remarks.append(f"{sheet.name}: read as 12 annual series; if they are months, write them as numbers")
        earlier = {one.series.name: at for at, one in enumerate(found)} if not layout.title else {}
        for series in own:
            at = earlier.get(series.name)
            if at is not None and (whole := _continued(found[at].series, series)):
                found[at] = replace(found[at], series=whole)
            else:
                found.append(_Found(series, layout.title or f"table {number}"))
    return _told_apart(found, sheet.name, remarks)


def _continued(first: ReadSeries, second: ReadSeries) -> ReadSeries | None:
    """A wide table wrapped to fit the page goes on under the same names, with other dates."""
    if first.info.frequency != second.info.frequency or first.changes or np.isin(first.dates, second.dates).any():
        return None
    dates, values = np.append(first.dates, second.dates), np.append(first.values, second.values)
    order = np.argsort(dates)
    return replace(first, dates=dates[order], values=values[order])


def _told_apart(found: list[_Found], place: str, remarks: list[str]) -> list[ReadSeries]:
    counts = Counter(one.series.name for one in found)
    renamed = {one: f"{one.series.name} ({one.origin})" for one in found if counts[one.series.name] > 1}
    series = [replace(one.series, name=renamed[one]) if one in renamed else one.series for one in found]
    if twice := [name for name, count in Counter(one.name for one in series).items() if count > 1]:
        raise InputError(f"{place}: series {twice[0]} appears twice; rename one, or give the tables different titles")
    if renamed:
        remarks.append(f"{place}: names that repeat get their sheet or table: {next(iter(renamed.values()))}")
    return series


def vintage_in_name(name: str) -> date | None:
    found = re.search(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)", stem(name))
    try:
        return date(*map(int, found.groups())) if found else None
    except ValueError:
        return None


def snapshot_of(
    file: str, found: dict[str, tuple[Days, Floats, SeriesInfo]], known_on: date | None, remarks: Iterable[str] = ()
) -> Snapshot:
    dates, values, infos = zip(*found.values(), strict=True)
    owners = np.repeat(np.arange(len(found)), [len(part) for part in dates])
    observations = pd.DataFrame(
        {
            "series": pd.Categorical.from_codes(owners, list(found)),
            "date": np.concatenate(dates).astype("datetime64[s]"),
            "value": np.concatenate(values),
        },
        copy=False,
    )
    return Snapshot(file, observations, dict(zip(found, infos, strict=True)), known_on, tuple(remarks))
