"""From pandas series to a forecast, with no pipeline."""

import warnings
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from bmidas_core.design.align import SampleSpec, build_design
from bmidas_core.design.bases import LagSpec
from bmidas_core.design.calendar import MONTHS_IN, as_days, infer_frequency, parse_period, period_end, period_of
from bmidas_core.design.panel import Panel, Series, prepare_series
from bmidas_core.design.transforms import transform_code
from bmidas_core.errors import InputError, suggest
from bmidas_core.models import make_model
from bmidas_core.result import BMIDASResult

_MOST_TARGETS = 36


class BMIDAS:
    """A Bayesian MIDAS regression, or any other model by name.

    `lags` is one LagSpec or a mapping from series to theirs. Further keywords are the model's options,
    such as `tuning="sa"`. Without `sweeps`, sampling goes on until the forecast is precise.
    """

    def __init__(
        self,
        model: str = "agl-ss",
        *,
        lags: LagSpec | Mapping[str, LagSpec] | None = None,
        sweeps: int | None = None,
        seed: int = 0,
        **options: Any,
    ) -> None:
        self.name, self.model = model, make_model(model, options, sweeps=sweeps)
        self.lags, self.seed = lags or LagSpec(), seed

    def fit(
        self,
        y: pd.Series,
        predictors: Mapping[str, pd.Series] | pd.DataFrame,
        *,
        transforms: Mapping[str, int | str] | None = None,
        as_of: date | str | None = None,
        ahead: int = 0,
        sample: SampleSpec | None = None,
    ) -> BMIDASResult:
        """Forecast from the period after `y` ends to `ahead` periods after the as-of date's.

        `y` is quarterly or monthly and already stationary. Predictors may have any frequency and end
        anywhere; `transforms` makes levels stationary. Values dated after `as_of`, by default the last
        date in the data, are not used.
        """
        codes = {name: transform_code(transform) for name, transform in (transforms or {}).items()}
        if not isinstance(predictors, Mapping | pd.DataFrame):
            raise InputError("predictors must be a data frame or a mapping from names to series")
        names = [str(name) for name in predictors]
        own_lags = self.lags if isinstance(self.lags, Mapping) else dict.fromkeys(names, self.lags)
        for name in (*codes, *own_lags):
            if name not in names:
                raise InputError(f"there is no predictor {name!r}: {suggest(name, names)}")
        target_name = str(getattr(y, "name", None) or "y")
        if len({target_name, *names}) <= len(names):
            raise InputError(f"the predictors and the target ({target_name}) need distinct names")

        last = date.max if as_of is None else pd.Timestamp(as_of).date()
        history = _series(target_name, y, last, fill=False)
        if history.frequency not in MONTHS_IN or not len(history.dates):
            raise InputError("the target must be quarterly or monthly, with values up to the as-of date")
        series = tuple(
            _series(str(name), values, last, code=codes.get(str(name), 1), lags=own_lags.get(str(name)))
            for name, values in predictors.items()
        )
        day = max(s.dates[-1] for s in (history, *series) if len(s.dates)).item() if as_of is None else last
        first = period_of(history.dates[-1], history.frequency) + 1
        targets = pd.period_range(first, max(first, period_of(day, history.frequency)) + ahead)
        if not 0 < len(targets) <= _MOST_TARGETS:
            raise InputError(f"{len(targets)} periods to forecast from {first}, as of {day}; set as_of or ahead")

        designs = [build_design(Panel(day, history, series), target, sample) for target in targets]
        fits = [self.model.fit(design, self.seed) for design in designs]
        notes = [note for design, fit in zip(designs, fits, strict=True) for note in design.notes + fit.notes]
        for note in {(note.category, note.series): note for note in notes}.values():
            warnings.warn(f"{note.series or self.name}: {note.message}", note.category, stacklevel=2)
        return BMIDASResult(self.name, day, tuple(designs), tuple(fits))


def _series(name: str, values: pd.Series, last: date, **options: Any) -> Series:
    try:
        index = values.index
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp(how="end")
        elif index.inferred_type == "string":
            index = [parse_period(text).end_time if "Q" in text else pd.Timestamp(text) for text in index]
        elif index.dtype.kind in "iuf":
            raise TypeError("its index holds numbers")
        dates, levels = as_days(pd.DatetimeIndex(index).tz_localize(None)), values.to_numpy(float, na_value=np.nan)
        dates, levels = dates[~np.isnan(levels)], levels[~np.isnan(levels)]
        if np.isnat(dates).any():
            raise ValueError("a value has no date")
        frequency = infer_frequency(dates)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"series {name} must be numbers indexed by dates or periods: {error}") from None
    order = np.argsort(dates, kind="stable")
    dates, levels = period_end(dates[order], frequency), levels[order]
    for wrong, cause in (
        (np.append(False, dates[1:] == dates[:-1]), "duplicate date"),
        (np.isinf(levels), "infinite value"),
    ):
        if wrong.any():
            raise InputError(f"series {name}, {dates[wrong.argmax()]}: {cause}")
    known = dates <= np.datetime64(last)
    return prepare_series(name, frequency, dates[known], levels[known], **options)
