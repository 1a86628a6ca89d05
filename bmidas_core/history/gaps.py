"""A series carried through the periods that were never published, so that a hole does not hide what follows it."""

from dataclasses import replace

import numpy as np

from bmidas_core.arrays import Floats, Ints
from bmidas_core.design.calendar import MONTHS_IN, PER_YEAR, month_end, month_number
from bmidas_core.design.transforms import LOG_CODES
from bmidas_core.history.adjustment import last_before_a_hole
from bmidas_core.history.derived import Lineage
from bmidas_core.history.levels import Levels
from bmidas_core.history.totals import factors_and_terms, only, shares_of
from bmidas_core.history.treatment import Treatment


def unbroken(lineage: Lineage, raw: bool = False) -> Levels:
    """Its levels, with an estimate for each period that a hole in it, or in what it is made from, has cost it.

    Such a period may be the last, as when a yearly rate's base is missing. With no hole, this is `lineage.levels`.
    A `raw` part has seasons that are dealt with only in what is made from it.
    """
    if not any(_has_a_hole(one.given) for one in lineage.family()):
        return lineage.levels
    index = unbroken_index(lineage, raw)
    return _joined(lineage.levels, as_asked(lineage, index))


def unbroken_index(lineage: Lineage, raw: bool = False) -> Levels:
    """As `unbroken`, but before `year_on_year` makes a rate of it."""
    rules, own = lineage.given.treatment, _with_shares(lineage.given)
    parts = tuple(unbroken(part, raw or rules.seasonal or rules.year_on_year) for part in lineage.parts)
    if any(part is not real.levels for part, real in zip(parts, lineage.parts, strict=True)):
        # A straight line through the parts would miss the year's turn.
        if rules.year_to_date:
            own = _interpolated(own, rules)
        own = _joined(own, _adjusted_like(own, lineage.made_of(parts)))
    if raw and not (rules.seasonal or rules.year_on_year):
        own = _joined(own, _along_its_seasons(own))
    return _interpolated(own, rules)


def true_index(lineage: Lineage) -> Levels:
    """Its levels before `year_on_year` makes a rate of them, holes and all."""
    index, shares = _with_shares(lineage.given), shares_of(lineage.given)
    return only(index, shares.own_dates) if shares else index


def as_asked(lineage: Lineage, index: Levels) -> Levels:
    """The index, or its change on a year earlier if the study asks for that."""
    if not lineage.given.treatment.year_on_year:
        return index
    return replace(index, treatment=replace(index.treatment, year_on_year=True)).adjusted()


def _adjusted_like(own: Levels, given: Levels) -> Levels:
    """By the seasons of its true values, which are those that will be put back."""
    if not own.seasons:
        return _with_shares(given)
    raw = _with_shares(replace(given, treatment=replace(given.treatment, seasonal=False)))
    factors, added = factors_and_terms(own.seasons, raw.dates)
    return replace(raw, values=(raw.values - added) / factors)


def _along_its_seasons(levels: Levels) -> Levels:
    """Interpolated without its seasons, which then come back. Unchanged if it is too short to have any."""
    rules = replace(levels.treatment, seasonal=True)
    if rules.frequency == "annual" or not _has_a_hole(levels):
        return levels
    line = _interpolated(replace(levels, treatment=rules).adjusted(), rules)
    return replace(line, values=line.seasons.restored(line.dates, line.values)) if line.seasons else levels


def _with_shares(given: Levels) -> Levels:
    """Adjusted, but before any rate, with a share of the next total for the periods that a gap joins to it."""
    if shares := shares_of(given):
        given = shares.flows
    if not given.treatment.year_on_year:
        return given.adjusted()
    if seasons := given.adjusted().seasons:
        return replace(given.adjusted(), dates=seasons.dates, values=seasons.adjusted)
    return replace(given, treatment=replace(given.treatment, year_on_year=False)).adjusted()


def _has_a_hole(levels: Levels) -> bool:
    return last_before_a_hole(levels.dates, levels.treatment.frequency) is not None


def _joined(own: Levels, other: Levels) -> Levels:
    """With the other's values on the dates that it lacks."""
    dates, first = np.unique(np.concatenate([own.dates, other.dates]), return_index=True)
    return replace(own, dates=dates, values=np.concatenate([own.values, other.values])[first])


def _interpolated(levels: Levels, rules: Treatment) -> Levels:
    if not _has_a_hole(levels):
        return levels
    months, span = month_number(levels.dates), MONTHS_IN[rules.frequency]
    places = (months - months[0]) // span
    every = np.arange(places[-1] + 1)
    logs = (rules.transform in LOG_CODES or rules.year_on_year) and (levels.values > 0).all()
    values = np.log(levels.values) if logs else levels.values
    line = np.interp(every, places, values)
    if rules.year_on_year and not rules.seasonal:
        _follow_last_year(line, places, PER_YEAR[rules.frequency])
    return _joined(
        levels, replace(levels, dates=month_end(months[0] + span * every), values=np.exp(line) if logs else line)
    )


def _follow_last_year(line: Floats, known: Ints, per_year: int) -> None:
    """A series that is quoted by its yearly rate may have seasons, so it is that rate that runs through a hole."""
    known = known[known >= per_year]
    if len(known):
        rates = line[known] - line[known - per_year]
        for hole in np.setdiff1d(np.arange(known[0], known[-1]), known):
            line[hole] = line[hole - per_year] + np.interp(hole, known, rates)
