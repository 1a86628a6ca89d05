"""Guessing a series' transformation and publication lag from its values."""

from collections.abc import Iterable
from datetime import date, timedelta

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.design.align import DISCONTINUED_AFTER_DAYS
from bmidas_core.design.calendar import MONTHS_IN, PER_YEAR, end_of_month
from bmidas_tasks.knowledge.treatment import DEFAULT_LAG_DAYS

_WANDERING = 0.85  # correlation with the value a quarter earlier


def guess_transform(values: Floats, frequency: str) -> tuple[str, str]:
    """A transformation's name, and the reason for it."""
    gap = PER_YEAR[frequency] // 4
    if len(values) < gap + 4 or not np.ptp(values[gap:]) or not np.ptp(values[:-gap]):
        return "level", "too short or flat to tell"
    # Ranks, so that one crisis does not hide how the series usually behaves.
    ranks = np.argsort(np.argsort(values))
    wanders = np.corrcoef(ranks[gap:], ranks[:-gap])[0, 1] > _WANDERING
    grows = np.corrcoef(np.arange(len(values)), ranks)[0, 1] > 0.9
    if values.min() > 0 and (np.median(values) > 100 or (grows and wanders) or (wanders and values.max() > 100)):
        return "log-diff", "a positive level or index"
    return ("diff", "a rate that wanders") if wanders else ("level", "already a growth rate or stationary")


def guess_file_date(edges: Iterable[tuple[date, str]]) -> date:
    """When files with these last observations and frequencies were probably saved."""
    edges = list(edges)
    newest = max(end for end, _ in edges)
    return min(end + timedelta(DEFAULT_LAG_DAYS[frequency]) for end, frequency in edges if end == newest)


def guess_lag_days(last: date, frequency: str, saved_on: date) -> int:
    """The usual lag, unless the file's ragged edge rules it out; then the longest that the edge allows."""
    usual, longest = DEFAULT_LAG_DAYS[frequency], max(0, (saved_on - last).days)
    if frequency in MONTHS_IN:
        following = end_of_month(last, MONTHS_IN[frequency])
    else:
        following = last + timedelta(7 if frequency == "weekly" else 4)
    consistent = (saved_on - following).days < usual <= longest
    return usual if consistent or longest > usual + DISCONTINUED_AFTER_DAYS else longest
