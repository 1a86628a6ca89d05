"""The publishers' layouts. Most are the general table with what the publisher documents filled in."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date

from bmidas_core.design.calendar import end_of_month
from bmidas_core.errors import InputError
from bmidas_core.history.revisions import SeriesInfo
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import RawFile, Snapshot
from bmidas_tasks.sources.files import stem
from bmidas_tasks.sources.table import only_table, read_table, snapshot_of
from bmidas_tasks.sources.vintages.editions import ReleaseCalendar, usual_release

Reader = Callable[[RawFile, ReadOptions], Iterator[Snapshot]]


def read_fred_md(file: RawFile, options: ReadOptions) -> Iterator[Snapshot]:
    """A vintage is known at the end of the month it is named for: the month after its last row."""
    snapshot = only_table(file, options.model_copy(update={"transform_row": True}))
    if uncoded := [name for name, info in snapshot.series.items() if info.transform is None]:
        raise InputError(f"{file.name}: series {uncoded[0]} has no code in a 'Transform:' row, as FRED-MD's do")
    last = snapshot.observations["date"].max()
    named = re.search(r"(?<!\d)((?:19|20)\d\d)(?:-rev)?[-_m](0[1-9]|1[0-2])(?!\d)", stem(file.name).lower())
    known_on = end_of_month(f"{named[1]}-{named[2]}-01") if named else end_of_month(last.date(), 1)
    if last.date() > known_on:
        raise InputError(f"{file.name}: named for {known_on:%Y-%m}, but it has values for {last:%Y-%m}")
    yield replace(snapshot, known_on=known_on, remarks=tuple(r for r in snapshot.remarks if "names;" not in r))


def read_ken_french(file: RawFile, options: ReadOptions) -> Iterator[Snapshot]:
    """Prose stands above the table and a copyright line below; -99.99 and -999 are missing."""
    snapshot = only_table(file, options)
    observations = snapshot.observations[~snapshot.observations["value"].isin([-99.99, -999])]
    remarks = tuple(remark for remark in snapshot.remarks if "set frequency" in remark or "names that repeat" in remark)
    yield replace(snapshot, observations=observations, remarks=remarks)


def read_gdp_vintages(file: RawFile, options: ReadOptions) -> Iterator[Snapshot]:
    """The Philadelphia Fed's real-time data set: one column a vintage, headed like ROUTPUT09M2 or ROUTPUT09Q1.

    A vintage is known at the end of its month; a quarterly one is that of the quarter's middle month.
    """
    table = only_table(file, options)
    vintages: dict[date, dict] = {}
    dates, values = table.observations["date"].to_numpy(), table.observations["value"].to_numpy()
    for heading, rows in table.observations.groupby("series", observed=True).indices.items():
        found = re.fullmatch(r"(.+?)(\d\d)(?:M(1[0-2]|0?[1-9])|Q([1-4]))", str(heading).upper())
        if not found:
            raise InputError(f"{file.name}: column {heading} is not headed like a vintage, ROUTPUT09M2")
        name, year, month, quarter = found.groups()
        last = dates[rows].max().item().year
        # The century is the one that puts the vintage just after its last observation.
        full_year = last + (int(year) - last) % 100
        known_on = end_of_month(date(full_year, int(month or 3 * int(quarter) - 1), 1))
        info = SeriesInfo(table.series[str(heading)].frequency)
        vintages.setdefault(known_on, {})[name] = (dates[rows], values[rows], info)
    for known_on, series in vintages.items():
        yield snapshot_of(file.name, series, known_on)


def read_vintage_table(
    file: RawFile, options: ReadOptions, calendar: ReleaseCalendar = usual_release
) -> Iterator[Snapshot]:
    """The general table, which must then say when each value was published."""
    for snapshot in read_table(file, options, calendar):
        if snapshot.known_on is None:
            raise InputError(f"{file.name}: no column headed vintage or realtime_start, as a table of vintages has")
        yield snapshot


DATED_READERS = ("fred-md", "gdp-vintages", "vintage-table")
READERS: dict[str, Reader] = {
    "table": read_table,
    "fred-md": read_fred_md,
    "fred-csv": read_table,
    "ken-french": read_ken_french,
    "nfci": read_table,
    "ads": read_table,
    "gdp-vintages": read_gdp_vintages,
    "vintage-table": read_vintage_table,
}
