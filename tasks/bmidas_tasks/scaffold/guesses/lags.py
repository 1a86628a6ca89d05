"""Publication lags, from each series' frequency and its own last date."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from enum import Enum, auto

from bmidas_core.design.calendar import MONTHS_IN, end_of_month
from bmidas_core.history.treatment import DEFAULT_LAG_DAYS

# A series further behind than this is in an older download or has stopped; that says nothing about its lag.
_LONGEST_LAG_DAYS = {"annual": 550, "quarterly": 120, "monthly": 92}
_FEW = 1 / 3


class Speed(Enum):
    USUAL = auto()
    SURVEY = auto()  # out by its period's last day
    MARKET = auto()  # out the day after


@dataclass(frozen=True)
class Edge:
    """Where a series ends. A `stationary` one is not a level, so it may be a survey though its name does not say so."""

    last: date
    frequency: str
    speed: Speed = Speed.USUAL
    stationary: bool = False

    @property
    def usual_lag_days(self) -> int:
        if self.frequency == "monthly" and self.speed is not Speed.USUAL:
            return 0 if self.speed is Speed.SURVEY else 1
        return DEFAULT_LAG_DAYS[self.frequency]


def guess_lags(edges: Mapping[str, Edge], saved_by: date, exactly: bool = False) -> dict[str, int]:
    """The lags of series that were downloaded together, on `saved_by` at the latest or `exactly` then."""
    edges = _with_early_surveys(edges)
    saved_on = saved_by if exactly else min(_saved_on(list(edges.values())), saved_by)
    return {name: lag_days_on(edge, saved_on) for name, edge in edges.items()}


def lag_days_on(edge: Edge, saved_on: date) -> int:
    """The usual lag, unless the series' edge on that day rules it out; then the middle of what the edge allows."""
    usual, longest = edge.usual_lag_days, (saved_on - edge.last).days
    if edge.frequency not in MONTHS_IN:
        return max(0, min(usual, longest))
    if longest < usual:
        return max(longest, -31 * MONTHS_IN[edge.frequency])
    shortest = (saved_on - end_of_month(edge.last, MONTHS_IN[edge.frequency])).days + 1
    middle = (shortest + longest) // 2
    if shortest <= usual or middle > _LONGEST_LAG_DAYS[edge.frequency] or edge.speed is not Speed.USUAL:
        return usual
    return middle


def guess_file_date(edges: Iterable[tuple[date, str]]) -> date:
    """When files with these last observations and frequencies were probably saved."""
    return _saved_on([Edge(last, frequency) for last, frequency in edges])


def guess_lag_days(last: date, frequency: str, saved_on: date) -> int:
    return lag_days_on(Edge(last, frequency), saved_on)


def _saved_on(edges: list[Edge]) -> date:
    def all_out(chosen: list[Edge]) -> date:
        return max(edge.last + timedelta(edge.usual_lag_days) for edge in chosen)

    slow = [edge for edge in edges if edge.frequency in MONTHS_IN and edge.speed is not Speed.SURVEY]
    fast = [edge for edge in edges if edge.frequency not in MONTHS_IN]
    # Daily and weekly series run up to the day of the download, unless theirs was an older one.
    if fast and all(edge.last + timedelta(1) < all_out(fast) for edge in slow):
        return all_out(fast)
    # When a year's figures come out varies too much to date a download by.
    return all_out([edge for edge in edges if edge.frequency != "annual"] or edges)


def _with_early_surveys(edges: Mapping[str, Edge]) -> dict[str, Edge]:
    """A few stationary series that run a month ahead of all the others are surveys, whatever they are called."""
    months = Counter(edge.last for edge in edges.values() if edge.frequency == "monthly")
    if not months or months[max(months)] > _FEW * months.total():
        return dict(edges)

    def is_survey(edge: Edge) -> bool:
        return (
            edge.frequency == "monthly" and edge.last == max(months) and edge.stationary and edge.speed is Speed.USUAL
        )

    return {name: replace(edge, speed=Speed.SURVEY) if is_survey(edge) else edge for name, edge in edges.items()}
