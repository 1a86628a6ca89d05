"""From each series' changes to everything that was known on each day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats
from bmidas_core.errors import InputError
from bmidas_core.history.revisions import SeriesInfo
from bmidas_schemas.snapshot import Snapshot
from bmidas_tasks.sources.dimensions import numbered
from bmidas_tasks.sources.vintages.editions import ReleaseCalendar, days_of_estimates, usual_release

# Each vintage is held whole until it is stored, so a small file of changes could stand for any amount of memory.
MAX_VINTAGE_VALUES = 100_000_000


@dataclass(frozen=True, eq=False)
class Changes:
    """One series: a value for a date from the day it was published. NaN withdraws it.

    With `covers`, the file names only the periods, of that span, that vintages cover: see `in_sequence`.
    """

    info: SeriesInfo
    dates: Days
    published: Days
    values: Floats
    covers: str | None = None


def with_withdrawals(changes: Changes, ends: Days) -> Changes:
    """A value that ends with no successor is withdrawn."""
    ended = ~np.isnat(ends)
    return replace(
        changes,
        dates=np.concatenate([changes.dates[ended], changes.dates]),
        published=np.concatenate([ends[ended], changes.published]),
        values=np.concatenate([np.full(ended.sum(), np.nan), changes.values]),
    )


def without_dropped_years(changes: Changes) -> Changes:
    """Where vintages as a rule list the whole series, one that starts later, on another base, has dropped its start.

    To carry the old values on would put a jump where the two bases meet.
    """
    days, vintage = np.unique(changes.published, return_inverse=True)
    periods, period = np.unique(changes.dates, return_inverse=True)
    by_vintage = pd.Series(period).groupby(vintage)
    starts, counts, ends = (by_vintage.agg(how).to_numpy() for how in ("min", "size", "max"))
    unbroken = (counts == ends - starts + 1) & (ends == np.maximum.accumulate(ends)) & (counts > starts)
    later = 1 + np.flatnonzero(np.diff(starts) > 0)
    # A table of changes starts at another period nearly every time.
    if not unbroken.all() or not 0 < len(later) < (len(days) - 1) / 2:
        return changes
    values = pd.Series(changes.values, pd.MultiIndex.from_arrays([vintage, period]))
    rebased = [at for at in later if abs(values[at, starts[at]] - values.get((at - 1, starts[at]), np.nan)) > 0]
    dates = [changes.dates, *(periods[: starts[at]] for at in rebased)]
    published = [changes.published, *(np.full(starts[at], days[at]) for at in rebased)]
    gaps = np.full(starts[rebased].sum(), np.nan)
    return replace(
        changes,
        dates=np.concatenate(dates),
        published=np.concatenate(published),
        values=np.append(changes.values, gaps),
    )


def followed(one: Changes | None, other: Changes | None) -> Changes | None:
    """The two as one series, if one's vintages all come after the other's. The first of the later ones is whole."""
    if not (one and other) or (one.info.frequency, one.covers) != (other.info.frequency, other.covers):
        return None
    first, second = sorted((one, other), key=lambda changes: changes.published.min())
    if first.published.max() >= (turn := second.published.min()):
        return None
    ended = np.unique(first.dates)
    return replace(
        second,
        dates=np.concatenate([first.dates, ended, second.dates]),
        published=np.concatenate([first.published, np.full(len(ended), turn), second.published]),
        values=np.concatenate([first.values, np.full(len(ended), np.nan), second.values]),
    )


def snapshots_of(
    file: str, series: dict[str, Changes], remarks: Sequence[str], calendar: ReleaseCalendar = usual_release
) -> Iterator[Snapshot]:
    """Everything known on each day of publication, oldest first."""
    names, presumed = list(series), any(own.covers for own in series.values())
    if presumed:
        remarks = [*remarks, f"{file}: its vintages have no days, so release_days or the publication lag dates them"]
    dated = [_in_order(name, own, calendar) for name, own in series.items()]
    owners = np.repeat(np.arange(len(names)), [len(own.dates) for own in dated])
    dates, published, values = (
        np.concatenate([getattr(own, field) for own in dated]) for field in ("dates", "published", "values")
    )
    first_rows = np.unique(cell_of := numbered(owners, dates), return_index=True)[1]
    by_series = np.lexsort((dates[first_rows], owners[first_rows]))
    cell_of, first_rows = np.argsort(by_series)[cell_of], first_rows[by_series]
    cell_owners, cell_dates = owners[first_rows], dates[first_rows].astype("datetime64[s]")
    order = np.argsort(published, kind="stable")
    days, starts = np.unique(published[order], return_index=True)
    if (len(days) - days.searchsorted(published[first_rows])).sum() > MAX_VINTAGE_VALUES:
        raise InputError(f"{file}: its vintages together are past the limit of {MAX_VINTAGE_VALUES:,} values; split it")

    current = np.full(len(first_rows), np.nan)
    for day, rows in zip(days, np.split(order, starts[1:]), strict=True):
        # Where a cell repeats, the last assignment stands.
        current[cell_of[rows]] = values[rows]
        known, stated = ~np.isnan(current), np.zeros(len(current), dtype=bool)
        stated[cell_of[rows]] = True
        present, codes = np.unique(cell_owners[known], return_inverse=True)
        if not len(present):
            continue
        listed = [names[at] for at in present]
        observations = pd.DataFrame(
            {"series": pd.Categorical.from_codes(codes, listed), "date": cell_dates[known], "value": current[known]}
        )
        infos = {name: series[name].info for name in listed}
        yield Snapshot(file, observations, infos, day.item(), tuple(remarks), presumed, stated[known])
        remarks = ()


def _in_order(name: str, changes: Changes, calendar: ReleaseCalendar) -> Changes:
    """As they were made, a vintage's withdrawals before its values, and on their real days."""
    order = np.lexsort((~np.isnan(changes.values), changes.published))
    published = changes.published[order]
    if changes.covers:
        sequence, places = np.unique(published, return_inverse=True)
        published = days_of_estimates(sequence, changes.covers, partial(calendar, name, changes.info))[places]
    return Changes(changes.info, changes.dates[order], published, changes.values[order])
