"""How a model names other forecasts, and what it may ask about the data."""

from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple, Protocol

import pandas as pd

from bmidas_core.design.panel import Panel


class Forecast(NamedTuple):
    """What one model says of one series' period, knowing what was published by the end of `as_of`."""

    series: str
    period: pd.Period
    as_of: date
    model: str


class World(Protocol):
    """The data, by the series that is forecast and the day."""

    def panel(self, series: str, as_of: date) -> Panel:
        """The series and its predictors as known that day."""

    def outcomes(self, series: str, as_of: date) -> pd.Series:
        """The series as it is scored, by period, so far as it was published that day."""

    def release_day(self, series: str, period: pd.Period) -> date:
        """When a period first came out. Asked only of periods that are already out."""

    def lag_days(self, series: str) -> int:
        """The usual wait from a period's end to its release."""


@dataclass(frozen=True)
class Needs:
    """The forecasts that a forecast is built from, and the `facts` that it reads besides.

    Facts are numbers, text, dates and periods in tuples, and are part of the forecast's key. Unless they are
    `optional`, the forecast fails when one that it needs of its own day does. With an `error`, the model could not
    say what it needs, and the forecast fails. `reads` names data besides its members' whose label it must bear.
    """

    forecasts: tuple[Forecast, ...]
    facts: Any = None
    optional: bool = False
    error: str | None = None
    reads: tuple[str, ...] = ()
