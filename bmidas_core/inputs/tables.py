"""Frames, mappings and lists, taken apart into named series."""

import re
from collections.abc import Iterator, Mapping, ValuesView
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from bmidas_core.design.regression import Note
from bmidas_core.errors import IgnoredInputWarning, InputError
from bmidas_core.explanation import BASELINE
from bmidas_core.inputs.times import holds_times, time_part

DATE_LABEL = re.compile(r"(?i)(obs(ervation)?_?|sas)?(date|time|period|datetime|timestamp|ds)|time_period|yyyy\w*")
SERIES_LABEL = re.compile(r"(?i)(unique_)?(series|variable|indicator|ticker|symbol|code|id|key|name)([ _]?(id|name))?")
VALUE_LABEL = re.compile(r"(?i)(obs_?)?values?")


def named_series(given: Any, argument: str, notes: list[Note]) -> dict[str, pd.Series]:
    """By name as text. A series with no name takes the argument's."""
    found: dict[str, pd.Series] = {}
    for label, series in _labelled(given, argument):
        name = argument if label is None else str(label)
        if name == BASELINE:
            raise InputError(f"{argument}: results use the name {name!r} themselves; rename that series")
        if name not in found:
            found[name] = series
        elif found[name].equals(series):
            notes.append(Note(IgnoredInputWarning, name, f"it is in {argument} twice, and is used once"))
        else:
            raise InputError(f"{argument} has two different series named {name!r}; rename or drop one")
    return found


def _labelled(given: Any, argument: str) -> Iterator[tuple[Any, pd.Series]]:
    if hasattr(given, "to_pandas"):  # Polars, Arrow and xarray
        given = given.to_pandas()
    if given is None:
        return
    if isinstance(given, Iterator | ValuesView):
        given = list(given)
    if isinstance(given, pd.Series) and isinstance(given.name, date | pd.Period) and not holds_times(given.index):
        given = given.to_frame().T  # one row of a frame
    if isinstance(given, pd.Series):
        yield from _from_series(given, argument)
    elif isinstance(given, pd.DataFrame):
        yield from _from_frame(given, argument)
    elif isinstance(given, Mapping):
        yield from _from_mapping(given, argument)
    elif isinstance(given, list | tuple) and all(isinstance(item, pd.Series | pd.DataFrame) for item in given):
        for position, item in enumerate(given):
            yield from ((position if label is None else label, series) for label, series in _labelled(item, argument))
    else:
        raise InputError(
            f"{argument} must be a series or a data frame with dates, or a mapping or list of them, not "
            f"{type(given).__name__}; give it an index, as in pd.DataFrame(values, pd.period_range(...))"
        )


def _from_mapping(given: Mapping[Any, Any], argument: str) -> Iterator[tuple[Any, pd.Series]]:
    values = list(given.values())
    if values and all(map(pd.api.types.is_scalar, values)):
        if not holds_times(pd.Index(list(given), tupleize_cols=False)):
            raise InputError(f'{argument}: each value needs its date, as in {{"orders": {{"2019-12": 101.3}}}}')
        yield None, pd.Series(values, pd.Index(list(given), dtype=object))
    elif values and all(isinstance(item, list | np.ndarray | pd.Index) and np.ndim(item) == 1 for item in values):
        if len(set(map(len, values))) > 1:
            raise InputError(f"{argument} has lists of different lengths; make each a series indexed by dates")
        yield from _from_frame(pd.DataFrame(dict(given)), argument)
    else:
        for label, item in given.items():
            found = list(_labelled(item, f"{argument}[{label!r}]"))
            if len(found) > 1:
                yield from found
            else:
                yield label, found[0][1] if found else pd.Series(dtype=float)


def _from_series(series: pd.Series, argument: str) -> Iterator[tuple[Any, pd.Series]]:
    """A stacked series holds one series for each combination of the levels that are not its dates."""
    keys = _key_levels(series.index)
    if not keys:
        yield series.name, series
        return
    for label, part in series.groupby(level=keys if len(keys) > 1 else keys[0], sort=False, dropna=False):
        if any(map(pd.isna, label if isinstance(label, tuple) else [label])):
            raise InputError(f"{argument} has rows with no series name; fill them in or drop them")
        yield label, part.droplevel(keys)


