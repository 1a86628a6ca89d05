"""Predictors on a monthly grid, for the models that extract factors."""

from dataclasses import replace

import numpy as np

from bmidas_core.arrays import Bools, Floats, Ints
from bmidas_core.design.calendar import MONTHS_IN, month_end, month_number
from bmidas_core.design.panel import Series
from bmidas_core.design.regression import Design
from bmidas_core.design.sample import SampleSpec


def by_month(series: Series, months: Ints) -> Floats:
    """Weekly and daily values averaged over each month; other series' latest value. NaN before the start
    and in a month with a NaN.

    If the series ends within a month, every month ends that many days early, so that all are whole.
    """
    last = series.dates[-1]
    early = month_end(month_number(last)) - last
    ends = np.searchsorted(series.dates, month_end(months) - early, side="right")
    values = np.where(ends > 0, series.values[ends - 1], np.nan)
    if series.frequency in MONTHS_IN:
        return values
    starts = np.searchsorted(series.dates, month_end(months - 1) - early, side="right")
    totals = np.concatenate([[0], np.nancumsum(series.values)])
    missing = np.concatenate([[0], np.cumsum(np.isnan(series.values))])
    means = (totals[ends] - totals[starts]) / np.maximum(ends - starts, 1)
    means[missing[ends] > missing[starts]] = np.nan
    return np.where(ends > starts, means, values)


def learnable_by_month(series: Series, months: Ints) -> Floats:
    """As `by_month`, with NaN for the months that hold a hidden value."""
    return by_month(replace(series, values=series.learnable), months)


def left_out(design: Design, months: Ints) -> Bools:
    """Which months lie in periods that the study leaves out of estimation."""
    return SampleSpec(exclude=design.excluded).excludes(month_end(months))
