"""Made-up series on a calendar of forty years, for the tests of `accounts`."""

from datetime import date

import pandas as pd
from scipy import signal

from bmidas_core.design.calendar import as_days
from bmidas_core.design.panel import prepare_series

MONTHS = pd.date_range("1980-01-01", "2019-12-31", freq="ME")
QUARTER, DAY = pd.Period("2019Q4"), date(2020, 1, 10)
FREQUENCIES = {"ME": "monthly", "QE": "quarterly", "YE": "annual", "W": "weekly", "B": "business-daily", "D": "daily"}


def autoregression(rng, count, persistence, sd=1.0):
    return signal.lfilter([1], [1, -persistence], rng.normal(0, sd, count))


def series_of(name, values, code=1, scale=1.0, **more):
    frequency = FREQUENCIES[pd.infer_freq(values.index[-8:]).split("-")[0]]
    return prepare_series(name, frequency, as_days(values.index), values.to_numpy(), code=code, scale=scale, **more)
