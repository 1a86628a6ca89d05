"""Arguments that are numbers, or that give each series a setting of its own."""

import dataclasses
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import timedelta
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from bmidas_core.design.bases import LagSpec
from bmidas_core.design.horizons import Horizon, parse_horizons
from bmidas_core.design.sample import SampleSpec
from bmidas_core.design.transforms import transform_code
from bmidas_core.errors import InputError, suggest

Setting = TypeVar("Setting")

MAX_LAG_DAYS = 730
_EARLIEST_LAG_DAYS = -366


def whole_number(given: Any, argument: str, least: int, most: float = np.inf) -> int:
    if isinstance(given, Real) and not isinstance(given, bool) and least <= given <= most and given % 1 == 0:  # type: ignore[operator]
        return int(given)  # type: ignore[call-overload]
    bounds = f"from {least} to {most}" if most < np.inf else f"of {least} or more"
    raise InputError(f"{argument} must be a whole number {bounds}, not {given!r:.60}")


def by_series(
    given: Any, argument: str, read: Callable[[Any], Setting], names: Collection[str], others: Collection[str] = ()
) -> dict[str, Setting]:
    """One setting for all `names`, a list in their order, or settings by name, which may be of `others` too."""
    if isinstance(given, pd.DataFrame) and 1 in given.shape:
        given = given.iloc[0] if len(given) == 1 else given.iloc[:, 0]
    if isinstance(given, pd.Series):
        row = {str(name): value for name, value in given.items()}
        # A publisher's row of codes also covers the series that were not chosen.
        given = {name: row[name] for name in row if name in names or name in others} if row.keys() >= {*names} else row
    elif isinstance(given, list | tuple | np.ndarray) and np.shape(np.array(given, dtype=object)) != ():
        if len(given) != len(names):
            raise InputError(f"{argument} has {len(given)} entries for {len(names)} predictors; give them by name")
        given = dict(zip(names, given, strict=True))
    elif not isinstance(given, Mapping):
        return {} if given is None else dict.fromkeys(names, read_as(read, given, argument))
    found = {}
    for label, value in given.items():
        if str(label) not in names and str(label) not in others:
            raise InputError(f"{argument}: there is no predictor {label!r}: {suggest(str(label), [*names, *others])}")
        if not (pd.api.types.is_scalar(value) and pd.isna(value)):
            found[str(label)] = read_as(read, value, f"{argument}[{label!r}]")
    return found


def with_names_as_text(given: Any) -> Any:
    """Series go by their labels as text, also as the keys of a study's tables."""
    if not isinstance(given, Mapping):
        return vars(given) if isinstance(given, LagSpec) else given
    return {str(key): with_names_as_text(value) for key, value in given.items()}


def read_as(read: Callable[[Any], Setting], given: Any, argument: str) -> Setting:
    try:
        return read(given)
    except InputError as error:
        raise InputError(f"{argument}: {error}") from None


def transformation(given: Any) -> int:
    if isinstance(given, str):
        text = re.sub(r"[ _]", "-", given.strip().lower())
        return transform_code(int(text[0]) if re.fullmatch(r"\d(\.0*)?", text) else text)
    if isinstance(given, Real) and not isinstance(given, bool):
        return transform_code(given)  # type: ignore[arg-type]
    return transform_code(f"{given!s:.40}")


def publication_lag(given: Any) -> int:
    if isinstance(given, timedelta | np.timedelta64):
        given = pd.Timedelta(given) / pd.Timedelta(days=1)
    return whole_number(given, "the days from a value's date to its release", _EARLIEST_LAG_DAYS, MAX_LAG_DAYS)


def lag_spec(given: Any) -> LagSpec:
    if isinstance(given, LagSpec):
        return given
    if isinstance(given, str):
        return LagSpec(basis=given)  # type: ignore[arg-type]
    if isinstance(given, Mapping):
        return _from_fields(LagSpec, given)
    return LagSpec(months=whole_number(given, "a number of months (or give a LagSpec)", 1, 60))


def horizons(given: Any) -> list[Horizon]:
    listed = given.split(",") if isinstance(given, str) else given if isinstance(given, Iterable) else [given]
    if not (chosen := read_as(parse_horizons, listed, "horizons")):
        raise InputError('horizons is empty; give at least one, such as 0, "1/3" or "2m"')
    return chosen


def sample_spec(given: Any, ar_lags: int | None = None) -> SampleSpec:
    if isinstance(given, Mapping):
        given = read_as(lambda fields: _from_fields(SampleSpec, fields), given, "sample")
    if not isinstance(given, SampleSpec | None):
        raise InputError(f'sample must be a SampleSpec, such as SampleSpec(start="1990Q1"), not {given!r:.60}')
    sample = given or SampleSpec()
    if ar_lags is not None and sample.ar_lags not in (1, ar_lags):
        raise InputError(f"ar_lags is {ar_lags} in the model and {sample.ar_lags} in sample; set it in one place")
    return sample if ar_lags is None else dataclasses.replace(sample, ar_lags=ar_lags)


def _from_fields(kind: Any, fields: Mapping[Any, Any]) -> Any:
    known = [field.name for field in dataclasses.fields(kind)]
    for key in fields:
        if key not in known:
            raise InputError(f"{kind.__name__} has no field {key!r}: {suggest(str(key), known)}")
    return kind(**fields)


def options_by_model(given: Any) -> dict[str, dict[str, Any]]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(options, Mapping) for options in given.values()):
        raise InputError(f'model_options must be like {{"robust": {{"clip": 0}}}}, not {given!r:.60}')
    return {str(name): dict(options) for name, options in given.items()}
