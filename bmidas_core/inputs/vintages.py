"""Long frames with the columns series, date, vintage and value: real-time data, read as a file of vintages is."""

from collections.abc import Iterator, Mapping, ValuesView
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.design.regression import Note
from bmidas_core.errors import IgnoredInputWarning, InputError
from bmidas_core.history.cleaning import without_sentinel
from bmidas_core.history.revisions import Revisions, SeriesInfo
from bmidas_core.inputs.observed import Observed, in_one_frequency, numbers_of
from bmidas_core.inputs.tables import DATE_LABEL, SERIES_LABEL, VALUE_LABEL
from bmidas_core.inputs.times import Stamps, holds_times, read_index


class VintageFrame(NamedTuple):
    """One frame is one source. `latest` has each series as the last vintage that holds it does."""

    name: str
    days: list[date]
    revisions: dict[str, Revisions]
    latest: dict[str, Observed]


def take_vintages(given: Any, argument: str, notes: list[Note], name: Any = None) -> tuple[Any, list[VintageFrame]]:
    """What is left of an argument without its frames of vintages, and those. `name` is for one that names no series."""
    given = given.to_pandas() if hasattr(given, "to_pandas") else given
    if isinstance(given, pd.DataFrame):
        frame = given.reset_index([level for level in given.index.names if level not in (None, *given.columns)] or None)
        if _has_vintages(frame := frame.rename(columns=lambda label: str(label).strip().lower())):
            return None, [_read(frame, argument, str(argument if name is None else name), notes)]
    given = list(given) if isinstance(given, Iterator | ValuesView) else given
    if not isinstance(given, Mapping | list | tuple):
        return given, []
    rest, frames = {}, []
    for label, item in given.items() if isinstance(given, Mapping) else enumerate(given):
        rest[label], found = take_vintages(item, f"{argument}[{label!r}]", notes, label)
        if found and rest[label] is None:
            del rest[label]
        frames += found
    if not frames:
        return given, []
    return (rest if isinstance(given, Mapping) else list(rest.values())) or None, frames


def _has_vintages(frame: pd.DataFrame) -> bool:
    """A column of that name may also be a remark, such as an edition's number."""
    if list(frame.columns).count("vintage") != 1:
        return False
    keys = [label for label in frame if DATE_LABEL.fullmatch(label) or SERIES_LABEL.fullmatch(label)]
    is_long = any(VALUE_LABEL.fullmatch(label) for label in frame)
    return (is_long and holds_times(frame["vintage"])) or (bool(keys) and frame[keys].duplicated().any())


def _read(frame: pd.DataFrame, argument: str, default_name: str, notes: list[Note]) -> VintageFrame:
    labels = sorted(enumerate(frame), key=lambda column: column[1] not in ("series", "date", "value"))
    names, dates, values = (
        next((frame.iloc[:, at] for at, label in labels if pattern.fullmatch(label)), None)
        for pattern in (SERIES_LABEL, DATE_LABEL, VALUE_LABEL)
    )
    if dates is None or values is None:
        raise InputError(f"{argument} has a vintage column, and needs the columns series, date, vintage and value")
    names = pd.Series(default_name, frame.index) if names is None else names
    if names.isna().any():
        raise InputError(f"{argument} has rows with no series name; fill them in or drop them")
    known_on = _stamps(frame["vintage"], f"{argument}: its vintage column").days
    found = VintageFrame(argument, np.unique(known_on).tolist(), {}, {})
    for name, rows in sorted(names.groupby(names.astype(str)).indices.items(), key=lambda pair: pair[1][0]):
        what, remarks = f"{argument}: series {name}", list[str]()
        numbers = without_sentinel(numbers_of(values.iloc[rows].set_axis(dates.iloc[rows]), what), remarks)
        if not np.isnan(numbers).all() and dates.iloc[rows].nunique() > 1:
            kept, ends, frequency, periods = in_one_frequency(_stamps(dates.iloc[rows], what), what, remarks)
            days, numbers = known_on[rows][kept], numbers[kept]
            for wrong, cause in (
                (pd.MultiIndex.from_arrays([ends, days]).duplicated(), "duplicate date; keep one value for it"),
                (np.isinf(numbers), "infinite value; make it NaN if it is missing"),
            ):
                if wrong.any():
                    raise InputError(f"{what}, {ends[wrong][0]}, in the vintage of {days[wrong][0]}: {cause}")
            found.revisions[name] = Revisions(ends, days, numbers, {days.min().item(): SeriesInfo(frequency)})
            if last := next(filter(None, map(found.revisions[name].as_of, reversed(found.days))), None):
                found.latest[name] = Observed(name, frequency, last.dates, last.values, periods)
        else:
            remarks.append("is left out: it has no values, or one date")
        notes += [Note(IgnoredInputWarning, name, f"it {remark}") for remark in remarks]
    return found


def _stamps(column: pd.Series, what: str) -> Stamps:
    """Millions of rows repeat a few hundred dates."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    stamps = read_index(distinct, what)
    if np.isnat(stamps.days).any():
        raise InputError(f"{what}: a row has no date; give it one, or drop the row")
    return stamps._replace(days=stamps.days[codes])
