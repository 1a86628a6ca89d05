"""Recent values that are far outside their series' history. A shock looks like a part month: only the user can tell."""

from datetime import date, timedelta

import numpy as np

from bmidas_core.arrays import Bools, Floats
from bmidas_core.design.calendar import MONTHS_IN, month_number, period_of
from bmidas_core.design.edges import is_discontinued
from bmidas_core.design.regression import Note
from bmidas_core.design.sample import MIN_ROWS, SampleSpec
from bmidas_core.design.transforms import CODES, LOG_CODES
from bmidas_core.errors import WildValueWarning
from bmidas_core.history.derived import Lineage
from bmidas_core.history.knowledge import Knowledge
from bmidas_core.history.levels import Levels
from bmidas_core.history.totals import only, shares_of
from bmidas_core.rounding import exceeds, without_rounding

# A history's reach is the distance that one value in a hundred passes, so fat tails set their own scale. At least
# this many pass it, since one old mistake makes two steps.
_TAIL_SHARE, _FEWEST_IN_TAIL = 0.01, 2
_REACHES = 3.0  # nearly eight standard deviations of a normal series, like WILD_SDS
_A_MONTH_OR_SO = np.timedelta64(35, "D")


def newest_extremes(knowledge: Knowledge, as_of: date) -> list[Note]:
    """A note for each such series that a forecast may read, with the first of its recent values that is out.

    Recent are those after the target's last period, which no outcome has checked, and a series' last month or so.
    """
    study, notes = knowledge.study, []
    sample, target = study.sample.spec(), knowledge.unbroken(study.target.series, as_of)
    grown = {part.series for part in study.components}
    for name in knowledge.in_use(knowledge.levels(as_of)):
        lineage = knowledge.lineage(name, as_of)
        assert lineage
        shares = shares_of(lineage.given)
        found = only(shares.flows.adjusted(), shares.dates) if shares else lineage.levels
        rules = found.treatment
        if rules.known_ahead or not len(found.dates):
            continue
        if is_discontinued(found.dates[-1].item(), as_of - timedelta(rules.lag_days), rules.frequency):
            continue
        after = min([found.dates[-1] - _A_MONTH_OR_SO, *(target.dates[-1:] if target else ())])
        in_ratios = rules.transform in (*LOG_CODES, CODES["pct-diff"]) or name in grown
        if (day := _first_far_out(found, after, sample, in_ratios)) is not None:
            labels = knowledge.labels if rules.frequency == knowledge.frequency else ""
            notes.append(Note(WildValueWarning, name, _message(lineage, day, day == found.dates[-1], labels)))
    return notes


def _first_far_out(found: Levels, after: np.datetime64, sample: SampleSpec, in_ratios: bool) -> np.datetime64 | None:
    """By the value itself or by its step, since either may be what is steady."""
    dates, values = found.dates, found.values
    if in_ratios and (values[dates > after] > 0).all():
        dates, values = dates[values > 0], np.log(values[values > 0])
    if len(values) <= MIN_ROWS:
        return None
    # A short series keeps most of its values for its history.
    first = min(max(int((dates <= after).sum()), 2 * MIN_ROWS), len(dates) - 1)
    ordinary, steps = ~sample.excludes(dates[:first]), np.diff(values)
    if span := MONTHS_IN.get(found.treatment.frequency):
        steps = steps * span / np.diff(month_number(dates))
    # A step that only undoes the one before it leads to no strange value.
    own, with_last = steps[first - 1 :], steps[first - 1 :] + steps[first - 2 : -1]
    recent_steps = np.where(np.abs(with_last) < np.abs(own), with_last, own)
    far = _are_far(values[first:], values[:first][ordinary], values)
    far |= _are_far(recent_steps, steps[: first - 1][ordinary[1:] & ordinary[:-1]], values)
    return dates[first + far.argmax()] if far.any() else None


def _are_far(recent: Floats, past: Floats, levels: Floats) -> Bools:
    """Where a series mostly stands still, as a policy rate or a dummy does, only its moves count."""
    centre = np.median(past) if len(past) else 0.0
    distances = np.sort(without_rounding(np.abs(past - centre), levels))
    distances = distances[distances > 0]
    if len(distances) < MIN_ROWS:
        return np.zeros(len(recent), bool)
    reach = distances[-1 - max(_FEWEST_IN_TAIL, int(_TAIL_SHARE * len(distances)))]
    return exceeds(np.abs(recent - centre), _REACHES * reach)


def _message(lineage: Lineage, day: np.datetime64, is_newest: bool, labels: str) -> str:
    """With the values as their source has them, before any adjustment."""
    frequency = lineage.given.treatment.frequency
    period = period_of(day, frequency, labels) if MONTHS_IN.get(frequency, 1) > 1 else day
    quoted = []
    for source in (one.given for one in lineage.family() if not one.parts):
        # A quarter is made of three months, and any may be the cause.
        count = max(1, MONTHS_IN.get(frequency, 1) // MONTHS_IN.get(source.treatment.frequency, 1))
        if day in source.dates:
            before, *own = (f"{value:.10g}" for value in source.values[source.dates <= day][-count - 1 :])
            quoted.append((source.treatment.name, ", ".join(own) + f" after {before}" if own else before))
    if lineage.parts:
        values = "is made from " + " and ".join(f"{name} ({text})" for name, text in quoted)
    else:
        values = f"is {quoted[0][1]}"
    which = "its newest value" if is_newest else "one of its newest values"
    return (
        f"{which}, of {period}, {values}, which is far outside its history. "
        "Check that it is complete and in the usual units"
    )
