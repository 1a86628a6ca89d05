"""The general reader: wide or long tables of dated numbers, in any of the supported files."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats
from bmidas_core.dates import date_parts, parse_dates
from bmidas_core.design.calendar import infer_frequency, month_number, period_end
from bmidas_core.errors import InputError, suggest
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import RawFile, SeriesInfo, Snapshot
from bmidas_tasks.sources.files import stem
from bmidas_tasks.sources.grid import read_sheets
from bmidas_tasks.sources.layout import Layout, NoTableError, find_layout
from bmidas_tasks.sources.numbers import decimal_mark, is_missing, is_number, parse_numbers
from bmidas_tasks.sources.vintages import read_changes, snapshots_of, vintage_heading, vintage_of_heading

MAX_SERIES = 10_000
_SENTINELS = (-99.99, -999.0, -9999.0, -99999.0)
_SERIES_LABEL = re.compile(
    r"(?i)(series|variable|indicator|ticker|symbol|mnemonic|code|id|key|name)([ _]?(id|code|name|key))?"
)
_VALUE_LABEL = re.compile(r"(?i)(obs[ _]?)?(value|val|valeur|wert|valor|observation)")


@dataclass(frozen=True, eq=False)
class Column:
    """One series as found; `rows` are positions in the layout's body."""

    name: str
    rows: np.ndarray
    values: Floats
    description: str = ""
    transform: int | None = None


def read_table(file: RawFile, options: ReadOptions) -> Iterator[Snapshot]:
    remarks: list[str] = []
    found: dict[str, tuple[Days, Floats, SeriesInfo]] = {}
    sheets = read_sheets(file, options, remarks)
    for sheet in sheets:
        if (top := vintage_heading(sheet)) is not None:
            yield from snapshots_of(file.name, read_changes(sheet, top, options, stem(file.name)), remarks)
            return
        try:
            layout = find_layout(sheet, options, remarks)
        except NoTableError as error:
            if len(sheets) == 1:
                raise
            remarks.append(f"{error}; the sheet was not read")
            continue
        default = sheet.name.rpartition(", sheet ")[2] if len(sheets) > 1 else stem(file.name)
        for name, series in _read_layout(layout, options, default, remarks):
            if name in found:
                raise InputError(f"{sheet.name}: series {name} appears twice; rename one, or set sheet or header_row")
            found[name] = series
    if not found:
        raise InputError(remarks[-1] if remarks else f"{file.name}: no series found")
    if all(map(vintage_of_heading, found)):
        by_day: dict[date, dict] = {}
        for heading, series in found.items():
            name, day = vintage_of_heading(heading) or (heading, date.min)
            by_day.setdefault(day, {})[name] = series
        for day in sorted(by_day):
            yield snapshot_of(file.name, by_day[day], day, remarks if day == min(by_day) else ())
        return
    known_on = vintage_in_name(file.name) if options.vintages else None
    if options.vintages and not known_on:
        raise InputError(f"{file.name}: vintages is set, but the name has no date like 2020-01-31")
    yield snapshot_of(file.name, found, known_on, remarks)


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
        }
    )
    return Snapshot(file, observations, dict(zip(found, infos, strict=True)), known_on, tuple(remarks))


def _read_layout(
    layout: Layout, options: ReadOptions, default_name: str, remarks: list[str]
) -> Iterator[tuple[str, tuple[Days, Floats, SeriesInfo]]]:
    sheet, width = layout.sheet, max([layout.date_column, *layout.names]) + 1
    cells = list(zip(*(sheet.rows[row] + [""] * (width - len(sheet.rows[row])) for row in layout.body), strict=False))
    labels = cells[layout.date_column]
    dates = parse_dates(labels, options.date_order, lambda at: sheet.place(layout.body[at]))
    for column in _columns(layout, cells, dates, options, default_name, remarks):
        column = _without_gaps(column, sheet.name, remarks)
        if not len(column.rows):
            remarks.append(f"{sheet.name}: {column.name} has no values and was not read")
            continue
        own = dates[column.rows]
        parts = date_parts(labels[column.rows[0]])
        try:
            frequency = _frequency(own, dates, parts.span if parts else "")
        except InputError as error:
            remarks.append(f"{sheet.name}: {column.name} was not read: {error}")
            continue
        own = period_end(own, frequency)
        order = np.argsort(own, kind="stable")
        own, values, rows = own[order], column.values[order], column.rows[order]
        if len(repeats := np.flatnonzero(own[1:] == own[:-1])):
            first, second = (layout.body[row] for row in rows[repeats[0] :][:2])
            cause = f"duplicate date in {frequency} data, also at {sheet.place(second).rpartition(', ')[2]}"
            raise InputError(f"{sheet.place(first)}: series {column.name}, {own[repeats[0]]}: {cause}")
        if len(infinite := np.flatnonzero(np.isinf(values))):
            place = sheet.place(layout.body[rows[infinite[0]]])
            raise InputError(f"{place}: series {column.name}, {own[infinite[0]]}: the value is infinite")
        if frequency == "monthly" and _repeats_each_quarter(own, values):
            remarks.append(f"{sheet.name}: {column.name} repeats one value through each quarter, so is quarterly")
            frequency, (own, firsts) = "quarterly", np.unique(period_end(own, "quarterly"), return_index=True)
            values = values[firsts]
        yield column.name, (own, values, SeriesInfo(frequency, column.transform, column.description))


