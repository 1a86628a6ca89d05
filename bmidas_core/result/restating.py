"""Paths of the target as levels and growth rates, built on what was published by the day."""

from datetime import date

import numpy as np
import pandas as pd

from bmidas_core.arrays import Floats
from bmidas_core.design.calendar import PER_YEAR, as_days
from bmidas_core.design.quantity_names import OF_YEARS, RATES
from bmidas_core.design.regression import Note
from bmidas_core.design.transforms import CODES, EARLIER_LEVELS, LOG_CODES, apply_transform
from bmidas_core.errors import FilledGapWarning, InputError
from bmidas_core.history.derived import Lineage
from bmidas_core.history.gaps import true_index, unbroken, unbroken_index
from bmidas_core.history.levels import Levels
from bmidas_core.history.rates import why_no_growth
from bmidas_core.history.unadjusted import with_seasons
from bmidas_core.inputs.dataset import Dataset

_YEARS_NEEDED = 2  # a year's growth reads that year and the one before


def history_of(quantity: str, data: Dataset, first: pd.Period, as_of: date = date.max) -> pd.Series:
    """The quantity in the periods before `first`, with NaN where it would rest on one that was never published."""
    known = _before(first, true_index(_lineage(data, as_of)), data)
    found = _derived(quantity, known.to_frame(), data).iloc[:, 0]
    return found[found.notna().cummax() & (found.index.end_time < first.start_time)]


def paths_of(
    quantity: str,
    paths: Floats,
    periods: pd.PeriodIndex,
    data: Dataset,
    as_of: date = date.max,
    unadjusted: bool = False,
) -> pd.DataFrame:
    """Paths x the periods, or years, in which the quantity is not yet known."""
    if quantity == "target" and not unadjusted:
        return pd.DataFrame(paths, columns=periods)
    lineage = _lineage(data, as_of)
    if quantity in RATES and (problem := why_no_growth(lineage)):
        raise InputError(f"quantity: {quantity} {problem}")
    rules, known = lineage.levels.treatment, _before(periods[0], unbroken(lineage), data)
    coming = _levels(paths / rules.scale, known.to_numpy(), rules.transform)
    levels = _continued(_before(periods[0], unbroken_index(lineage), data), coming, periods, lineage)
    if unadjusted:
        ends = as_days(levels.index.end_time)
        levels = pd.DataFrame(with_seasons(lineage, ends, levels.to_numpy().T).T, levels.index)
    found = _as_fitted(levels, lineage, data) if quantity == "target" else _derived(quantity, levels, data)
    found = _to_come(found, periods).dropna()
    if found.empty:
        year_end = periods[-1].asfreq(_years(periods)).asfreq(periods.freq)
        more = year_end.ordinal - periods[-1].ordinal if quantity in OF_YEARS else 0
        remedy = f"raise `ahead` by {more} to reach {year_end}" if more else "y lacks the earlier values that it needs"
        raise InputError(f"quantity: no period's {quantity} can be forecast; {remedy}")
    return found.T


def gap_notes(quantity: str, periods: pd.PeriodIndex, data: Dataset, as_of: date) -> list[Note]:
    """A note if some forecast of the quantity reads a period that was never published."""
    if quantity == "target":
        return []
    lineage = _lineage(data, as_of)
    known = [_before(periods[0], index(lineage), data) for index in (true_index, unbroken_index)]
    true, whole = (
        _to_come(_derived(quantity, _continued(one, np.ones((1, len(periods))), periods, lineage), data), periods)[0]
        for one in known
    )
    if not len(resting := true.index[true.isna() & whole.notna()]):
        return []
    message = (
        f"its {quantity} for {', '.join(map(str, resting))} rests on an interpolation, "
        f"since it has no value for {known[0].index[known[0].isna()][-1]}"
    )
    return [Note(FilledGapWarning, data.target.name, message)]


def _lineage(data: Dataset, as_of: date) -> Lineage:
    lineage = data.world.knowledge.lineage(data.target.name, as_of)
    assert lineage
    return lineage


def _before(first: pd.Period, levels: Levels, data: Dataset) -> pd.Series:
    known = pd.Series(levels.values, data.periods_of(levels.dates))
    return known.reindex(pd.period_range(known.index[0], first - 1))


def _to_come(found: pd.DataFrame, periods: pd.PeriodIndex) -> pd.DataFrame:
    return found[found.index.end_time >= periods[0].start_time]


def _levels(values: Floats, known: Floats, code: int) -> Floats:
    """Undo a transformation, going on from the last known levels."""
    if code == CODES["pct-diff"]:
        rates = known[-1] / known[-2] - 1 + np.cumsum(values, axis=1)
        return known[-1] * np.cumprod(1 + rates, axis=1)
    start = np.log(known[-2:]) if code in LOG_CODES else known[-2:]
    for order in reversed(range(EARLIER_LEVELS[code])):
        values = np.diff(start, order)[-1] + np.cumsum(values, axis=1)
    return np.exp(values) if code in LOG_CODES else values


def _continued(known: pd.Series, coming: Floats, periods: pd.PeriodIndex, lineage: Lineage) -> pd.DataFrame:
    """Recent and coming periods x paths. Where `year_on_year` made the target a rate, its index is continued."""
    rules = lineage.given.treatment
    per_year = PER_YEAR[rules.frequency]
    recent = known.iloc[-_YEARS_NEEDED * per_year :]
    whole = np.vstack([np.repeat(recent.to_numpy()[:, None], len(coming), axis=1), coming.T])
    for row in range(len(recent), len(whole)) if rules.year_on_year else ():
        whole[row] = whole[row - per_year] * (1 + whole[row] / 100)
    return pd.DataFrame(whole, recent.index.append(periods))


def _as_fitted(levels: pd.DataFrame, lineage: Lineage, data: Dataset) -> pd.DataFrame:
    rules = lineage.given.treatment
    if rules.year_on_year:
        levels = _derived("year-on-year", levels, data)
    # A path that leaves the transformation's domain has no value.
    with np.errstate(invalid="ignore", divide="ignore"):
        values = rules.scale * apply_transform(levels.to_numpy(), rules.transform)
    return pd.DataFrame(values, levels.index[EARLIER_LEVELS[rules.transform] :])


def _derived(quantity: str, levels: pd.DataFrame, data: Dataset) -> pd.DataFrame:
    """`levels` has a row for each of consecutive periods."""
    per_year = PER_YEAR[data.world.knowledge.frequency]
    if quantity in OF_YEARS:
        years = levels.index.asfreq(_years(levels.index))
        levels = levels.groupby(years).sum(min_count=per_year) / per_year
    if quantity not in RATES:
        return levels
    return 100 * (levels / levels.shift(per_year if quantity == "year-on-year" else 1) - 1)


def _years(periods: pd.PeriodIndex) -> str:
    """Fiscal quarters make fiscal years."""
    return "Y-" + (periods.freqstr.partition("-")[2] or "DEC")
