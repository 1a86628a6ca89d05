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
from bmidas_tasks.sources.attributes import with_keyed_zeros
from bmidas_tasks.sources.columns import MAX_SERIES, Column, read_columns
from bmidas_tasks.sources.faults import NotInFileError, TooLargeError
from bmidas_tasks.sources.files import stem
from bmidas_tasks.sources.grid import Sheet, read_sheets
from bmidas_tasks.sources.layout import NoTableError, find_layouts
from bmidas_tasks.sources.layout.cells import has_values
from bmidas_tasks.sources.layout.contents import has_few_dates, is_contents
from bmidas_tasks.sources.numbers import without_flags
from bmidas_tasks.sources.series import ReadSeries, read_series
from bmidas_tasks.sources.text import GUESSED_ENCODING
from bmidas_tasks.sources.vintages import snapshots_of
from bmidas_tasks.sources.vintages.changes import followed
from bmidas_tasks.sources.vintages.editions import ReleaseCalendar, usual_release

__all__ = ["MAX_SERIES", "Column", "only_table", "read_table", "snapshot_of", "vintage_in_name"]

UNREAD = "the sheet was not read"
OWN_SOURCE = "set sheet to read it in a source of its own"


@dataclass(frozen=True, eq=False)
class _Found:
    """A series with what tells it from a namesake: its table's title or its sheet's name."""

    series: ReadSeries
    origin: str


def read_table(file: RawFile, options: ReadOptions, calendar: ReleaseCalendar = usual_release) -> Iterator[Snapshot]:
    """One snapshot, or one for each vintage if the file carries its own. `calendar` dates those that have no day."""
    remarks: list[str] = []
    try:
        series = _read_file(file, options, remarks)
    except InputError as error:
        guess = next((remark for remark in remarks if GUESSED_ENCODING in remark), None)
        if guess and "date" in str(error).rpartition(": ")[2]:
            raise InputError(f"{error}; the file is {guess.removeprefix(f'{file.name}: ')}") from None
        raise
    if changes := {one.name: one.changes for one in series if one.changes}:
        yield from snapshots_of(file.name, changes, remarks, calendar)
        return
    plain = {one.name: (one.dates, one.values, one.info) for one in series}
    known_on = vintage_in_name(file.name) if options.vintages else None
    if options.vintages and not known_on:
        raise NotInFileError(f"{file.name}: vintages is set, but the name has no date like 2020-01-31", "vintages")
    yield snapshot_of(file.name, plain, known_on, remarks)


def only_table(file: RawFile, options: ReadOptions) -> Snapshot:
    """For a publisher's layout that has one vintage a file."""
    snapshot, *others = read_table(file, options.model_copy(update={"triangle": "none"}))
    if others:
        raise InputError(f'{file.name}: it has a vintage column; set reader to "vintage-table"')
    return snapshot


def sheets_by_kind(file: RawFile, options: ReadOptions) -> tuple[tuple[str, ...], ...]:
    """A workbook's sheets that have vintages, and its other sheets with series."""
    found = _find_series(file, options, [])
    dated = tuple(dict.fromkeys(one.origin for one in found if one.series.changes and one.origin))
    return dated, tuple(dict.fromkeys(one.origin for one in found if one.origin and one.origin not in dated))


def _read_file(file: RawFile, options: ReadOptions, remarks: list[str]) -> list[ReadSeries]:
    found = _of_one_kind(_find_series(file, options, remarks), file.name, remarks)
    return _told_apart(_joined(found, stem(file.name)), file.name, remarks)


