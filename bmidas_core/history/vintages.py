"""What one source's vintages say was known on a day."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import cache, cached_property, lru_cache

import numpy as np

from bmidas_core.design.calendar import MONTHS_IN, PER_YEAR, days_of
from bmidas_core.design.data_kinds import DataKind
from bmidas_core.history.data import FIRST_RELEASE_STANDS_DAYS, SourceHistory
from bmidas_core.history.derived import extended_by_growth
from bmidas_core.history.levels import Levels
from bmidas_core.history.revisions import Revisions
from bmidas_core.history.treatment import Treatment, treatment_of
from bmidas_core.study.spec import StudySpec

_KIND_OF_LATER_COPY = {"none": DataKind.REAL_TIME, "revised": DataKind.PSEUDO_REAL_TIME, "rebuilt": DataKind.REVISED}
_YEARS_OF_LAGS = 9  # the longest lags and horizon, with room for differences
# A day's vintage, the next one, and two for a comparison with another day.
_VINTAGES_KEPT = 4
# A small source, such as the national accounts, is asked about many past days in any order.
_FEWEST_VERSIONS_KEPT = 1024
# Releases wander about the calendar; this long after the next one was due, a vintage has surely missed it.
_GRACE_DAYS = 14
# A lag is a usual figure, so a release may be this much later than it says.
_LAG_ERROR_DAYS = 14
# Vintages this close together see each monthly estimate before the next.
_MONTHLY_DAYS = 35


class SourceVintages:
    """On a given day, a source is its last vintage up to then, with the periods whose true release day has come.

    Before the first vintage, that vintage stands in, cut back by the publication lags.
    """

    def __init__(self, study: StudySpec, history: SourceHistory) -> None:
        self.study, self.history = study, history
        self.dated, self.days, self.names = history.dated, sorted(history.vintages), list(history.series)
        start = study.sample.start
        self._oldest = np.datetime64(date(days_of(start)[0].year - _YEARS_OF_LAGS, 1, 1) if start else date.min)
        self._version = lru_cache(max(_VINTAGES_KEPT * len(self.names), _FEWEST_VERSIONS_KEPT))(self._read_version)
        self._vintage = lru_cache(_VINTAGES_KEPT)(self._read_vintage)
        self._extended = lru_cache(_VINTAGES_KEPT * len(self.names))(self._extend)
        self.first_seen = cache(self._first_seen)

    def latest(self) -> dict[str, Levels]:
        """The last vintage, whole."""
        return self._vintage(self.days[-1])

    def known_on(self, day: date, names: Iterable[str] | None = None) -> dict[str, Levels]:
        count = bisect_right(self.days, day)
        in_force = self.days[max(0, count - 1)]
        vintage = self._vintage(in_force) if names is None else self._read_vintage(in_force, names)
        if self.study.timing == "revised":
            return {name: found.published_by(day, DataKind.REVISED) for name, found in vintage.items()}
        if not count:
            kind = _KIND_OF_LATER_COPY[self.history.revisions]
            return {name: found.published_by(day, kind) for name, found in vintage.items()}
        known = {name: self._with_releases(found, day) for name, found in vintage.items()}
        if self.history.presumed_days:
            known = {
                name: found if _has_true_day(found) else found.labelled(DataKind.PSEUDO_REAL_TIME)
                for name, found in known.items()
            }
        if not self._is_out_of_date(in_force, day):
            return known
        return {name: found if _goes_beyond(found, vintage[name]) else found.aged() for name, found in known.items()}

    def series(self, name: str, vintage: date) -> Levels | None:
        """One series as a vintage has it."""
        for revisions in reversed(self.history.series[name]):
            if (changed := revisions.last_change(vintage)) and (found := self._version(name, revisions, changed)):
                return found
        return None

    def release_day(self, found: Levels, period_end: date) -> date:
        """The study's true day; else the vintages', where they pin it down or show the lag to be too long."""
        rules = found.treatment
        expected, seen = rules.release_day(period_end), self.first_seen(rules.name).get(period_end)
        if period_end in rules.released or not self.dated or seen is None:
            return expected
        previous = self._before(seen)
        if previous and (self.history.has_every_vintage or (seen - previous).days <= FIRST_RELEASE_STANDS_DAYS):
            return seen
        return min(expected, seen)

    def holds_first_release(self, found: Levels, period_end: date) -> bool:
        """Whether the first vintage with this period caught it before its second estimate."""
        rules = found.treatment
        seen = self.first_seen(rules.name)[period_end]
        previous, released = self._before(seen), rules.release_day(period_end)
        if previous and self.history.has_every_vintage:
            return True
        if period_end in rules.released and self._is_unrevised(seen, period_end, released):
            return True
        # A vintage that gains several periods has missed the release of all but the last.
        if not self._is_newest(rules.name, period_end, seen):
            return False
        revised = self._second_day(period_end)
        # A correction within days, which archives list as the second release, leaves the estimate as it was.
        if revised and (revised - released).days > _GRACE_DAYS:
            return False
        if previous and (seen - previous).days <= _MONTHLY_DAYS:
            return True
        if period_end in rules.released:
            return False
        if previous and previous < released and not self._is_out_of_date(previous, seen):
            return True
        return (self._collected(seen) - released).days <= self.history.estimate_stands_days + _LAG_ERROR_DAYS

    def _with_releases(self, found: Levels, day: date) -> Levels:
        """Bring forward, from later vintages, the periods that were released by `day`."""
        rules = found.treatment
        if not rules.released:
            return found
        first_seen, kind = self.first_seen(rules.name), DataKind.REAL_TIME
        due = [end for end, released in rules.released.items() if released <= day < first_seen.get(end, day)]
        for end in sorted(due):
            vintage = first_seen[end]
            later = self.series(rules.name, vintage)
            if later is None or end <= found.dates[-1].item():
                continue
            if self._is_unrevised(vintage, end, rules.released[end]) and later.dates[-1].item() == end:
                # That vintage is the release itself, with the revisions that came with it.
                found, kind = later, DataKind.REAL_TIME
            else:
                found, kind = self._extended(found, later, end), DataKind.PSEUDO_REAL_TIME
        return found.without_unreleased(day, kind)

    @staticmethod
    def _extend(found: Levels, later: Levels, end: date) -> Levels:
        """Only the period's own growth is taken: the vintage's other revisions and later periods were not out."""
        wanted = (later.dates >= found.dates[-1]) & (later.dates <= np.datetime64(end))
        by_ratio = bool((found.values > 0).all() and (later.values[wanted] > 0).all())
        if by_ratio:
            dates, values = extended_by_growth(found.dates, found.values, later.dates[wanted], later.values[wanted])
        else:
            # A balance or a change in stocks has no growth rate.
            wanted &= later.dates > found.dates[-1]
            dates, values = np.append(found.dates, later.dates[wanted]), np.append(found.values, later.values[wanted])
        return replace(found, dates=dates, values=values)

    def _before(self, vintage: date) -> date | None:
        at = bisect_left(self.days, vintage)
        return self.days[at - 1] if at else None

    def _is_newest(self, name: str, period_end: date, vintage: date) -> bool:
        found = self.series(name, vintage)
        return found is not None and found.dates[-1].item() == period_end

    def _collected(self, vintage: date) -> date:
        return vintage.replace(day=self.history.collected_on or vintage.day)

    def _second_day(self, period_end: date) -> date | None:
        return self.history.release_days.second.get(period_end) if self.history.release_days else None

    def _is_unrevised(self, vintage: date, period_end: date, released: date) -> bool:
        """Whether nothing at all can have been published between a release and this vintage of it."""
        if revised := self._second_day(period_end):
            return self._collected(vintage) < revised
        return (self._collected(vintage) - released).days <= self.history.estimate_stands_days

    def _is_out_of_date(self, vintage: date, day: date) -> bool:
        """Whether the source must have published something between a vintage and `day`."""
        # A download that finds no change adds no vintage, but confirms the last one.
        if self.history.downloaded_on and (self.history.has_every_vintage or vintage == self.days[-1]):
            vintage = max(vintage, self.history.downloaded_on)
        return (day - vintage).days > self._days_between_releases + _GRACE_DAYS

    @cached_property
    def _days_between_releases(self) -> float:
        changing = [found.treatment for found in self.latest().values() if not found.treatment.known_ahead]
        return min(map(_days_between_releases, changing), default=math.inf)

    def _first_seen(self, name: str) -> dict[date, date]:
        """For each period, the first vintage that had it."""
        seen: dict[date, date] = {}
        for revisions in self.history.series[name]:
            for end, day in revisions.first_seen().items():
                seen[end] = min(day, seen.get(end, day))
        return seen

    def _read_vintage(self, vintage: date, names: Iterable[str] | None = None) -> dict[str, Levels]:
        return {name: found for name in names or self.names if (found := self.series(name, vintage))}

    def _read_version(self, name: str, revisions: Revisions, vintage: date) -> Levels | None:
        stored = revisions.as_of(vintage)
        if stored is None:
            return None
        dates, values, info = stored
        skip = min(np.searchsorted(dates, self._oldest), len(dates) - 1)
        dates, values = dates[skip:], values[skip:]
        table = self.history.release_days
        release_days = table.first if table and table.frequency == info.frequency else None
        rules = treatment_of(self.study, self.history.name, name, info, self.history.defaults[name], release_days)
        return Levels(rules, self.history.vintages.get(vintage, self.history.name), dates, values)


def _has_true_day(found: Levels) -> bool:
    return bool(len(found.dates)) and found.dates[-1].item() in found.treatment.released


def _goes_beyond(found: Levels, other: Levels) -> bool:
    return bool(len(found.dates) and found.dates[-1] > other.dates[-1])


def _days_between_releases(rules: Treatment) -> float:
    period = 366 / PER_YEAR[rules.frequency]
    # Daily and weekly series with a long lag are published in batches.
    return period if rules.frequency in MONTHS_IN else max(period, rules.lag_days)
