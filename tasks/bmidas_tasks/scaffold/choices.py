"""How a first study treats each series, and why."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from statistics import median_high
from typing import Any

import numpy as np

from bmidas_core.design.bases import LagSpec
from bmidas_core.design.calendar import MONTHS_IN, end_of_month
from bmidas_core.design.panel import Series, prepare_series
from bmidas_core.design.transforms import CODES, LOG_CODES, NAMES
from bmidas_core.history.adjustment import decumulated, last_before_a_hole, seasonally_adjusted
from bmidas_tasks.scaffold.files import Found
from bmidas_tasks.scaffold.guesses.copies import copies_of
from bmidas_tasks.scaffold.guesses.lags import Edge, Speed, guess_lags
from bmidas_tasks.scaffold.guesses.transforms import Nature, Shape, guess_shape
from bmidas_tasks.scaffold.guesses.words import Says

# The lag is measured on this many of the latest releases, where the vintages show at least a year of quarters.
_RELEASES_MEASURED, _FEWEST_RELEASES = 12, 4
_LONGEST_LAG_DAYS = 730
# A predictor that ends this long before the target does cannot help with the periods after it.
_STOPPED_DAYS = 215
# Calendar effects, such as a dummy or a count of working days, take few values.
_MOST_CALENDAR_VALUES = 12


@dataclass
class Choice:
    """`settings` are the series' keys other than its transformation and lag; `reasons` explain them all."""

    found: Found
    nature: Nature
    transform: str
    reasons: list[str]
    settings: dict[str, Any] = field(default_factory=dict)
    lag_days: int = 0

    @property
    def used(self) -> bool:
        return bool(self.settings.get("use", True))

    def leave_out(self, reason: str) -> None:
        self.settings["use"] = False
        self.reasons.append(f"left out: {reason}")

    def by_period(self) -> Found:
        """With each period's own flow in place of a running total."""
        found = self.found
        if not self.settings.get("year_to_date"):
            return found
        starts = self.settings.get("year_starts", 1)
        dates, values = decumulated(found.dates, found.values, found.info.frequency, starts)
        return replace(found, dates=dates, values=values)

    def prepared(self, lags: LagSpec | None = None, fill: bool = True) -> Series:
        """The series as the study will have it."""
        found = self.by_period()
        dates, values, frequency = found.dates, found.values, found.info.frequency
        if self.settings.get("seasonal"):
            dates, values = seasonally_adjusted(dates, values, frequency, CODES[self.transform] in LOG_CODES)
        return prepare_series(
            self.found.name,
            frequency,
            dates,
            values,
            code=CODES[self.transform],
            lag_days=self.lag_days,
            lags=lags,
            fill=fill,
            known_ahead=self.settings.get("known_ahead", False),
        )


def choose(series: Mapping[str, Found], target: str, today: date) -> dict[str, Choice]:
    """The target first, then the predictors."""
    choices = {target: _for_target(series[target])}
    for name, found in series.items():
        if name != target:
            choices[name] = _for_predictor(found, choices[target], found.known_on or today)
    predictors = {name: choice.by_period() for name, choice in choices.items() if choice.used and name != target}
    seasonal = {name for name, choice in choices.items() if choice.settings.get("seasonal")}
    for name, reason in copies_of(choices[target].by_period(), predictors, seasonal).items():
        choices[name].leave_out(reason)
    _set_lags(choices, today)
    return choices


def _as_it_is(found: Found) -> Choice:
    if found.info.transform:
        nature = guess_shape(found.dates, found.values, found.info.frequency).nature
        return Choice(found, nature, NAMES[found.info.transform], ["the file's code"])
    shape = guess_shape(found.dates, found.values, found.info.frequency, _label(found))
    choice = Choice(found, shape.nature, shape.nature.transform, [shape.nature.reason])
    _take_out_patterns(choice, shape)
    return choice


def _take_out_patterns(choice: Choice, shape: Shape) -> None:
    if shape.year_starts:
        choice.settings["year_to_date"] = True
        if shape.year_starts != 1:
            choice.settings["year_starts"] = shape.year_starts
        choice.reasons.append("cumulated within the year")
    if shape.seasonal:
        choice.settings["seasonal"] = True
        choice.reasons.append("seasonal")


def _for_target(found: Found) -> Choice:
    choice = _as_it_is(found)
    if choice.nature is Nature.WANDERING and not found.info.transform:
        # It may be a growth rate that nothing gave away, and as a level it is at worst a persistent target.
        choice.transform, choice.reasons[0] = "level", "a rate, forecast as it is"
    return choice


def _for_predictor(found: Found, target: Choice, saved_by: date) -> Choice:
    frequency, own = found.info.frequency, target.found.info.frequency
    if found.last > end_of_month(saved_by, MONTHS_IN.get(frequency, 0)):
        return _for_future_values(found)
    choice = _as_it_is(found)
    if not np.ptp(found.values):
        choice.leave_out("it is constant")
    elif frequency == "annual" and own != "annual":
        choice.leave_out(f"a year's figure says nothing new about a {own} target")
    elif (target.found.last - found.last).days > _STOPPED_DAYS + 31 * MONTHS_IN.get(frequency, 0):
        choice.leave_out(f"it ends on {found.last}, long before the target")
    return choice


def _for_future_values(found: Found) -> Choice:
    choice = Choice(found, Nature.STATIONARY, "level", [f"runs ahead to {found.last}"])
    if before := last_before_a_hole(found.dates, found.info.frequency):
        choice.leave_out(f"it has a gap after {before}")
    elif 1 < len(np.unique(found.values)) <= _MOST_CALENDAR_VALUES:
        choice.settings["known_ahead"] = True
        choice.reasons.append("a calendar effect, known ahead")
    else:
        choice.leave_out("it seems to hold projections, made with hindsight for the past")
    return choice


def _set_lags(choices: dict[str, Choice], today: date) -> None:
    """Series of one vintage, or of undated files, are taken to have been downloaded together."""
    together: dict[date | None, dict[str, Edge]] = {}
    for name, choice in choices.items():
        edge = _edge(choice)
        choice.lag_days = edge.usual_lag_days
        if choice.used and not choice.settings.get("known_ahead"):
            together.setdefault(choice.found.known_on, {})[name] = edge
    for known_on, edges in together.items():
        for name, lag_days in guess_lags(edges, known_on or today, exactly=known_on is not None).items():
            choices[name].lag_days = lag_days
            if lag_days != edges[name].usual_lag_days:
                choices[name].reasons.append("lag from where it ends")
    for choice in choices.values():
        if len(choice.found.waits) >= _FEWEST_RELEASES:
            measured = median_high(choice.found.waits[-_RELEASES_MEASURED:])
            choice.lag_days = int(np.clip(measured, -_LONGEST_LAG_DAYS // 2, _LONGEST_LAG_DAYS))
            choice.reasons = [reason for reason in choice.reasons if reason != "lag from where it ends"]
            choice.reasons.append("lag from its vintages")


def _edge(choice: Choice) -> Edge:
    label, speed = _label(choice.found), Speed.USUAL
    if choice.nature is Nature.SURVEY:
        speed = Speed.SURVEY
    elif Says.MARKET.of(label):
        speed = Speed.MARKET
    return Edge(choice.found.last, choice.found.info.frequency, speed, choice.nature is Nature.STATIONARY)


def _label(found: Found) -> str:
    return f"{found.name} {found.info.description}"
