"""Someone else's forecasts of the target's levels, made into what the study forecasts."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats
from bmidas_core.design.calendar import PER_YEAR, periods_ending
from bmidas_core.design.data_kinds import DataKind
from bmidas_core.design.panel import prepare_series
from bmidas_core.design.transforms import CODES
from bmidas_core.errors import InputError
from bmidas_core.history.data import SeriesDefaults
from bmidas_core.history.derived import extended_by_growth
from bmidas_core.history.knowledge import Knowledge
from bmidas_core.history.levels import Levels
from bmidas_core.history.revisions import SeriesInfo
from bmidas_core.history.treatment import Treatment, treatment_of

# An annual rate is four times a quarter's, and no forecaster's figures are usually three times the outcomes.
_OTHER_UNITS = 3
_FEWEST_COMPARED = 8
# Forecasts vary less than outcomes do.
_LEAP_SDS, _CHANGES_SEEN = 4, 40


class OutsideVintage(NamedTuple):
    """What a forecaster published on a day, by the periods' last days."""

    day: date
    frequency: str
    dates: Days
    values: Floats


def as_target(knowledge: Knowledge, vintage: OutsideVintage, transform: int | None = None) -> tuple[Days, Floats]:
    """The forecasts of periods that were not yet published: treated as the target is, or by another `transform`.

    If only the forecasts are taken as log differences, and the target is not, they are in percent.
    """
    study, name = knowledge.study, knowledge.study.target.series
    if vintage.frequency != knowledge.frequency:
        raise InputError(f"it is {vintage.frequency}, and the target is {knowledge.frequency}")
    rules = treatment_of(study, "", name, SeriesInfo(vintage.frequency), SeriesDefaults())
    if transform is None or transform == rules.transform != CODES["level"]:
        levels = Levels(rules, "its levels", *_with_history(knowledge, vintage, rules))
        series = levels.adjusted().prepared(fill=False)
    else:
        scale = 100.0 if transform == CODES["log-diff"] else 1.0
        series = prepare_series(
            name, vintage.frequency, vintage.dates, vintage.values, code=transform, scale=scale, fill=False
        )
    published = periods_ending(series.dates, series.frequency)
    ahead = np.isin(series.dates, vintage.dates)
    ahead[ahead] = [knowledge.release_day(period) > vintage.day for period in published[ahead]]
    return series.dates[ahead], series.values[ahead]


def _with_history(knowledge: Knowledge, vintage: OutsideVintage, rules: Treatment) -> tuple[Days, Floats]:
    """A forecast's growth needs earlier levels, which the target gives as it was known on the day.

    They are linked at a period that both have, since the base year may differ. Without one, only the day's own
    vintage of the target is sure to be what the forecaster built on.
    """
    name = knowledge.study.target.series
    known = knowledge.published(vintage.day, [name]).get(name)
    if known is None and not rules.adjusts:
        known = knowledge.levels(vintage.day, [name]).get(name)
    if known is None:
        return vintage.dates, vintage.values
    earlier = known.dates <= vintage.dates[0]
    dates, values = known.dates[earlier], known.values[earlier]
    if vintage.dates[0] in dates:
        return extended_by_growth(vintage.dates, vintage.values, dates, values)
    first = periods_ending(vintage.dates[:1], vintage.frequency)[0]
    if known.kind is not DataKind.REAL_TIME or knowledge.release_day(first) <= vintage.day or _leaps(values, vintage):
        return vintage.dates, vintage.values
    return np.append(dates, vintage.dates), np.append(values, vintage.values)


def _leaps(history: Floats, vintage: OutsideVintage) -> bool:
    """Whether the step from the target's last level to the first forecast is more like a change of base."""
    changes = np.diff(history[-_CHANGES_SEEN:])
    return len(changes) < 2 or abs(vintage.values[0] - history[-1] - changes.mean()) > _LEAP_SDS * changes.std()


def share_of_annual_rate(knowledge: Knowledge) -> float:
    """The target's growth as a multiple of the annual rate in percent: a quarter, for percent on the quarter."""
    rules = knowledge.target_levels.treatment
    return rules.scale / (100 * PER_YEAR[rules.frequency]) if rules.transform == CODES["log-diff"] else 1.0


def is_in_other_units(knowledge: Knowledge, forecasts: pd.DataFrame) -> bool:
    """Whether the last forecasts of each `target` are of another size than the outcomes. For a remark only."""
    outcomes = knowledge.target_levels.prepared(fill=False).by_period()
    periods = pd.DatetimeIndex(forecasts["target"]).to_period(outcomes.index.freq)
    last = forecasts.assign(period=periods).sort_values("made_on").groupby("period")["value"].last()
    theirs, ours = (own.abs() for own in last.align(outcomes, join="inner"))
    if len(ours) < _FEWEST_COMPARED:
        return False
    return bool(max(theirs.median(), ours.median()) > _OTHER_UNITS * min(theirs.median(), ours.median()))
