"""A target and its predictors, as the planner asks about them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days
from bmidas_core.design.bases import LagSpec
from bmidas_core.design.calendar import MONTHS_IN, PER_YEAR, last_day, month_number
from bmidas_core.design.panel import Panel
from bmidas_core.design.regression import Note
from bmidas_core.design.transforms import CODES
from bmidas_core.errors import IgnoredInputWarning, InputError, suggest
from bmidas_core.inputs import settings
from bmidas_core.inputs.observed import Observed, observe, row_dates
from bmidas_core.inputs.tables import named_series

# Quarters that end in the same months are one calendar, whatever their labels.
_QUARTERS_BY_LAST_MONTH = ("Q-JAN", "Q-FEB", "Q-DEC")


@dataclass(frozen=True, eq=False)
class Dataset:
    """A `World` in which each value is known from `lag_days` after its date, and is never revised.

    `rows` has the target's dates on the user's own index. `left_out` names the columns that had no values to use.
    """

    target: Observed
    predictors: tuple[Observed, ...]
    rows: pd.Series
    left_out: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()

    def panel(self, series: str, as_of: date) -> Panel:
        known = self.published_by(as_of)
        return Panel(as_of, known.target.prepared(fill=False), tuple(one.prepared() for one in known.predictors))

    def outcomes(self, series: str, as_of: date) -> pd.Series:
        known = self.target.published_by(as_of).prepared(fill=False)
        return pd.Series(known.values, pd.DatetimeIndex(known.dates).to_period(self.calendar))

    def release_day(self, series: str, period: pd.Period) -> date:
        return last_day(period) + timedelta(self.lag_days(series))

    def lag_days(self, series: str) -> int:
        """At least one, so that the eve of a release has all of the period's data."""
        return max(self.target.lag_days, 1)

    def published_by(self, day: date) -> "Dataset":
        predictors = tuple(one.published_by(day) for one in self.predictors)
        return replace(self, target=self.target.published_by(day), predictors=predictors)

    def with_lags(self, lags: Any) -> "Dataset":
        names = [one.name for one in self.predictors]
        chosen = settings.by_series(lags, "lags", settings.lag_spec, names, self.left_out)
        return replace(self, predictors=tuple(replace(p, lags=chosen.get(p.name, LagSpec())) for p in self.predictors))

    @property
    def last_release(self) -> date:
        return max(one.last_release for one in (self.target, *self.predictors) if not one.known_ahead)

    @property
    def labels(self) -> str:
        """pandas' code for the target's periods as the user labels them."""
        return str(self.target.periods)

    @cached_property
    def calendar(self) -> str:
        """The code under which they are forecast, so that labels change no seed."""
        if self.target.frequency != "quarterly":
            return self.labels
        return _QUARTERS_BY_LAST_MONTH[last_day(pd.Period("2000-01", self.labels)).month % 3 - 1]

    def periods_of(self, dates: Days) -> pd.PeriodIndex:
        return pd.PeriodIndex.from_ordinals(month_number(dates), freq="M").asfreq(self.labels)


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
) -> Dataset:
    """The arguments that `fit` and `backtest` share. `target_lag_days` holds where `lag_days` names none."""
    notes: list[Note] = []
    target, rows = _target(y, notes)
    columns = named_series(predictors, "predictors", notes)
    ahead = _known_ahead(known_ahead, columns, notes)
    observed = [observe(name, series, "predictors", notes) for name, series in columns.items() if name not in ahead]
    observed += [observe(name, series, "known_ahead", notes) for name, series in ahead.items()]
    usable = [one for one in observed if one and not _is_the_target(one, target, notes)]
    while target.name in (one.name for one in usable):
        target = replace(target, name=f"{target.name} (target)")

    ordinary, others = [name for name in columns if name not in ahead], [*ahead, target.name]
    codes = settings.by_series(transforms, "transforms", settings.transformation, ordinary, others)
    waits = settings.by_series(lag_days, "lag_days", settings.publication_lag, ordinary, others)
    if pd.api.types.is_scalar(lag_days) and lag_days is not None:
        waits[target.name] = settings.publication_lag(lag_days)
    if waits.get(target.name, 0) < 0:
        raise InputError(f"lag_days: the target {target.name} cannot come out before its period ends")
    code = _target_code(target.name, target_transform, codes.get(target.name), transforms)
    target = replace(
        target,
        code=code,
        scale=_target_scale(target_scale, code, target.frequency),
        lag_days=waits.get(target.name, target_lag_days),
    )
    treated = tuple(
        replace(one, code=codes.get(one.name, 1), lag_days=waits.get(one.name, 0), known_ahead=one.name in ahead)
        for one in usable
    )
    left_out = tuple({*columns, *ahead} - {one.name for one in usable})
    return Dataset(target, treated, rows, left_out, tuple(notes))


def _target(y: Any, notes: list[Note]) -> tuple[Observed, pd.Series]:
    found = named_series(y, "y", notes)
    remarks: list[Note] = []
    usable = [one for name, series in found.items() if (one := observe(name, series, "y", remarks))]
    if len(usable) > 1:
        raise InputError(f"y must be one series, and has {len(usable)}; choose one, as in y[{usable[0].name!r}]")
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
    return target, row_dates(found[target.name], target)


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


def _target_scale(given: Any, code: int, frequency: str) -> float:
    if given is None:
        return 100.0 * PER_YEAR[frequency] if code == CODES["log-diff"] else 1.0
    if not isinstance(given, int | float | np.number) or not 0 < given < np.inf:
        raise InputError(f"target_scale must be a positive number, such as 100 for percent, not {given!r:.60}")
    return float(given)
