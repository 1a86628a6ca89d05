"""The arguments that `fit` and `backtest` share, as a study and its data."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bmidas_core.design.calendar import MONTHS_IN
from bmidas_core.design.regression import Note
from bmidas_core.errors import IgnoredInputWarning, InputError, suggest
from bmidas_core.history.data import SeriesDefaults, SourceHistory, StudyData
from bmidas_core.history.revisions import Revisions
from bmidas_core.inputs import settings
from bmidas_core.inputs.dataset import Dataset, unrevised_source
from bmidas_core.inputs.observed import Observed, observe, row_dates
from bmidas_core.inputs.tables import named_series
from bmidas_core.inputs.vintages import VintageFrame, take_vintages
from bmidas_core.study.series import SeriesSettings
from bmidas_core.study.settings import merged, validated_settings
from bmidas_core.study.spec import StudySpec


def read_dataset(
    y: Any,
    predictors: Any,
    *,
    transforms: Any = None,
    target_transform: Any = None,
    target_scale: Any = None,
    known_ahead: Any = None,
    lag_days: Any = None,
    target_lag_days: int = 0,
    components: Any = None,
    related: Any = None,
    series: Any = None,
    outcome: Any = None,
) -> Dataset:
    """`transforms` and `lag_days` are to `series` what a source's settings are in a study.

    Where they name no lag, vintages have a study's default, and other data none but `target_lag_days`.
    """
    notes: list[Note] = []
    target, rows, own_frames = _target(y, notes)
    predictors, frames = take_vintages(predictors, "predictors", notes)
    known_ahead, announced = take_vintages(known_ahead, "known_ahead", notes)
    columns, frames = named_series(predictors, "predictors", notes), frames + announced
    real_time = _real_time_series(frames, columns)
    ahead = _known_ahead(known_ahead, columns | dict.fromkeys(real_time, pd.Series()), notes)
    ahead |= {name: pd.Series() for frame in announced for name in frame.latest}
    # A publisher's row of codes is for one frequency throughout.
    turns = not isinstance(transforms, pd.Series | pd.DataFrame)
    given = {name: ("known_ahead" if name in ahead else "predictors", one) for name, one in (columns | ahead).items()}
    plain = [observe(name, one, place, notes, turns) for name, (place, one) in given.items() if name not in real_time]
    usable = [one for one in (*plain, *real_time.values()) if one and not _is_the_target(one, target, notes)]
    name_in_y = target.name
    while target.name in (one.name for one in usable):
        target = replace(target, name=f"{target.name} (target)")

    keys = {"components": components, "related": related, "series": series}
    keys = {key: settings.with_names_as_text(value) for key, value in keys.items() if value is not None}
    own = validated_settings(StudySpec, {"target": {"series": ""}, "series": keys.get("series", {})}).series
    derived = [name for name in own if own[name].recipe() and name not in (*given, *real_time, target.name)]
    ordinary, others = [name for name in (*columns, *real_time) if name not in ahead], [*ahead, *derived, target.name]
    codes = settings.by_series(transforms, "transforms", settings.transformation, ordinary, others)
    waits = settings.by_series(lag_days, "lag_days", settings.publication_lag, ordinary, others)
    if pd.api.types.is_scalar(lag_days) and lag_days is not None:
        waits[target.name] = settings.publication_lag(lag_days)
    if not own_frames:
        waits.setdefault(target.name, target_lag_days)
    waits = {name: 0 for name in given if name not in real_time} | waits

    code = _target_code(target.name, target_transform, codes.get(target.name), transforms)
    if target_transform is None:
        code = int(own.get(target.name, SeriesSettings()).transform or code)
    implied = {name: {"transform": codes.get(name), "lag_days": waits.get(name)} for name in derived}
    implied |= {one.name: {"known_ahead": True} for one in usable if one.name in ahead}
    about = {"series": target.name, "transform": code, "scale": _target_scale(target_scale)}
    about |= {} if outcome is None else {"outcome": outcome}
    spec = validated_settings(StudySpec, merged({"target": about, "series": implied, "sample": {"exclude": []}}, keys))

    defaults = {one.name: SeriesDefaults(codes.get(one.name), waits.get(one.name)) for one in (target, *usable)}
    sources = [unrevised_source("predictors", [one for one in usable if one.name not in real_time], defaults)]
    names = [{name: name for name in frame.latest if name != target.name} for frame in frames]
    if not own_frames:
        sources.insert(0, unrevised_source("y", [target], defaults))
    elif shared := _frames_with(own_frames[0].revisions[name_in_y], target.name, frames):
        # As in a study with one file, the days of the other series' vintages then tell when the target came out.
        names[shared[0]][target.name] = target.name
    else:
        sources.insert(0, _dated_source(own_frames[0], {target.name: name_in_y}, defaults))
    sources += [_dated_source(frame, own, defaults) for frame, own in zip(frames, names, strict=True)]
    left_out = tuple({*given, *real_time} - {one.name for one in usable})
    return Dataset(target, tuple(usable), rows, left_out, tuple(notes), spec, StudyData(tuple(sources)))


def _dated_source(
    frame: VintageFrame, names: Mapping[str, str], defaults: Mapping[str, SeriesDefaults]
) -> SourceHistory:
    series = {name: [frame.revisions[in_frame]] for name, in_frame in names.items()}
    files = {day: f"{frame.name}, vintage {day}" for day in frame.days}
    return SourceHistory(frame.name, series, defaults, files, dated=True)


def _frames_with(revisions: Revisions, name: str, frames: Sequence[VintageFrame]) -> list[int]:
    return [
        at
        for at, frame in enumerate(frames)
        if name in frame.latest and frame.revisions[name].tells_the_same(revisions)
    ]


def _real_time_series(frames: Sequence[VintageFrame], columns: Mapping[str, pd.Series]) -> dict[str, Observed]:
    found: dict[str, Observed] = {}
    for frame in frames:
        for name, latest in frame.latest.items():
            if name in found or name in columns:
                raise InputError(f"{frame.name}: the name {name!r} is taken; rename that series, or drop it")
            found[name] = latest
    return found


def _target(y: Any, notes: list[Note]) -> tuple[Observed, pd.Series, list[VintageFrame]]:
    """With its dates on the user's own index, which for vintages is their periods; and the frame of those."""
    remarks: list[Note] = []
    y, frames = take_vintages(y, "y", remarks)
    found = named_series(y, "y", notes)
    usable = [one for name, series in found.items() if (one := observe(name, series, "y", remarks))]
    usable += [one for frame in frames for one in frame.latest.values()]
    if len(usable) > 1:
        how = f"y[y['series'] == {usable[0].name!r}]" if frames else f"y[{usable[0].name!r}]"
        raise InputError(f"y must be one series, and has {len(usable)}; choose one, as in {how}")
    if not usable:
        cause = remarks[0].message.removeprefix("left out: ") if remarks else "it is empty"
        raise InputError(f"y must be a series of numbers indexed by dates or periods, but {cause}")
    (target,) = usable
    if target.frequency not in MONTHS_IN:
        raise InputError(
            f"y is {target.frequency}, but the target must be annual, quarterly or monthly; "
            'aggregate it, as with y.resample("QE").mean()'
        )
    notes += [note for note in remarks if note.series == target.name]
    frames = [frame for frame in frames if frame.latest]
    return target, target.rows if frames else row_dates(found[target.name], target), frames


