"""A user's files as the sources of a study, and the series that they hold."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from glob import escape
from pathlib import Path
from typing import Any

import numpy as np

from bmidas_core.arrays import Days, Floats
from bmidas_core.design.calendar import as_days
from bmidas_core.history.revisions import SeriesInfo
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import Snapshot
from bmidas_tasks.scaffold.file_settings import ReadFile, read_each
from bmidas_tasks.sources.files import stem
from bmidas_tasks.sources.table import vintage_in_name

# A date in a file's name that is not this close to the data's end is not the day of publication.
_DAYS_BEFORE_END, _DAYS_AFTER_END = 93, 366
# Two copies of a series differ by their revisions, which are smaller than this share of its values.
_REVISED_BY = 0.05
_FAR_FROM_ZERO = 10


@dataclass(frozen=True, eq=False)
class Found:
    """A series as its newest vintage has it. `waits` are the days that periods took to reach a vintage, in order.

    A series with `presumed_days` has vintages, but neither `known_on` nor `waits`: its file gives no days.
    """

    name: str
    dates: Days
    values: Floats
    info: SeriesInfo
    known_on: date | None = None
    waits: tuple[int, ...] = ()
    presumed_days: bool = False

    @property
    def last(self) -> date:
        return self.dates[-1].item()


@dataclass
class Files:
    """`sources` are the study's tables of that name."""

    sources: list[dict[str, Any]] = field(default_factory=list)
    series: dict[str, Found] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)


def read_users_files(
    paths: Sequence[Path], output: Path, options: ReadOptions, by_file: Mapping[Path, ReadOptions] | None = None
) -> Files:
    """Files that differ only by a date in the name are vintages of one source. `by_file` goes over the `options`."""
    files = Files()
    for family, dated in _families(read_each(paths, options, by_file or {})):
        newest = family[-1]
        name = "vintages" if dated else stem(newest.path.name)
        if any(name == source["name"] for source in files.sources):
            name += f"-{len(files.sources) + 1}"
        source: dict[str, Any] = {"name": name, "files": [escape(_reachable(one.path, output)) for one in family]}
        if newest.reader != "table":
            source["reader"] = newest.reader
        read, own = newest.options.model_dump(exclude_defaults=True), newest.snapshots
        if dated:
            read["vintages"] = True
            own = [replace(s, known_on=vintage_in_name(one.path.name)) for one in family for s in one.snapshots]
            names = ", ".join(one.path.name for one in family[:3])
            files.remarks.append(f"{names}: taken as published on the date in the name")
        files.remarks += dict.fromkeys(remark for snapshot in newest.snapshots for remark in snapshot.remarks)
        series = _newest_series(own)
        if _pads_with_zeros(own, series):
            read["missing"] = [*newest.options.missing, "0", "0.0"]
            files.remarks.append(f"{newest.path}: older vintages have 0 where they lack a value; read.missing says so")
        _add_series(
            files, source, [replace(one, name=newest.rename.get(one.name, one.name)) for one in series], newest.path
        )
        if newest.rename:
            source["rename"] = {**newest.rename, **source.get("rename", {})}
        files.sources.append(source | {f"read.{key}": value for key, value in read.items()})
    return files


def _families(read: list[ReadFile]) -> Iterator[tuple[list[ReadFile], bool]]:
    """Each source's files, oldest first, and whether their names date them."""
    families: dict[tuple[object, bool], list[ReadFile]] = {}
    for one in read:
        day, last = vintage_in_name(one.path.name), max(s.observations["date"].max() for s in one.snapshots).date()
        has_own_vintages = len({snapshot.known_on for snapshot in one.snapshots}) > 1
        dated = day is not None and not has_own_vintages and -_DAYS_BEFORE_END < (day - last).days < _DAYS_AFTER_END
        families.setdefault(((one.path.parent, re.sub(r"\d", "#", one.path.name)) if dated else one, dated), []).append(
            one
        )
    for (_, dated), family in families.items():
        yield sorted(family, key=lambda one: (vintage_in_name(one.path.name) or date.min, one.path)), dated


def _newest_series(snapshots: list[Snapshot]) -> list[Found]:
    snapshots = sorted(snapshots, key=lambda snapshot: snapshot.known_on or date.min)
    edges: dict[str, date] = {}
    waits: dict[str, list[int]] = {}
    for snapshot in snapshots:
        for name, last in snapshot.observations.groupby("series", observed=True)["date"].max().items():
            if snapshot.known_on and last.date() > edges.get(str(name), date.max):
                waits.setdefault(str(name), []).append((snapshot.known_on - last.date()).days)
            edges[str(name)] = last.date()
    found = []
    for newest in (snapshot for snapshot in snapshots if snapshot.known_on == snapshots[-1].known_on):
        for key, rows in newest.observations.sort_values("date").groupby("series", observed=True):
            name = str(key)
            plain = Found(name, as_days(rows["date"]), rows["value"].to_numpy(), newest.series[name])
            if newest.presumed:
                found.append(replace(plain, presumed_days=True))
            else:
                found.append(replace(plain, known_on=newest.known_on, waits=tuple(waits.get(name, ()))))
    return found


def _pads_with_zeros(snapshots: list[Snapshot], newest: list[Found]) -> bool:
    """Some of ALFRED's vintages give 0 for the years that they lack, in levels that are nowhere near it."""
    if not all(found.values.min() > _FAR_FROM_ZERO for found in newest):
        return False
    return any((snapshot.observations["value"] == 0).any() for snapshot in snapshots)


def _add_series(files: Files, source: dict[str, Any], series: list[Found], path: Path) -> None:
    """A name that an earlier file has is excluded if it is the same series, and renamed if it is another."""
    for found in series:
        if found.name not in files.series:
            files.series[found.name] = found
        elif _are_copies(found, files.series[found.name]):
            source.setdefault("exclude", []).append(found.name)
        else:
            name = source.setdefault("rename", {})[found.name] = f"{found.name} ({source['name']})"
            files.series[name] = replace(found, name=name)
    if repeated := source.get("exclude"):
        files.remarks.append(f"{path}: {', '.join(repeated[:5])} came from an earlier file and is excluded here")
    if renamed := source.get("rename"):
        old, new = next(iter(renamed.items()))
        others = f", and likewise {len(renamed) - 1} more" if len(renamed) > 1 else ""
        files.remarks.append(f"{path}: an earlier file has another series named {old}, so this one is {new}{others}")


def _are_copies(left: Found, right: Found) -> bool:
    _, at_left, at_right = np.intersect1d(left.dates, right.dates, return_indices=True)
    if left.info.frequency != right.info.frequency or not len(at_left):
        return False
    own, other = left.values[at_left], right.values[at_right]
    return bool(np.median(np.abs(own - other)) <= _REVISED_BY * min(np.median(np.abs(own)), np.std(own)))


def _reachable(path: Path, output: Path) -> str:
    """Relative for a file under the study's folder, so that the two can move together."""
    path, folder = Path(os.path.abspath(path)), output.resolve().parent
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
