"""A backtest's scores, tests and comparisons: over all of its periods, without the excluded ones, and over parts."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.design.calendar import days_of, period_range
from bmidas_core.design.data_kinds import worst_kind
from bmidas_core.design.horizons import is_weekly
from bmidas_core.evaluation.outside import MAX_OUTSIDE_AGE_DAYS, comparisons, latest_outside
from bmidas_core.evaluation.tables import Row, samples

WITHOUT = "without "


class Rules(NamedTuple):
    reference: str
    excluded: Sequence[str]
    periods: Sequence[str]
    max_outside_age_days: int = MAX_OUTSIDE_AGE_DAYS


class Evaluation(NamedTuple):
    scores: pd.DataFrame
    tests: pd.DataFrame
    comparisons: pd.DataFrame


def evaluate(forecasts: pd.DataFrame, outside: pd.DataFrame | None, rules: Rules) -> Evaluation:
    """`forecasts` are as `tables` describes, with `as_of`, `data_kind`, and a `component` that is empty for the total.

    `outside` has `benchmark, target, made_on, value`, with each target as a day of its period.
    """
    theirs = _paired(forecasts, outside, rules.max_outside_age_days)
    scores, tests, compared = list[Row](), list[Row](), list[Row]()
    for period in _periods(forecasts["target"], rules):
        rows = forecasts[in_period(forecasts["target"], period)]
        for sample in samples(rows[rows["component"].isna()]):
            first, last = {"period": period}, {"data_kind": worst_kind(sample.rows["data_kind"])}
            # A confidence set for every week of every sub-period would take longer than all else together.
            confidence_set = period == "all" or not is_weekly(sample.horizon)
            scores += [first | row | last for row in sample.scores(rules.reference, confidence_set)]
            tests += [first | row | last for row in sample.tests(rules.reference)]
            if theirs is not None:
                compared += [first | row | last for row in comparisons(sample, theirs)]
        for component, own in rows.groupby("component", sort=False):
            for sample in samples(own):
                about = {"period": period, "component": component, "data_kind": worst_kind(sample.rows["data_kind"])}
                scores += [about | row for row in sample.scores(rules.reference, confidence_set=False)]
    return Evaluation(*map(pd.DataFrame, (scores, tests, compared)))


def in_period(targets: pd.Series, period: str) -> np.ndarray:
    """Which targets a `period` of the score tables takes in: all, a range, or all without some ranges."""
    if period == "all":
        return np.ones(len(targets), bool)
    inside = ending_within(targets, [period_range(text) for text in period.removeprefix(WITHOUT).split(", ")])
    return ~inside if period.startswith(WITHOUT) else inside


def ending_within(targets: pd.Series, ranges: Sequence[tuple[date, date]]) -> np.ndarray:
    inside = [one for one in targets.unique() if any(first <= days_of(one)[1] <= last for first, last in ranges)]
    return targets.isin(inside).to_numpy()


def _periods(targets: pd.Series, rules: Rules) -> list[str]:
    without = f"{WITHOUT}{', '.join(rules.excluded)}"
    has_excluded = bool(rules.excluded) and not in_period(targets, without).all()
    return list(dict.fromkeys(["all", *[without] * has_excluded, *rules.periods]))


def _paired(forecasts: pd.DataFrame, outside: pd.DataFrame | None, max_age_days: int) -> pd.DataFrame | None:
    if outside is None or outside.empty or forecasts.empty:
        return None
    spans = {one: days_of(one) for one in forecasts["target"].unique()}
    days = outside["target"].dt.date
    labels = {day: one for day in set(days) for one, (first, last) in spans.items() if first <= day <= last}
    labelled = outside.assign(target=days.map(labels).astype(forecasts["target"].dtype)).dropna(subset="target")
    return latest_outside(forecasts, labelled, max_age_days)
