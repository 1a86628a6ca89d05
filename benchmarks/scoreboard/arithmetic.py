"""What an economist would work out by hand, where part of the answer is already published."""

from datetime import date

import numpy as np
import pandas as pd

from bmidas_core.history.knowledge import Knowledge


def _by_month(knowledge: Knowledge, name: str, day: date) -> pd.Series:
    known = knowledge.published(day, [name])[name]
    return pd.Series(known.values).groupby(pd.DatetimeIndex(known.dates).to_period("M")).mean()


def mean_of_months(
    index: str, growth: float, scale: float, knowledge: Knowledge, quarter: pd.Period, day: date
) -> float:
    """A monthly index goes on at this `growth`, and is averaged by quarter."""
    known = _by_month(knowledge, index, day)
    missing = pd.period_range(known.index[-1] + 1, quarter.asfreq("M"))
    filled = pd.concat([known, known.iloc[-1] * pd.Series(1 + growth, missing).cumprod()])
    quarters = filled.groupby(filled.index.asfreq("Q")).mean()
    return scale * np.log(quarters[quarter] / quarters[quarter - 1])


def price_change(pump_price: str, knowledge: Knowledge, month: pd.Period, day: date) -> float:
    """Percent: least squares on month dummies and the change in the month's mean pump price."""
    prices, fuel = (
        100 * np.log(_by_month(knowledge, name, day)).diff() for name in (knowledge.study.target.series, pump_price)
    )
    X = pd.get_dummies(fuel.index.month, dtype=float).set_axis(fuel.index).assign(fuel=fuel).dropna()
    rows = X.index.intersection(prices.dropna().index)
    return X.loc[month] @ np.linalg.lstsq(X.loc[rows], prices[rows])[0]


def annual_inflation(pump_price: str, knowledge: Knowledge, month: pd.Period, day: date) -> float:
    index = _by_month(knowledge, knowledge.study.target.series, day)
    level = index[month - 1] * np.exp(price_change(pump_price, knowledge, month, day) / 100)
    return 100 * (level / index[month - 12] - 1)
