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
from bmidas_core.history.gaps import true_index, unbroken_index
from bmidas_core.history.levels import Levels
from bmidas_core.history.rates import doubts_of_growth, why_no_growth
from bmidas_core.history.totals import shares_of
from bmidas_core.history.treatment import Treatment
from bmidas_core.history.unadjusted import with_seasons
from bmidas_core.inputs.dataset import Dataset
from bmidas_core.rounding import without_rounding

_YEARS_NEEDED = 3  # a year's growth reads the one before, and a change in a yearly rate's change one more
_NUDGE = 0.01  # of the largest level: far beyond rounding


def history_of(quantity: str, data: Dataset, first: pd.Period, as_of: date = date.max) -> pd.Series:
    """The quantity in the periods before `first`, with NaN where it would rest on one that was never published."""
    lineage = _lineage(data, as_of)
    found = _derived(quantity, _before(first, true_index(lineage), data).to_frame(), lineage.given.treatment).iloc[:, 0]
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
    if quantity in RATES and (problem := why_no_growth(lineage, data.labels)):
        raise InputError(f"quantity: {quantity} {problem}")
    rules = lineage.given.treatment
    levels = _continued(_recent(periods[0], lineage, data), paths, periods, rules)
    if unadjusted:
        ends = as_days(levels.index.end_time)
        levels = pd.DataFrame(with_seasons(lineage, ends, levels.to_numpy().T).T, levels.index)
    found = _as_fitted(levels, rules) if quantity == "target" else _derived(quantity, levels, rules)
    found = _to_come(found, periods).dropna()
    if found.empty:
        year_end = periods[-1].asfreq(_years(periods)).asfreq(periods.freq)
        more = year_end.ordinal - periods[-1].ordinal if quantity in OF_YEARS else 0
        remedy = f"raise `ahead` by {more} to reach {year_end}" if more else "y lacks the earlier values that it needs"
        raise InputError(f"quantity: no period's {quantity} can be forecast; {remedy}")
    return found.T


def notes_on(quantity: str, means: Floats, periods: pd.PeriodIndex, data: Dataset, as_of: date) -> list[Note]:
    """What may spoil the quantity that is made from these forecasts of the target."""
    if quantity == "target":
        return []
    lineage = _lineage(data, as_of)
    doubts = doubts_of_growth(lineage) if quantity in RATES else []
    return doubts + _gap_notes(quantity, means, periods, lineage, data)


def _gap_notes(quantity: str, means: Floats, periods: pd.PeriodIndex, lineage: Lineage, data: Dataset) -> list[Note]:
    """A figure rests on an invented level if it moves when that level does."""
    rules, known = lineage.given.treatment, _recent(periods[0], lineage, data)
    invented = known.index.difference(data.periods_of(true_index(lineage).dates))

    def figures(index: pd.Series) -> pd.Series:
        return _to_come(_derived(quantity, _continued(index, means[None], periods, rules), rules), periods)[0].dropna()

    if invented.empty or (usual := figures(known)).empty:
        return []
    sizes = np.append(usual, 100.0) if quantity in RATES or rules.year_on_year else usual.to_numpy()
    nudged = (figures(_nudged(known, gap, lineage)) for gap in invented)
    moved = np.array([without_rounding(one.sub(usual).to_numpy(), sizes) != 0 for one in nudged])
    if not moved.any():
        return []
    resting, gaps = (", ".join(map(str, own)) for own in (usual.index[moved.any(axis=0)], invented[moved.any(axis=1)]))
    message = f"its {quantity} for {resting} rests on an interpolation, since it has no value of its own for {gaps}"
    return [Note(FilledGapWarning, data.target.name, message)]


def _nudged(known: pd.Series, gap: pd.Period, lineage: Lineage) -> pd.Series:
    """A share of a published total grows at the cost of the other shares."""
    ends, nudge = as_days(known.index.end_time), (known.index == gap).astype(float)
    if (shares := shares_of(lineage.given)) and len(sharing := shares.with_the_same_total(ends[nudge.argmax()])):
        nudge -= np.isin(ends, sharing) / len(sharing)
    return known + _NUDGE * known.abs().max() * nudge


def _lineage(data: Dataset, as_of: date) -> Lineage:
    lineage = data.world.knowledge.lineage(data.target.name, as_of)
    assert lineage
    return lineage


def _before(first: pd.Period, levels: Levels, data: Dataset) -> pd.Series:
    known = pd.Series(levels.values, data.periods_of(levels.dates))
    return known.reindex(pd.period_range(known.index[0], first - 1))


def _recent(first: pd.Period, lineage: Lineage, data: Dataset) -> pd.Series:
    """The index that the forecasts build on."""
    count = _YEARS_NEEDED * PER_YEAR[lineage.given.treatment.frequency]
    return _before(first, unbroken_index(lineage), data).iloc[-count:]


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


def _continued(recent: pd.Series, paths: Floats, periods: pd.PeriodIndex, rules: Treatment) -> pd.DataFrame:
    """Recent and coming periods x paths. Where `year_on_year` made the target a rate, its index is continued."""
    per_year, known = PER_YEAR[rules.frequency], _derived("level", recent.to_frame(), rules)
    coming = _levels(paths / rules.scale, known.to_numpy()[:, 0], rules.transform)
    whole = np.vstack([np.repeat(recent.to_numpy()[:, None], len(coming), axis=1), coming.T])
    for row in range(len(recent), len(whole)) if rules.year_on_year else ():
        whole[row] = whole[row - per_year] * (1 + whole[row] / 100)
    return pd.DataFrame(whole, recent.index.append(periods))


def _as_fitted(index: pd.DataFrame, rules: Treatment) -> pd.DataFrame:
    levels = _derived("level", index, rules)
    # A path that leaves the transformation's domain has no value.
    with np.errstate(invalid="ignore", divide="ignore"):
        values = rules.scale * apply_transform(levels.to_numpy(), rules.transform)
    return pd.DataFrame(values, levels.index[EARLIER_LEVELS[rules.transform] :])


def _derived(quantity: str, levels: pd.DataFrame, rules: Treatment) -> pd.DataFrame:
    """`levels` is the index, with a row for each of consecutive periods."""
    per_year = PER_YEAR[rules.frequency]
    if rules.year_on_year and quantity not in ("index", *RATES):
        levels = _derived("year-on-year", levels, rules)
    if quantity in OF_YEARS:
        years = levels.index.asfreq(_years(levels.index))
        levels = levels.groupby(years).sum(min_count=per_year) / per_year
    if quantity not in RATES:
        return levels
    return 100 * (levels / levels.shift(per_year if quantity == "year-on-year" else 1) - 1)


def _years(periods: pd.PeriodIndex) -> str:
    """Fiscal quarters make fiscal years."""
    return "Y-" + (periods.freqstr.partition("-")[2] or "DEC")
