"""What kind of number a series is, and so what makes it stationary."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from bmidas_core.arrays import Days, Floats
from bmidas_core.design.calendar import PER_YEAR
from bmidas_core.history.adjustment import decumulated, seasonally_adjusted
from bmidas_core.history.seasonal.form import in_long_closures, seldom_lapses
from bmidas_tasks.scaffold.guesses.patterns import (
    echoes_a_year_later,
    echoes_sharply,
    is_seasonal,
    rank_correlation,
    year_to_date_start,
)
from bmidas_tasks.scaffold.guesses.words import Says

_WANDERING = 0.85  # correlation with the value a quarter earlier
_NEVER_RETURNS = 0.75  # and with the value a year earlier, which a business cycle does not reach
_TRENDING = 0.9  # correlation with time
# Levels move by a few percent a quarter; a growth rate that happens to stay positive moves by far more of itself.
_LEVELS_MOVE = 0.08
_LEAP = 0.25
# Few rates stay above this, and few levels that are not plainly trending stay below it.
_LARGEST_RATE = 30
_INDEX_BASE = 100
# Purchasing managers' indices stay about 50, and are stationary as they are.
_LARGEST_DIFFUSION_INDEX = 65
_NEAR_BASE = 25


class Nature(Enum):
    """Each value is a predictor's transformation, and the reason that `init` gives."""

    LEVEL = ("log-diff", "a positive level or index")
    LEVEL_WITH_ZEROS = ("diff", "a level that touches zero, so not in logarithms")
    WANDERING = ("diff", "a rate that wanders")
    GROWTH = ("level", "already a growth rate")
    YEAR_ON_YEAR = ("level", "already a growth rate, on a year earlier")
    SURVEY = ("level", "a survey")
    STATIONARY = ("level", "already a growth rate or stationary")
    UNCLEAR = ("level", "too short or flat to tell")

    def __init__(self, transform: str, reason: str) -> None:
        self.transform, self.reason = transform, reason


@dataclass(frozen=True)
class Shape:
    """`year_starts` is the month from which the values are running totals, if they are."""

    nature: Nature
    seasonal: bool = False
    year_starts: int | None = None


def guess_shape(dates: Days, values: Floats, frequency: str, label: str = "") -> Shape:
    """Each pattern is taken out before the next is looked for, as the study will take it out."""
    if year_starts := year_to_date_start(dates, values, frequency):
        dates, values = decumulated(dates, values, frequency, year_starts)
    trading = ~in_long_closures(values, PER_YEAR[frequency])
    if seasonal := is_seasonal(dates[trading], values[trading], frequency):
        dates, values = seasonally_adjusted(dates, values, frequency, logs=values.min() >= 0)
    return Shape(guess_nature(values, frequency, label, seasonal), seasonal, year_starts)


def guess_transform(values: Floats, frequency: str) -> tuple[str, str]:
    """A transformation's name, and the reason for it."""
    return guess_nature(values, frequency).value


def guess_nature(values: Floats, frequency: str, label: str = "", adjusted: bool = False) -> Nature:
    """`adjusted` says that we took seasons out. That leaves an echo, and a rate on a year earlier has no seasons."""
    year = PER_YEAR[frequency]
    quarter = max(1, year // 4)
    if len(values) < quarter + 4 or not np.ptp(values[quarter:]) or not np.ptp(values[:-quarter]):
        return Nature.UNCLEAR
    closures = values.min() == 0 and seldom_lapses(values)
    if closures and guess_nature(values[values > 0], frequency, label, adjusted) is Nature.LEVEL:
        return Nature.LEVEL_WITH_ZEROS
    trends = rank_correlation(np.arange(len(values), dtype=float), values) > _TRENDING
    echoes = not adjusted and echoes_a_year_later(values, frequency)
    if named := _as_named(values, frequency, label, trends, echoes):
        return named
    wanders = rank_correlation(values[quarter:], values[:-quarter]) > _WANDERING
    if values.min() > 0 and not (Says.PERCENT.of(label) and values.max() <= _INDEX_BASE):
        move = np.median(np.abs(np.log(values[quarter:] / values[:-quarter])))
        # High inflation passes 100 too, but leaps about.
        large = values.min() > _LARGEST_RATE or (values.max() > _INDEX_BASE and (trends or move < _LEAP))
        if np.median(values) > _LARGEST_DIFFUSION_INDEX or (trends and move < _LEVELS_MOVE):
            return Nature.LEVEL
        if (wanders or trends) and (large or Says.PRICE_OR_INDEX.of(label)):
            return Nature.LEVEL
    if echoes:
        return Nature.YEAR_ON_YEAR
    if wanders and (values.min() >= 0 or rank_correlation(values[year:], values[:-year]) > _NEVER_RETURNS):
        return Nature.WANDERING
    return Nature.STATIONARY


def _as_named(values: Floats, frequency: str, label: str, trends: bool, echoes: bool) -> Nature | None:
    """The name is believed unless the values belie it, as those of an index of growth stocks would."""
    could_be_growth = values.min() <= 0 or np.median(values) < _LARGEST_RATE or "%" in label
    # Some offices write 6% growth as 106.
    near_base = abs(np.median(values) - _INDEX_BASE) < _NEAR_BASE
    around_base, base_year = near_base and not trends, Says.BASE_YEAR.of(label)
    # High inflation takes such an index far from 100, but not for good, or not without its echo.
    moving_base = Says.BASE_100.of(label) and not base_year and (near_base or not trends or echoes)
    if Says.YEAR_ON_YEAR.of(label) and (could_be_growth or moving_base):
        return Nature.YEAR_ON_YEAR
    if Says.PERIOD_BEFORE.of(label) and moving_base:
        return Nature.STATIONARY
    if Says.GROWTH.of(label) and could_be_growth:
        return Nature.YEAR_ON_YEAR if echoes else Nature.GROWTH
    if Says.SURVEY.of(label) and not trends:
        return Nature.SURVEY
    if around_base and not base_year and echoes and echoes_sharply(values, frequency):
        return Nature.YEAR_ON_YEAR
    return None
