"""A benchmark's files as forecasts of the target, each on the day on which it came out."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta

import numpy as np
import pandas as pd

from bmidas_core.design.calendar import MONTHS_IN, as_days, end_of_month, period_end
from bmidas_core.design.transforms import CODES
from bmidas_core.errors import InputError, suggest
from bmidas_core.history.data import ReleaseDays
from bmidas_core.history.knowledge import Knowledge
from bmidas_core.history.outside import OutsideVintage, as_target, is_in_other_units, share_of_annual_rate
from bmidas_core.history.revisions import SeriesInfo
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import RawFile
from bmidas_schemas.study import Benchmark
from bmidas_schemas.study.sources import ANNUAL_RATES
from bmidas_tasks.datasets.release_days import release_days_in
from bmidas_tasks.sources.outside import checked_forecasts, read_outside
from bmidas_tasks.sources.reading import read_files
from bmidas_tasks.sources.sheets import explained


def read_benchmark(
    benchmark: Benchmark,
    files: Sequence[RawFile],
    release_files: Sequence[RawFile],
    knowledge: Knowledge | None,
    remarks: list[str],
) -> list[pd.DataFrame]:
    """Tables of `benchmark, target, made_on, value`."""
    table = release_days_in(release_files) if release_files else None

    in_file: dict[date, date] = {}

    def out_on(day: date) -> date:
        true_day = _true_day(table, day)
        if true_day and in_file.setdefault(true_day, day) != day:
            raise InputError(
                f"benchmark {benchmark.name}: its forecasts of {in_file[true_day]} and {day} fall in one period of "
                "release_days, and cannot both have come out on its day; give a table by month, or set lag_days"
            )
        return true_day or day + timedelta(benchmark.lag_days)

    if benchmark.in_vintages and files:
        tables = [_from_vintages(benchmark, files, out_on, knowledge, remarks)]
    else:
        tables = [read_outside(file, benchmark) for file in files]
        tables = [
            one.assign(made_on=as_days([out_on(day) for day in one["made_on"].dt.date]).astype("datetime64[s]"))
            for one in tables
        ]
    if knowledge and benchmark.reader in ANNUAL_RATES and benchmark.scale is None:
        tables = [one.assign(value=one["value"] * share_of_annual_rate(knowledge)) for one in tables]
    if knowledge and tables and is_in_other_units(knowledge, pd.concat(tables)):
        remarks.append(
            f"benchmark {benchmark.name}: its forecasts are of another size than the target's outcomes; "
            "check its transform, scale and compounded"
        )
    return [one.assign(benchmark=benchmark.name) for one in tables]


def _true_day(table: ReleaseDays | None, day: date) -> date | None:
    return table.first.get(period_end(as_days([day]), table.frequency)[0].item()) if table else None


def _from_vintages(
    benchmark: Benchmark,
    files: Sequence[RawFile],
    out_on: Callable[[date], date],
    knowledge: Knowledge | None,
    remarks: list[str],
) -> pd.DataFrame:
    place = f"benchmark {benchmark.name}: {files[0].name}"
    vintages = list(_vintages(benchmark, files, benchmark.read, remarks))
    if benchmark.read.triangle is None and not _look_ahead(vintages):
        # A triangle of nothing but forecasts has the shape of one of outcomes that is turned the other way.
        for direction in ("across", "down"):
            with suppress(InputError):
                turned = list(
                    _vintages(benchmark, files, benchmark.read.model_copy(update={"triangle": direction}), [])
                )
                vintages = turned if _look_ahead(turned) else vintages
    transform = benchmark.transform or (CODES["level"] if benchmark.compounded else None)
    rows = []
    for vintage in vintages:
        vintage = vintage._replace(day=out_on(vintage.day))
        try:
            dates, values = as_target(knowledge, vintage, transform and int(transform)) if knowledge else vintage[2:]
        except InputError as error:
            raise InputError(f"{place}, the vintage of {vintage.day}: {error}") from None
        rows.append(pd.DataFrame({"target": dates, "made_on": np.datetime64(vintage.day), "value": values}))
    frame = pd.concat(rows).astype({"target": "datetime64[s]", "made_on": "datetime64[s]"})
    if frame.empty:
        raise InputError(
            f"{place}: no vintage has a forecast of a period that was still unpublished; check lag_days, and for "
            'growth rates set transform = "level"'
        )
    frame = frame.drop_duplicates(["target", "made_on"], keep="last")
    return checked_forecasts(frame, bool(benchmark.compounded), benchmark.scale or 1.0, files[0].name)


def _look_ahead(vintages: Sequence[OutsideVintage]) -> bool:
    """Whether most run past their own day, from no later than the next period."""
    starts = (end_of_month(one.day, 2 * MONTHS_IN.get(one.frequency, 1)) for one in vintages)
    ahead = [
        one.dates[0].item() <= start and one.dates[-1].item() > one.day
        for one, start in zip(vintages, starts, strict=True)
    ]
    return sum(ahead) > len(ahead) / 2


def _vintages(
    benchmark: Benchmark, files: Sequence[RawFile], options: ReadOptions, remarks: list[str]
) -> Iterator[OutsideVintage]:
    """Each with the rows that it lists itself: a forecast that was not renewed is not made anew."""
    reader = "table" if benchmark.reader == "csv" else benchmark.reader
    names, own_remarks = dict[str, SeriesInfo](), list[str]()
    for snapshot in read_files(files, reader, options, _at_periods_end):
        names |= snapshot.series
        own_remarks += snapshot.remarks
        if snapshot.known_on is None:
            how = "set read.vintages if the date in its name does, or read.vintage_column"
            raise InputError(f"{snapshot.file}: nothing says when benchmark {benchmark.name} was made; {how}")
        if not benchmark.series and len(names) > 1:
            raise InputError(f"{snapshot.file}: set series for benchmark {benchmark.name}: {suggest('', names)}")
        name, rows = benchmark.series or next(iter(names)), snapshot.observations
        rows = rows[(rows["series"] == name) & (True if snapshot.stated is None else snapshot.stated)]
        if len(rows):
            frequency = snapshot.series[name].frequency
            yield OutsideVintage(snapshot.known_on, frequency, as_days(rows["date"]), rows["value"].to_numpy())
    if benchmark.series and benchmark.series not in names:
        problem = f"benchmark {benchmark.name}: no series {benchmark.series!r}: {suggest(benchmark.series, names)}"
        raise explained(InputError(problem), own_remarks)
    remarks += own_remarks


def _at_periods_end(_name: str, _info: SeriesInfo, end: date) -> tuple[date, date | None]:
    return end, None
