"""An aligned regression: the training rows, then one row to forecast."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats, Ints
from bmidas_core.design.calendar import MONTHS_IN, last_month, month_number
from bmidas_core.design.panel import Series


class Note(NamedTuple):
    """A named warning as a value, so that a worker can return it and the store can keep it."""

    category: type[Warning]
    series: str
    message: str


@dataclass(frozen=True, eq=False)
class Predictor:
    """One series lined up against the target.

    `lags` has one row per training period plus the forecast's, newest lag first. `series` ends at the
    forecast row's newest lag, and `positions` says where in it each row's newest lag is.
    `months_short` is how many months before the target's end that lag's month is.
    """

    series: Series
    positions: Ints
    lags: Floats
    basis: Floats
    months_short: int

    @property
    def name(self) -> str:
        return self.series.name

    @cached_property
    def columns(self) -> Floats:
        return self.lags @ self.basis.T


@dataclass(frozen=True, eq=False)
class Design:
    """y = intercept + rho * ar + Z theta + error, for the periods ending on `dates`.

    `ar` and `Z` have one row more than `y`: the last is the forecast's. The AR term is the target
    `steps` periods earlier, and `history` is the target as known, left-out periods included.
    Nothing here is scaled: models standardise on the training rows.
    """

    target: pd.Period
    steps: int
    dates: Days
    y: Floats
    ar: Floats
    predictors: tuple[Predictor, ...]
    history: Series
    first_releases: Floats | None = None
    notes: tuple[Note, ...] = ()
    excluded: tuple[tuple[date, date], ...] = ()

    @cached_property
    def Z(self) -> Floats:
        return np.hstack([np.empty((len(self.ar), 0)), *(p.columns for p in self.predictors)])

    @property
    def unpenalised(self) -> Floats:
        """The columns that no model shrinks or selects, the AR term first. The intercept is not among them."""
        return self.ar[:, None]

    @cached_property
    def group_sizes(self) -> Ints:
        return np.array([len(p.basis) for p in self.predictors], dtype=np.int64)

    @property
    def clock(self) -> Ints:
        """Each row's period, the forecast's included, counted from the first."""
        months = np.append(month_number(self.dates), last_month(self.target))
        return (months - months[0]) // MONTHS_IN[self.history.frequency]

    @property
    def quarters_per_period(self) -> float:
        return MONTHS_IN[self.history.frequency] / 3

    @cached_property
    def slices(self) -> list[slice]:
        """The columns of Z that belong to each predictor."""
        ends = np.cumsum(self.group_sizes).tolist()
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]
