"""Putting back the seasons that we took out of a series, or out of what it is made from."""

from dataclasses import replace

import numpy as np

from bmidas_core.arrays import Days, Floats
from bmidas_core.design.calendar import MONTHS_IN, month_end, month_number
from bmidas_core.history.derived import Lineage
from bmidas_core.history.gaps import as_asked, unbroken_index
from bmidas_core.history.levels import Levels


def with_seasons(lineage: Lineage, dates: Days, levels: Floats) -> Floats:
    """Adjusted levels of past or coming periods as they would be published. Dates are the last axis.

    The parts' seasons count by what they do to the series if every part stays at its last adjusted level.
    """
    if seasons := lineage.levels.seasons:
        levels = seasons.restored(dates, levels)
    if not any(part.is_seasonally_adjusted for part in lineage.parts):
        return levels
    pairs = [_held(part, lineage.given.dates[-1], dates[-1]) for part in lineage.parts]
    adjusted, raw = (lineage.made_of(side) for side in zip(*pairs, strict=True))
    without, within = (
        one.values[one.dates.searchsorted(dates).clip(max=len(one.dates) - 1)] for one in (adjusted, raw)
    )
    return levels * within / without if (without > 0).all() and (within > 0).all() else levels + within - without


def _held(part: Lineage, edge: np.datetime64, last: np.datetime64) -> tuple[Levels, Levels]:
    """Carried to `last`, without and with its seasons. One that ended before the `edge`, as in a splice, stays so."""
    index = unbroken_index(part)
    if not len(index.dates):
        return part.levels, part.levels
    if index.dates[-1] >= edge:
        span, start = MONTHS_IN[index.treatment.frequency], int(month_number(index.dates[-1]))
        coming = month_end(np.arange(start + span, int(month_number(last)) + 1, span))
        values = np.pad(index.values, (0, len(coming)), "edge")
        index = replace(index, dates=np.append(index.dates, coming), values=values)
    raw = replace(index, values=with_seasons(part, index.dates, index.values))
    return as_asked(part, index), as_asked(part, raw)