def _columns(
    layout: Layout, cells: list[tuple[str, ...]], dates: Days, options: ReadOptions, default: str, remarks: list[str]
) -> Iterator[Column]:
    sheet = layout.sheet
    names = {c: name for c, name in layout.names.items() if name not in options.skip_columns}
    key = _series_column(layout, names, cells, dates, options.series_column)
    numeric = [c for c in names if c != key and (any(map(is_number, cells[c])) or all(map(is_missing, cells[c])))]
    if key is not None:
        numeric = [c for c in numeric if _VALUE_LABEL.fullmatch(names[c])][:1] or numeric
    numeric = [c for c in numeric if not _is_row_counter(names[c], cells[c])]
    for c in sorted(names.keys() - {key, *numeric}):
        example = next(filter(None, cells[c]), "")[:30]
        remarks.append(f"{sheet.name}: column {names[c] or c + 1} ({example!r}, ...) is not a series and was not read")
    owners = (
        {"": np.arange(len(dates))}
        if key is None
        else pd.Series(cells[key]).groupby(list(cells[key]), sort=False).indices
    )
    if len(numeric) * len(owners) > MAX_SERIES:
        raise InputError(f"{sheet.name}: more than the limit of {MAX_SERIES:,} series")

    def place(at: int) -> str:
        return sheet.place(layout.body[at])

    spellings: dict[str, str] = {}
    for owner, rows in owners.items():
        other = spellings.setdefault(unicodedata.normalize("NFKC", owner).casefold().rstrip("."), owner)
        if other != owner and not set(dates[rows]) & set(dates[owners[other]]):
            raise InputError(f"{place(rows[0])}: {owner!r} and {other!r} look like one series; spell them alike")
    decimal = options.decimal or decimal_mark((cells[c] for c in numeric), sheet.delimiter, place)
    codes = next((row for row in layout.above if row[layout.date_column].lower().rstrip(":") == "transform"), None)
    for c in numeric:
        name = names[c]
        if len(numeric) == 1 and (key is not None or not name or _VALUE_LABEL.fullmatch(name)):
            name = "" if key is not None else default
        elif not name:
            at = next(at for at, cell in enumerate(cells[c]) if cell)
            raise InputError(f"{place(at)}: {cells[c][at]!r} is in column {c + 1}, which has no heading")

        def cell_place(at: int, name: str = name) -> str:
            return f"{place(at)}: series {name if key is None else cells[key][at]}, {cells[layout.date_column][at]}"

        values = parse_numbers(cells[c], decimal, options.missing, cell_place)
        code = _transform_code(codes[c], f"{sheet.name}: series {name}") if codes else None
        for owner, rows in owners.items():
            if not (owner or name):
                raise InputError(f"{place(rows[0])}: no series name")
            yield Column(f"{owner} {name}".strip(), rows, values[rows], layout.descriptions.get(c, ""), code)


def _series_column(
    layout: Layout, names: dict[int, str], cells: list[tuple[str, ...]], dates: Days, heading: str | None
) -> int | None:
    """In a long table, the column that says which series a row belongs to."""
    if heading:
        if heading not in names.values():
            raise InputError(f"{layout.sheet.name}: no column {heading!r}: {suggest(heading, names.values())}")
        return next(c for c, name in names.items() if name == heading)
    worded = [c for c in names if cells[c][0] and not any(map(is_number, cells[c])) and not is_missing(cells[c][0])]
    if labelled := [c for c in worded if _SERIES_LABEL.fullmatch(names[c])]:
        return min(labelled, key=lambda c: len(cells[c][0]))
    if len(np.unique(dates)) < 0.9 * len(dates):
        return max(worded, key=lambda c: len(set(zip(cells[c], dates, strict=True))), default=None)
    return None


def _is_row_counter(name: str, cells: tuple[str, ...]) -> bool:
    unnamed = name.lower() in ("", "#", "index", "unnamed: 0", "row", "no.")
    return unnamed and any(all(cell == str(n) for n, cell in enumerate(cells, start)) for start in (0, 1))


def _transform_code(cell: str, place: str) -> int | None:
    if not re.fullmatch(r"([1-7]([.,]0*)?)?", cell):
        raise InputError(f"{place}: the transformation code is {cell!r}, not 1 to 7")
    return int(cell[0]) if cell else None


def _without_gaps(column: Column, place: str, remarks: list[str]) -> Column:
    present = ~np.isnan(column.values)
    if present.any() and (lowest := column.values[present].min()) in _SENTINELS:
        others = present & (column.values != lowest)
        if not others.any() or column.values[others].min() > lowest / 3:
            remarks.append(f"{place}: {column.name}: {lowest:g}, far below its other values, was read as missing")
            present = others
    return replace(column, rows=column.rows[present], values=column.values[present])


def _frequency(own: Days, grid: Days, span: str) -> str:
    if len(own) > 1 and own.min() != own.max():
        return infer_frequency(own)
    return span or infer_frequency(grid)


def _repeats_each_quarter(dates: Days, values: Floats) -> bool:
    changes = values[1:] != values[:-1]
    new_quarter = np.diff(month_number(dates) // 3) > 0
    return bool(new_quarter.sum() >= 8 and not changes[~new_quarter].any() and changes[new_quarter].mean() > 0.7)