def _key_levels(index: pd.Index) -> list[int]:
    if not isinstance(index, pd.MultiIndex):
        return []
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    timed = [at for at, level in enumerate(levels) if holds_times(level)]
    if not timed:
        timed = [at for at, level in enumerate(levels) if time_part(level.name)]
    if not timed:
        return []
    keys = [at for at in range(index.nlevels) if at not in timed]
    # A level with one value, such as the country, adds nothing to the names.
    return [at for at in keys if levels[at].nunique(dropna=False) > 1]


def _from_frame(frame: pd.DataFrame, argument: str) -> Iterator[tuple[Any, pd.Series]]:
    frame = _with_dates_as_index(frame, argument)
    columns = [(label, frame.iloc[:, at]) for at, label in enumerate(frame.columns)]
    keys = [column for _, column in columns if _is_words(column)]
    named = [key for key in keys if SERIES_LABEL.fullmatch(str(key.name))]
    if named or (keys and frame.index.has_duplicates):
        keys = _telling(keys if frame.index.has_duplicates else named, frame.index)
        columns = [(label, column) for label, column in columns if not _is_words(column)]
        columns = [pair for pair in columns if VALUE_LABEL.fullmatch(str(pair[0]))][:1] or columns
        if len(columns) == len(keys) == keys[0].nunique() == 1:
            columns = [(keys[0].iloc[0], columns[0][1].rename(keys[0].iloc[0]))]
        levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
        index = pd.MultiIndex.from_arrays([*levels, *keys])
        columns = [(label, column.set_axis(index)) for label, column in columns]
    for label, column in columns:
        parts = list(_from_series(column, argument))
        if len(parts) == 1 or len(columns) == 1:
            yield from parts
        else:
            yield from (((key, label), part) for key, part in parts)


def _telling(keys: list[pd.Series], dates: pd.Index) -> list[pd.Series]:
    """Of a long frame's text columns, the one that tells the series apart by itself, or else all of them."""
    for key in sorted(keys, key=lambda key: (key.nunique(), len(str(key.iloc[0])))):
        if not pd.MultiIndex.from_arrays([dates.to_flat_index(), key]).has_duplicates:
            return [key]
    return keys


def _is_words(column: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(column) or holds_times(column):
        return False
    present = column.dropna().astype(object)
    return len(present) > 0 and bool(pd.to_numeric(present, errors="coerce").isna().all())


def _with_dates_as_index(frame: pd.DataFrame, argument: str) -> pd.DataFrame:
    if any(holds_times(frame.index.get_level_values(at)) for at in range(frame.index.nlevels)):
        return frame
    labels = [label[0] if isinstance(label, tuple) else label for label in frame.columns]
    timed = [at for at in range(len(labels)) if holds_times(frame.iloc[:, at])]
    named = [at for at, label in enumerate(labels) if DATE_LABEL.fullmatch(str(label))]
    parts = [at for at, label in enumerate(labels) if time_part(label) and len(str(label)) > 1]
    if len(timed) > 1 and len(named) != 1:
        choices = ", ".join(repr(labels[at]) for at in timed)
        raise InputError(f"{argument} has several columns of dates ({choices}); choose one with set_index")
    if len(timed) == 1:
        chosen = timed
    elif "year" in (time_part(labels[at]) for at in parts) and not timed:
        chosen = parts
    else:
        chosen = named[:1]
    if not chosen:
        return frame.T if holds_times(frame.columns) else frame
    arrays = [pd.Index(frame.iloc[:, at], name=labels[at]) for at in chosen]
    rest = [at for at in range(len(labels)) if at not in chosen + parts and not _counts_rows(labels[at], frame, at)]
    if not pd.api.types.is_numeric_dtype(frame.index) and not isinstance(frame.index, pd.MultiIndex):
        arrays += [frame.index] * frame.index.has_duplicates  # the series' names, in a long frame
    return frame.iloc[:, rest].set_axis(pd.MultiIndex.from_arrays(arrays) if len(arrays) > 1 else arrays[0])


def _counts_rows(label: Any, frame: pd.DataFrame, at: int) -> bool:
    """The old index that reset_index or read_csv leaves behind."""
    return str(label) in ("index", "level_0", "Unnamed: 0") and pd.api.types.is_integer_dtype(frame.iloc[:, at])