def _known_ahead(given: Any, columns: Mapping[str, pd.Series], notes: list[Note]) -> dict[str, pd.Series]:
    """Named among the predictors, or given as series."""
    if isinstance(given, str | int) or (isinstance(given, tuple) and str(given) in columns):
        given = [given]
    listed = isinstance(given, list | tuple | set | pd.Index)
    if listed and not any(isinstance(item, pd.Series | pd.DataFrame) for item in given):
        for name in map(str, given):
            if name not in columns:
                raise InputError(f"known_ahead: there is no predictor {name!r}: {suggest(name, columns)}")
        return {name: columns[name] for name in map(str, given)}
    ahead = named_series(given, "known_ahead", notes)
    for name in ahead.keys() & columns.keys():
        if not ahead[name].equals(columns[name]):
            raise InputError(f"known_ahead and predictors each have a different series named {name!r}; rename one")
    return ahead


def _is_the_target(one: Observed, target: Observed, notes: list[Note]) -> bool:
    """As when the predictors are the whole frame that the target was taken from."""
    if (one.name, one.frequency) != (target.name, target.frequency):
        return False
    _, own, targets = np.intersect1d(one.dates, target.dates, return_indices=True)
    if same := bool(len(own)) and np.array_equal(one.values[own], target.values[targets]):
        notes.append(Note(IgnoredInputWarning, one.name, "left out of the predictors: it is the target"))
    return same


def _target_code(name: str, target_transform: Any, named: int | None, transforms: Any) -> int:
    is_row_of_codes = not isinstance(transforms, Mapping)
    if target_transform is not None:
        code = settings.read_as(settings.transformation, target_transform, "target_transform")
        if named not in (None, code) and not is_row_of_codes:
            raise InputError(f"transforms and target_transform give {name} different transformations; keep one")
        return code
    # A publisher's code is for the levels, and y may already be their growth.
    if named not in (None, 1) and is_row_of_codes:
        raise InputError(
            f"transforms has the code {named} for the target {name}; "
            f'set target_transform={named} to apply it, or "level" if y is transformed already'
        )
    return named or 1


def _target_scale(given: Any) -> float | None:
    if given is not None and not (isinstance(given, int | float | np.number) and 0 < given < np.inf):
        raise InputError(f"target_scale must be a positive number, such as 100 for percent, not {given!r:.60}")
    return None if given is None else float(given)
