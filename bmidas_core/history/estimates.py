"""Each period of the target as the vintages first showed it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from bmidas_core.arrays import Bools, Days
from bmidas_core.design.calendar import as_days
from bmidas_core.design.panel import Series
from bmidas_core.history.derived import Derivations
from bmidas_core.history.vintages import SourceVintages


@dataclass(frozen=True, eq=False)
class EarliestEstimates:
    """`known_from` and `is_first_release` go with the series' dates.

    The history inside a first vintage, or a period that sparse vintages caught late, is no first release.
    """

    series: Series
    known_from: Days
    is_first_release: Bools

    def known_on(self, day: date) -> Series:
        return self._only(self.known_from <= np.datetime64(day))

    def first_releases(self, day: date | None = None) -> Series:
        known = True if day is None else self.known_from <= np.datetime64(day)
        return self._only(self.is_first_release & known)

    def _only(self, rows: Bools) -> Series:
        return replace(self.series, dates=self.series.dates[rows], values=self.series.values[rows])


def earliest_estimates(
    target: str, homes: Sequence[tuple[str, SourceVintages]], derivations: Derivations
) -> EarliestEstimates | None:
    """`homes` are the series that the target comes from, with their sources. None without vintages."""
    dated = [(name, home) for name, home in homes if home.dated]
    found: dict[date, tuple[float, date, bool]] = {}
    for vintage in sorted({day for name, home in dated for day in home.first_seen(name).values()}):
        parts = {}
        for name, home in homes:
            if levels := home.series(name, vintage) if home.dated else home.known_on(vintage, [name]).get(name):
                parts[name] = levels
        if target not in (made := derivations.added_to(parts, [target])):
            continue
        # Growth is taken within a vintage, so a change of base year or units does not show as growth.
        series = made[target].prepared(fill=False)
        for end, value in zip(series.dates.tolist(), series.values.tolist(), strict=True):
            if end in found:
                continue
            new = [(parts[name], home) for name, home in dated if home.first_seen(name).get(end) == vintage]
            first = bool(new) and all(home.holds_first_release(levels, end) for levels, home in new)
            # Before a source's first vintage nothing is real time, and outcomes come from its stand-in.
            out_on = [max(levels.treatment.released.get(end, vintage), home.days[0]) for levels, home in new]
            found[end] = (value, max(out_on, default=vintage), first)
    if not found:
        return None
    values, days, firsts = zip(*(found[end] for end in sorted(found)), strict=True)
    # The values are of different vintages, so they have no common levels.
    whole = replace(series, dates=as_days(sorted(found)), values=np.array(values), levels=None)
    return EarliestEstimates(whole, as_days(days), np.array(firsts))
