"""What a vintage's label says of the day on which it came out.

A label names that day, a month or quarter by whose end the vintage was out, or just the last period that it covers.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import groupby

import numpy as np

from bmidas_core.arrays import Days, Ints
from bmidas_core.design.calendar import MONTHS_IN, as_days, end_of_month, month_number, period_end
from bmidas_core.errors import InputError
from bmidas_core.history.revisions import SeriesInfo
from bmidas_core.history.treatment import DEFAULT_LAG_DAYS
from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.sources.numbers import most_faults
from bmidas_tasks.sources.stamps import Stamp, estimate_number, read_stamps

NEVER = np.datetime64("NaT", "D")
# For a series' name, its info and a period's last day: the day of the first estimate and, if known, of the second.
ReleaseCalendar = Callable[[str, SeriesInfo, date], tuple[date, date | None]]


def usual_release(_name: str, info: SeriesInfo, end: date) -> tuple[date, date | None]:
    return end + timedelta(DEFAULT_LAG_DAYS[info.frequency]), None


@dataclass(frozen=True, eq=False)
class Editions:
    """Labels: each one's day or its period's last, the span of that period, and its words for the kind of estimate.

    Days are `exact` where the file's form promises real days, and no periods that were written as days.
    """

    days: Days
    spans: np.ndarray
    kinds: np.ndarray
    exact: bool = False

    def at(self, positions: Ints) -> "Editions":
        return Editions(self.days[positions], self.spans[positions], self.kinds[positions], self.exact)

    def order(self) -> Ints:
        """Oldest first. Estimates of one period go by their kind, or else in the file's own direction."""
        places = np.arange(len(self.days)) * (-1 if self.days[0] > self.days[-1] else 1)
        numbers = np.array([estimate_number(kind) or 0 for kind in self.kinds])
        return np.lexsort((places, numbers * numbers.all(), self.days))


def read_editions(stamps: Sequence[Stamp], options: ReadOptions, place: Callable[[int], str]) -> Editions:
    """A vintage named for a month or quarter is only sure to be known at its end."""
    periods, days = read_stamps(stamps, options, place)
    return Editions(days, periods.spans, np.array([stamp.words for stamp in stamps], dtype=object))


def undated(newest: Days, frequency: str) -> Editions:
    """Labels without dates leave only the period that each vintage covers."""
    if frequency not in MONTHS_IN:
        raise InputError("its vintages' labels give no days; write each as 2020-01-31")
    return Editions(newest, np.full(len(newest), frequency), np.full(len(newest), ""))


def in_sequence(editions: Editions, newest: Days, frequency: str, notes: list[str]) -> tuple[Days, str | None]:
    """A day for each vintage of a series, given the end of its `newest` period, and the span that labels cover.

    With a span, the days only put the vintages in order, and `days_of_estimates` dates them: they are the covered
    period's last day, plus one for each earlier estimate of it. A vintage that is empty or mislabelled gets NaT.
    """
    sound = ~np.isnat(newest)
    if not editions.exact and frequency in MONTHS_IN:
        editions = _as_periods(editions, newest, frequency)
        early = np.flatnonzero(sound & (period_end(editions.days, frequency) < newest))
        # More of them are forecasts.
        if 0 < len(early) <= most_faults(sound.sum()) < sound.sum() - 1:
            day, last = editions.days[early[0]], newest[early[0]]
            more = f", and {len(early) - 1} more like it" if len(early) > 1 else ""
            notes.append(
                f"has a vintage dated {day} with a value for {last}{more}, which was not read: check its label"
            )
            sound[early] = False
    span = editions.spans[0] if len(set(editions.spans)) == 1 else ""
    if span not in MONTHS_IN or (editions.days == newest)[sound].mean() <= 0.5:
        return np.where(sound, editions.days, NEVER), None
    return np.where(sound, editions.days + _earlier_estimates(editions).astype("timedelta64[D]"), NEVER), span


def _earlier_estimates(editions: Editions) -> Ints:
    """For each label, how many estimates of its period came before it."""
    order = editions.order()
    ranks = np.concatenate([np.arange(len(list(own))) for _, own in groupby(editions.days[order].tolist())])
    kinds = editions.kinds[order]
    # Where a period's first estimate is not in the file, its next is still no first estimate.
    later, seen = Counter(kinds[ranks > 0]), Counter(kinds)
    starts = np.arange(len(ranks)) - ranks
    ranks += np.array([bool(kind) and later[kind] > seen[kind] / 2 for kind in kinds[starts]])
    return ranks[np.argsort(order)]


def _as_periods(editions: Editions, newest: Days, frequency: str) -> Editions:
    """A spreadsheet or a program writes a month or quarter as its first or last day. No office keeps to such days."""
    days = editions.days
    firsts = (days == days.astype("datetime64[M]")).all()
    if any(editions.spans) or len(days) < 2 or not (firsts or (days == period_end(days, "monthly")).all()):
        return editions
    ends = period_end(days, frequency)
    if (ends == newest).mean() > 0.5 and (firsts or (ends == days).all()):
        return replace(editions, days=ends, spans=np.full(len(days), frequency))
    quarters = firsts and not (month_number(days) % 3).any()
    return replace(editions, days=period_end(days, "quarterly" if quarters else "monthly"))


def days_of_estimates(sequence: Days, span: str, release: Callable[[date], tuple[date, date | None]]) -> Days:
    """The day of each estimate in an ordered `sequence`. Two may share one, and the later then stands.

    A revision whose day is not known is only sure to be out just before the next period is, so it is dated then.
    """
    days: list[date] = []
    covered = [day if day == end_of_month(day) else end_of_month(day, -1) for day in sequence.tolist()]
    last_of = dict(zip(covered, sequence.tolist(), strict=True))
    for place, end in zip(sequence.tolist(), covered, strict=True):
        first, second = release(end)
        if place == end:
            days.append(first)
        elif place == end + timedelta(1) and second:
            days.append(second)
        else:
            following = release(end_of_month(end, MONTHS_IN[span]))[0]
            days.append(following - timedelta(1) - (last_of[end] - place))
    # The file is here, so all of it is out.
    return np.minimum(np.maximum.accumulate(as_days(days)), np.datetime64(date.today()))