def _find_series(file: RawFile, options: ReadOptions, remarks: list[str]) -> list[_Found]:
    """A sheet that was not asked for, and cannot be read, is passed over if another can."""
    sheets = read_sheets(file, options, remarks)
    found: list[_Found] = []
    failures: list[tuple[int, InputError]] = []
    for sheet in sheets:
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
            if options.sheets or isinstance(error, TooLargeError):
                raise
            failures.append((sum(map(has_values, sheet.rows)), error))
            no_table = isinstance(error, NoTableError) or has_few_dates(sheet)
            own = [f"{sheet.name}: no table of dated numbers, so not read" if no_table else f"{error}; {UNREAD}"]
        remarks += own
    if not found and failures:
        # The sheet with the most rows of numbers is the one that matters.
        raise max(failures, key=lambda failure: (not isinstance(failure[1], NoTableError), failure[0]))[1]
    if not found:
        raise InputError(remarks[-1] if remarks else f"{file.name}: no series found")
    return found


def _of_one_kind(found: list[_Found], file: str, remarks: list[str]) -> list[_Found]:
    """A source has vintages or has none, so of a file with both kinds of table, the larger part is read."""
    dated, plain = ([one for one in found if bool(one.series.changes) is wanted] for wanted in (True, False))
    if not (dated and plain):
        return found
    kept, left = sorted(
        (dated, plain), key=lambda part: -sum(len((one.series.changes or one.series).dates) for one in part)
    )
    places = ", ".join(dict.fromkeys(one.origin or one.series.name for one in left))
    has = "no vintages, and the rest has" if left is plain else "vintages, and the rest has none"
    remarks.append(f"{file}: {places} has {has}; {OWN_SOURCE}; {UNREAD}")
    return kept


def _joined(found: list[_Found], file_name: str) -> list[_Found]:
    """Vintages too many for one sheet go on in the next, under the same name or in sheets named for their years."""
    joined: list[_Found] = []
    for one in found:
        if one.series.changes and one.series.name == one.origin and re.fullmatch(r"\d{4}(\W+\w*)?", one.origin):
            one = replace(one, series=replace(one.series, name=file_name))
        for at, other in enumerate(joined if one.series.changes else ()):
            if other.series.name == one.series.name and (whole := followed(other.series.changes, one.series.changes)):
                joined[at] = replace(other, series=replace(other.series, changes=whole))
                break
        else:
            joined.append(one)
    return joined


def explained(error: InputError, remarks: Iterable[str]) -> InputError:
    """An error about a series that is not there, with the faults of the sheets in which it might be."""
    faults = [remark.removesuffix(f"; {UNREAD}") for remark in remarks if remark.endswith(UNREAD)]
    if not faults or not re.search("did you mean|choose from", str(error)):
        return error
    more = f" (and {len(faults) - 1} more, which `bmidas inspect` lists)" if len(faults) > 1 else ""
    return InputError(f"{error}; it may be in a sheet that was not read: {faults[0]}{more}")


def _read_sheet(sheet: Sheet, options: ReadOptions, default_name: str, remarks: list[str]) -> list[ReadSeries]:
    found: list[_Found] = []
    sheet = with_keyed_zeros(without_flags(sheet, options.flags) if options.flags else sheet, options, remarks)
    for number, layout in enumerate(find_layouts(sheet, options, remarks), 1):
        own = list(read_series(read_columns(layout, options, default_name, remarks), options, remarks))
        if twice := [name for name, count in Counter(series.name for series in own).items() if count > 1]:
            row = ", or set header_row to a row that tells them apart" if len(layout.above) > 1 else ""
            raise InputError(f"{sheet.name}: series {twice[0]} appears twice; rename one in the file{row}")
        if len(own) == 12 and all(series.info.frequency == "annual" for series in own):
            remarks.append(f"{sheet.name}: read as 12 annual series; if they are months, write them as numbers")
        earlier = {one.series.name: at for at, one in enumerate(found)} if not layout.title else {}
        for series in own:
            at = earlier.get(series.name)
            if at is not None and (whole := _continued(found[at].series, series)):
                found[at] = replace(found[at], series=whole)
            else:
                found.append(_Found(series, layout.title or ("" if layout.is_triangle else f"table {number}")))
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
    renamed = {one: f"{one.series.name} ({one.origin})" for one in found if counts[one.series.name] > 1 and one.origin}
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
