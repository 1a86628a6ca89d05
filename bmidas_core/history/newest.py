"""Newest values that are far outside their series' history. A shock looks like a part month: only the user can tell."""

from datetime import date, timedelta

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.design.calendar import MONTHS_IN, month_number, period_of
from bmidas_core.design.edges import is_discontinued
from bmidas_core.design.regression import Note
from bmidas_core.design.sample import MIN_ROWS, SampleSpec
from bmidas_core.design.transforms import CODES, LOG_CODES
from bmidas_core.errors import WildValueWarning
from bmidas_core.history.derived import Lineage
from bmidas_core.history.knowledge import Knowledge
from bmidas_core.history.levels import Levels
from bmidas_core.rounding import exceeds, without_rounding

# A history's reach is the distance that one value in a hundred passes, so fat tails set their own scale. At least
# this many pass it, since one old mistake makes two steps.
_TAIL_SHARE, _FEWEST_IN_TAIL = 0.01, 2
_REACHES = 3.0  # nearly eight standard deviations of a normal series, like WILD_SDS


def newest_extremes(knowledge: Knowledge, as_of: date) -> list[Note]:
    """A note for each such series that a forecast may read."""
    study, notes = knowledge.study, []
    sample = study.sample.spec()
    grown = {part.series for part in study.components}
    for name, found in knowledge.in_use(knowledge.levels(as_of)).items():
        rules = found.treatment
        if rules.known_ahead or not len(found.dates):
            continue
        if is_discontinued(found.dates[-1].item(), as_of - timedelta(rules.lag_days), rules.frequency):
            continue
        if _ends_far_out(found, sample, rules.transform in (*LOG_CODES, CODES["pct-diff"]) or name in grown):
            lineage = knowledge.lineage(name, as_of)
            assert lineage
            notes.append(Note(WildValueWarning, name, _message(lineage)))
    return notes


def _ends_far_out(found: Levels, sample: SampleSpec, in_ratios: bool) -> bool:
    """By the value itself or by its step, since either may be what is steady."""
    dates, values = found.dates, found.values
    if in_ratios and values[-1] > 0:
        dates, values = dates[values > 0], np.log(values[values > 0])
    if len(values) <= MIN_ROWS:
        return False
    ordinary, steps = ~sample.excludes(dates[:-1]), np.diff(values)
    if span := MONTHS_IN.get(found.treatment.frequency):
        steps = steps * span / np.diff(month_number(dates))
    # A step that only undoes the one before it leads to no strange value.
    step = min(steps[-1], steps[-1] + steps[-2], key=abs)
    past_steps = steps[:-1][ordinary[1:] & ordinary[:-1]]
    return _is_far(values[-1], values[:-1][ordinary], values) or _is_far(step, past_steps, values)


def _is_far(value: float, past: Floats, levels: Floats) -> bool:
    """Where a series mostly stands still, as a policy rate or a dummy does, only its moves count."""
    if len(past) < MIN_ROWS:
        return False
    centre = np.median(past)
    distances = np.sort(without_rounding(np.abs(past - centre), levels))
    distances = distances[distances > 0]
    if len(distances) < MIN_ROWS:
        return False
    reach = distances[-1 - max(_FEWEST_IN_TAIL, int(_TAIL_SHARE * len(distances)))]
    return bool(exceeds(abs(value - centre), _REACHES * reach))


def _message(lineage: Lineage) -> str:
    """With the values as their source has them, before any adjustment."""
    last, frequency = lineage.levels.dates[-1], lineage.given.treatment.frequency
    period = period_of(last, frequency) if MONTHS_IN.get(frequency, 1) > 1 else last
    quoted = []
    for source in (one.given for one in lineage.family() if not one.parts):
        # A quarter is made of three months, and any may be the cause.
        count = max(1, MONTHS_IN.get(frequency, 1) // MONTHS_IN.get(source.treatment.frequency, 1))
        if last in source.dates:
            before, *own = (f"{value:.10g}" for value in source.values[source.dates <= last][-count - 1 :])
            quoted.append((source.treatment.name, ", ".join(own) + f" after {before}" if own else before))
    if lineage.parts:
        values = "is made from " + " and ".join(f"{name} ({text})" for name, text in quoted)
    else:
        values = f"is {quoted[0][1]}"
    return (
        f"its newest value, of {period}, {values}, which is far outside its history. "
        "Check that it is complete and in the usual units"
    )
