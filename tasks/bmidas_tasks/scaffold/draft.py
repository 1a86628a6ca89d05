"""The text of a commented study."""

import hashlib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from glob import escape
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from bmidas_core.design.align import MIN_ROWS
from bmidas_core.design.calendar import MONTHS_IN, PER_YEAR
from bmidas_core.design.transforms import NAMES
from bmidas_core.errors import InputError, suggest
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import Snapshot
from bmidas_tasks.scaffold.guesses import guess_file_date, guess_lag_days, guess_transform
from bmidas_tasks.sources.files import load, stem
from bmidas_tasks.sources.reading import read_file
from bmidas_tasks.sources.table import vintage_in_name

_TEMPLATE = """\
# Written by `bmidas init`. Everything marked "guessed" deserves a look; docs/studies.md explains each key.
name = {name}
models = ["pool", "agl-ss", "ar1", "rw"]  # the first is the headline

[target]
series = {target}
transform = "{transform}"  # guessed: {reason}
scale = {scale}{scale_note}

{sources}
[sample]
# start = "1995Q1"  # without it, training starts once three quarters of the predictors have
exclude = ["2020Q1:2021Q2"]  # left out of estimation; [] keeps everything

[backtest]
last = {last}  # periods
horizons = {horizons}

[nowcast]
ahead = {ahead}  # periods after the current one

# Guessed for each series: the transformation that makes it stationary, and lag_days, the days from the
# end of a period to its publication. Add description = "...", group = "..." or use = false as you like.
[series]
{series}
"""


@dataclass(frozen=True)
class Draft:
    text: str
    guesses: pd.DataFrame
    remarks: list[str]


def draft_study(paths: Sequence[Path], target: str, output: Path, options: ReadOptions) -> Draft:
    remarks: list[str] = []
    files = {path: list(read_file(load(path), options=options)) for path in dict.fromkeys(paths)}
    sources, current = _sources(files, output, options, remarks)
    remarks += [remark for snapshot in current for remark in snapshot.remarks]
    found = {
        str(name): (snapshot, rows)
        for snapshot in reversed(current)
        for name, rows in snapshot.observations.groupby("series", observed=True)
    }
    if target not in found:
        raise InputError(f"--target: no series {target!r} in the files: {suggest(target, found)}")
    frequency, periods = found[target][0].series[target].frequency, len(found[target][1])
    if frequency not in MONTHS_IN:
        raise InputError(f"--target: {target} is {frequency}; it must be quarterly or monthly")
    spare = periods - MIN_ROWS - 2 * PER_YEAR[frequency]
    if spare < 1 or len(found) < 2:
        need = "a predictor" if spare >= 1 else f"{periods - spare + 1} values of it, and has {periods}"
        raise InputError(f"--target: a study of {target} needs {need}")

    edges = {
        name: (rows["date"].max().date(), snapshot.series[name].frequency) for name, (snapshot, rows) in found.items()
    }
    saved_on = min(guess_file_date(edges.values()), date.today())
    guesses, lines = {}, []
    for name in sorted(found, key=lambda name: name != target):
        snapshot, rows = found[name]
        info, lag_days = snapshot.series[name], guess_lag_days(*edges[name], snapshot.known_on or saved_on)
        transform, reason = guess_transform(rows["value"].to_numpy(), info.frequency)
        if info.transform:
            transform, reason = NAMES[info.transform], "the file's code"
        guesses[name] = (name, info.frequency, str(edges[name][0]), transform, str(lag_days), reason)
        settings = f"lag_days = {lag_days}" if name == target else f'transform = "{transform}", lag_days = {lag_days}'
        lines.append(
            f"{_toml(name)} = {{ {settings} }}  # {info.frequency}; {'the target' if name == target else reason}"
        )

    *_, transform, _, reason = guesses[target]
    quarterly, growth = frequency == "quarterly", transform.startswith(("log-diff", "pct"))
    # The folder's digest keeps two studies of the same target apart in one home.
    place = hashlib.sha256(str(output.resolve()).encode()).hexdigest()[:4]
    text = _TEMPLATE.format(
        name=_toml(f"{re.sub(r'[^a-z0-9]+', '-', target.lower()).strip('-')[:40] or 'study'}-{place}"),
        target=_toml(target),
        transform=transform,
        reason=reason,
        scale=(400 if quarterly else 100) if growth else 1,
        scale_note=("  # percent at an annual rate" if quarterly else "  # percent on the month") if growth else "",
        sources="\n".join("[[sources]]\n" + "".join(f"{k} = {_toml(v)}\n" for k, v in s.items()) for s in sources),
        last=max(1, min(20 if quarterly else 36, spare // 3)),
        horizons='["0", "1/3", "2/3"]  # quarters before the end of the target'
        if quarterly
        else '["0m", "1m"]  # months',
        ahead=4 if spare > 16 else 0,
        series="\n".join(lines),
    )
    columns = ["Series", "Frequency", "Ends", "Transform", "Lag, days", "Because it is"]
    return Draft(text, pd.DataFrame(guesses.values(), columns=columns), remarks)


def _sources(
    files: dict[Path, list[Snapshot]], output: Path, options: ReadOptions, remarks: list[str]
) -> tuple[list[dict[str, Any]], list[Snapshot]]:
    """The sources, and the latest snapshot of each. Files that differ only by a date in the name are vintages."""
    families: dict[tuple[Path, str], list[Path]] = {}
    for path, snapshots in files.items():
        day, last = vintage_in_name(path.name), max(s.observations["date"].max() for s in snapshots).date()
        # A date long before or after the data's end is not the day of publication.
        dated = day is not None and -93 < (day - last).days < 366
        families.setdefault((path.parent, re.sub(r"\d", "#", path.name) if dated else str(path)), []).append(path)
    sources: list[dict[str, Any]] = []
    current: list[Snapshot] = []
    for (_, pattern), paths in families.items():
        vintages, latest = pattern != str(paths[0]), max(paths)
        name = "vintages" if vintages else stem(latest.name)
        source: dict[str, Any] = {
            "name": name + f"-{len(sources) + 1}" * any(name == other["name"] for other in sources),
            "files": [escape(_reachable(path, output)) for path in sorted(paths)],
        }
        taken = {series for snapshot in current for series in snapshot.series}
        if repeated := sorted(taken & {series for snapshot in files[latest] for series in snapshot.series}):
            source["exclude"] = repeated
            remarks.append(f"{latest}: {', '.join(repeated[:5])} came from an earlier file and is excluded here")
        if vintages:
            remarks.append(f"{', '.join(path.name for path in paths[:3])}: taken as published on the date in the name")
        read = options.model_dump(exclude_defaults=True) | ({"vintages": True} if vintages else {})
        sources.append(source | {f"read.{key}": value for key, value in read.items()})
        current += [replace(s, known_on=vintage_in_name(latest.name) if vintages else None) for s in files[latest]]
    return sources, current


def _reachable(path: Path, output: Path) -> str:
    """Relative for a file under the study's folder, so that the two can move together."""
    path, folder = Path(os.path.abspath(path)), output.resolve().parent
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _toml(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").strip()
