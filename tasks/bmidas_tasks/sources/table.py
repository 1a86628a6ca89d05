"""The general reader: wide or long tables of dated numbers, in any of the supported files."""

import re
from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats
from bmidas_core.errors import InputError
from bmidas_core.history.revisions import SeriesInfo
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import RawFile, Snapshot
from bmidas_tasks.sources.columns import MAX_SERIES, Column
from bmidas_tasks.sources.faults import NotInFileError
from bmidas_tasks.sources.files import stem
from bmidas_tasks.sources.sheets import read_series_in
from bmidas_tasks.sources.text import GUESSED_ENCODING
from bmidas_tasks.sources.vintages import snapshots_of
from bmidas_tasks.sources.vintages.editions import ReleaseCalendar, usual_release

__all__ = ["MAX_SERIES", "Column", "only_table", "read_table", "snapshot_of", "vintage_in_name"]


def read_table(file: RawFile, options: ReadOptions, calendar: ReleaseCalendar = usual_release) -> Iterator[Snapshot]:
    """One snapshot, or one for each vintage if the file carries its own. `calendar` dates those that have no day."""
    remarks: list[str] = []
    try:
        series = read_series_in(file, options, remarks)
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
