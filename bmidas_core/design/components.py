"""A total and its parts, as known on one day."""

import hashlib
from dataclasses import dataclass, field, replace
from datetime import date
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats
from bmidas_core.design.calendar import MONTHS_IN, PER_YEAR, last_day, month_number
from bmidas_core.design.panel import Panel, Series, prepare_series
from bmidas_core.design.transforms import CODES

RESIDUAL = "Residual"
WEIGHTS = "(weights)"  # stands for the parts' weights among the data that a forecast rests on
_MOST_BEHIND = 2  # periods: after a shutdown the parts' vintages can be this far behind the total


class ComponentKind(StrEnum):
    LEVEL = "level"  # positive, and forecast by its growth
    CHANGE = "change"  # in stocks: of either sign, and forecast by the change in its share of the total


class Part(NamedTuple):
    """One component of a total, and the model whose forecasts of it are added up."""

    label: str
    series: str
    sign: int
    kind: ComponentKind
    model: str


@dataclass(frozen=True, eq=False)
class ComponentPanel(Panel):
    """`sources` are the predictors that the target is compiled from, with their shares in it.

    `links` names the series that tell another's value before it is out. Those that are no predictors are in `related`.
    A change in stocks has the `total`'s levels, of which it is a share.
    """

    kind: ComponentKind = ComponentKind.LEVEL
    sources: dict[str, float] = field(default_factory=dict)
    links: dict[str, tuple[str, ...]] = field(default_factory=dict)
    related: tuple[Series, ...] = ()
    total: Series | None = None

    @cached_property
    def digest(self) -> str:
        whole = Panel(self.as_of, self.target, self.predictors + self.related, self.total)
        about = (whole.digest, len(self.predictors), self.kind, self.sources, self.links)
        return hashlib.sha256(repr(about).encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class Ledger:
    """The levels of a total and its parts, periods by parts, on the periods that all of them have.

    The total is forecast as `scale` times its transformation `code`: its growth or its change. Where the parts have
    weights, `prices` says what a unit of each adds to the total in the next period.
    """

    parts: tuple[Part, ...]
    frequency: str
    code: int
    scale: float
    dates: Days
    total: Floats
    levels: Floats
    prices: Floats | None = None

    @property
    def growth_scale(self) -> float:
        return growth_scale(self.frequency, self.code, self.scale)

    @property
    def worth(self) -> Floats:
        return np.ones(self.levels.shape) if self.prices is None else self.prices

    def until(self, day: date) -> "Ledger":
        count = np.searchsorted(self.dates, np.datetime64(day), side="right")
        prices = None if self.prices is None else self.prices[:count]
        return replace(
            self, dates=self.dates[:count], total=self.total[:count], levels=self.levels[:count], prices=prices
        )

    def is_behind(self, published: pd.Index) -> bool:
        """Whether the parts have stopped, to judge by the periods of the total that are `published`."""
        last = self.dates[-1].item() if len(self.dates) else date.min
        return sum(last_day(period) > last for period in published[-_MOST_BEHIND - 1 :]) > _MOST_BEHIND

    def contributions(self) -> tuple[Days, Floats, Floats]:
        """Each period that follows a known one, the total's value there, and what each part added to it."""
        follows = np.diff(month_number(self.dates)) == MONTHS_IN[self.frequency]
        changes = np.diff(self.levels, axis=0) * self.worth[:-1] * [part.sign for part in self.parts]
        unit = worth_of_one(self.total[:-1], self.total[1:], self.code, self.scale)
        return self.dates[1:][follows], (unit * np.diff(self.total))[follows], (unit[:, None] * changes)[follows]


def growth_scale(frequency: str, code: int, scale: float) -> float:
    """The parts' growth is in the total's units if those are growth, else in annualised percent."""
    return scale if code == CODES["log-diff"] else 100.0 * PER_YEAR[frequency]


def worth_of_one(before: Floats, after: Floats, code: int, scale: float) -> Floats:
    """What one unit of level adds to the total's value, so that parts which add up in levels add up in growth too."""
    if code != CODES["log-diff"]:
        return np.full(np.shape(before), scale)
    growth = after / before - 1
    moved = np.abs(growth) > 1e-12
    return scale / before * np.where(moved, np.log1p(growth) / np.where(moved, growth, 1), 1)


def part_as_target(part: Part, own: Series, total: Series, scale: float) -> Series:
    """From untransformed series. A change in stocks is taken as a share of the previous period's total."""
    dates, levels, code = own.dates, own.values, CODES["log-diff"]
    if part.kind is ComponentKind.LEVEL:
        # There is no growth from or to nothing.
        dates, levels = dates[levels != 0], levels[levels != 0]
    else:
        previous = month_number(total.dates) + MONTHS_IN[total.frequency]
        _, at_own, at_total = np.intersect1d(month_number(dates), previous, return_indices=True)
        dates, levels, code = dates[at_own], levels[at_own] / total.values[at_total], CODES["diff"]
    return prepare_series(
        own.name, own.frequency, dates, levels, code=code, scale=scale, lag_days=own.lag_days, fill=False
    )
