"""Tables that carry their own vintages: in a column, or as one column a vintage."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats, Ints
from bmidas_core.dates import DateRules, date_parts, read_periods
from bmidas_core.design.calendar import MONTHS_IN, period_end
from bmidas_core.history.revisions import SeriesInfo
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import Snapshot
from bmidas_tasks.sources import labels
from bmidas_tasks.sources.dimensions import FEWEST_REPEATS, Dimensions, column_headed
from bmidas_tasks.sources.layout import Layout

ALFRED_HEADING = re.compile(r"(.+)[_ ]((?:19|20)\d\d)(\d\d)(\d\d)")
_NEVER = np.datetime64("NaT", "D")


@dataclass(frozen=True, eq=False)
class Published:
    """For each row, the day on which its value came out, and the first on which it no longer held, or NaT."""

    columns: tuple[int, ...]
    start: Days
    end: Days


@dataclass(frozen=True, eq=False)
class Changes:
    """One series: a value for a date from the day it was published. NaN withdraws it."""

    info: SeriesInfo
    dates: Days
    published: Days
    values: Floats


def find_published(dimensions: Dimensions, moments: Ints, options: ReadOptions) -> Published | None:
    """A column headed as the vintage; or one of release days, where a date has several."""
    layout, names, cells = dimensions.layout, dimensions.names, dimensions.cells
    if options.vintage_column:
        start = column_headed(layout, names, options.vintage_column)
    else:
        stamps = [c for c in names if labels.is_stamp(names[c]) and not labels.is_vintage_end(names[c])]
        stamps = [c for c in stamps if date_parts(cells[c][0]) and names[c] != options.series_column]
        known = dimensions.count([c for c in dimensions.varying if c not in stamps], moments) if stamps else 0
        found = [c for c in stamps if labels.is_vintage(names[c])] or [
            c for c in stamps if dimensions.count([*dimensions.varying, c], moments) - known >= FEWEST_REPEATS
        ]
        if not found:
            return None
        start = found[0]
    days = _last_days(cells[start], layout, options)
    end = next((c for c in names if labels.is_vintage_end(names[c])), None)
    if end is None:
        return Published((start,), days, np.full(len(days), _NEVER))
    # ALFRED leaves a current value open-ended; in an answer for a span of days, it ends with the span.
    closed = np.array([date_parts(cell) is not None for cell in cells[end]])
    written = [
        cell if dated else cells[start][row] for row, (cell, dated) in enumerate(zip(cells[end], closed, strict=True))
    ]
    after = _last_days(written, layout, options) + 1
    return Published((start, end), days, np.where(closed & (~closed.all() | (after < after.max())), after, _NEVER))


def _last_days(cells: Sequence[str], layout: Layout, options: ReadOptions) -> Days:
    """A vintage named for a month or quarter is only sure to be known at its end."""
    periods = read_periods(cells, DateRules(options.date_order, time_zone=options.time_zone or "UTC"), layout.place)
    days = periods.dates
    for span in set(periods.spans) & MONTHS_IN.keys():
        days = np.where(periods.spans == span, period_end(days, span), days)
    return days


def with_withdrawals(changes: Changes, ends: Days) -> Changes:
    """A value that ends with no successor is withdrawn."""
    ended = ~np.isnat(ends)
    return Changes(
        changes.info,
        np.concatenate([changes.dates[ended], changes.dates]),
        np.concatenate([ends[ended], changes.published]),
        np.concatenate([np.full(ended.sum(), np.nan), changes.values]),
    )


def changes_in_columns(columns: Mapping[str, tuple[Days, Floats, SeriesInfo]]) -> dict[str, Changes] | None:
    """ALFRED's GDPC1_20200130, GDPC1_20200227, ...: each column is a whole vintage of one series."""
    vintages: dict[str, dict[date, tuple[Days, Floats, SeriesInfo]]] = {}
    for heading, column in columns.items():
        found = ALFRED_HEADING.fullmatch(heading)
        day = pd.to_datetime("".join(found.groups()[1:]), format="%Y%m%d", errors="coerce") if found else None
        if not found or day is None or pd.isna(day):
            return None
        vintages.setdefault(found[1], {})[day.date()] = column
    # A single day in a name may be no more than a name.
    if all(len(own) == 1 for own in vintages.values()):
        return None
    series = {}
    for name, own in vintages.items():
        days = np.array(sorted(own), dtype="datetime64[D]")
        dates, values, infos = zip(*(own[day] for day in sorted(own)), strict=True)
        lengths = list(map(len, dates))
        whole = Changes(infos[-1], np.concatenate(dates), np.repeat(days, lengths), np.concatenate(values))
        series[name] = with_withdrawals(whole, np.repeat(np.append(days[1:], _NEVER), lengths))
    return series


def snapshots_of(file: str, series: dict[str, Changes], remarks: Sequence[str]) -> Iterator[Snapshot]:
    """Everything known on each day of publication, oldest first."""
    names = list(series)
    owners = np.repeat(np.arange(len(names)), [len(own.dates) for own in series.values()])
    dates = np.concatenate([own.dates for own in series.values()])
    published = np.concatenate([own.published for own in series.values()])
    values = np.concatenate([own.values for own in series.values()])
    cells, cell_of = np.unique(np.column_stack([owners, dates.astype(np.int64)]), axis=0, return_inverse=True)
    cell_dates = cells[:, 1].astype("datetime64[D]").astype("datetime64[s]")
    current = np.full(len(cells), np.nan)
    for day in np.unique(published):
        rows = np.flatnonzero(published == day)
        current[cell_of[rows]] = np.nan
        rows = rows[~np.isnan(values[rows])]
        current[cell_of[rows]] = values[rows]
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
