"""Where the training sample should begin: more years, or the predictors that only a later start has."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import sqrt

import pandas as pd

from bmidas_core.design.calendar import PER_YEAR
from bmidas_core.design.sample import MIN_ROWS

# Older data describes another economy, so no predictor is given up for it.
_USEFUL_YEARS = 30
# A start that leaves fewer is taken only if no predictor is older.
_FEWEST_YEARS = 8


@dataclass(frozen=True)
class Start:
    """`late` gives, for the predictors that start too late for most models, the start that they need."""

    period: pd.Period
    late: dict[str, pd.Period]


def guess_start(usable_from: Mapping[str, pd.Period], target: pd.PeriodIndex, frequency: str) -> Start:
    """The start with the most predictors times the root of the periods, which is how precision grows.

    Only dates count: to choose by fit would be to choose on the backtest's outcomes.
    """
    per_year = PER_YEAR[frequency]
    starts = sorted({max(period, target[0]) for period in usable_from.values()})

    def periods(start: pd.Period) -> int:
        return int((target >= start).sum())

    def worth(start: pd.Period) -> float:
        predictors = sum(period <= start for period in usable_from.values())
        return predictors * sqrt(min(periods(start), _USEFUL_YEARS * per_year))

    long_enough = [start for start in starts if periods(start) >= max(_FEWEST_YEARS * per_year, 2 * MIN_ROWS)]
    best = max(long_enough or starts[:1], key=worth)
    return Start(best, {name: period for name, period in usable_from.items() if period > best})
