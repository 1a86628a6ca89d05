"""A series' frequency, and which rows to read where it has several."""

from dataclasses import dataclass

import numpy as np

from bmidas_core.arrays import Days, Ints
from bmidas_core.design.calendar import MONTHS_IN, infer_frequency, month_number, period_end
from bmidas_core.errors import InputError

_FINEST_FIRST = ("daily", "business-daily", "weekly", "monthly", "quarterly", "annual")
# This many long steps at one end of a series are another frequency; fewer are holes.
_FEWEST_STEPS = 4
_FEWEST_COLLISIONS = 3
_MOST_PARTS = 6  # of a month: its five-day spans


@dataclass(frozen=True, eq=False)
class FrequencyChoice:
    """`kept` are positions among the series' dates; `remark` says what the others were."""

    frequency: str
    kept: Ints
    remark: str = ""


def choose_frequency(
    dates: Days, spans: np.ndarray, grid: Days, wanted: str | None, turns: bool = True
) -> FrequencyChoice:
    """The finest, unless another is wanted. Without `turns`, sparse years at either end are holes.

    `grid` has the dates of the whole table, for a series with too few values to show its own.
    """
    found: dict[str, Ints] = {}
    failure = None
    for span, rows in _by_span(dates, spans).items():
        for part in _split_at_turns(dates, rows) if turns and span in ("", "monthly", "quarterly") else [rows]:
            try:
                frequency = _frequency(dates[part], span, grid)
            except InputError as error:
                failure, frequency = error, "irregular"
            found[frequency] = np.union1d(found[frequency], part) if frequency in found else part
    usable = [frequency for frequency in _FINEST_FIRST if frequency in found]
    if not usable:
        raise failure or InputError(f"its values are {next(iter(found))}, not annual, quarterly, monthly or finer")
    chosen = next((frequency for frequency in usable if frequency.endswith(wanted or "")), usable[0])
    if len(found) == 1:
        return FrequencyChoice(chosen, found[chosen])
    others = []
    for frequency, rows in found.items():
        if frequency != chosen:
            before = dates[rows].max() < dates[found[chosen]].min()
            after = dates[rows].min() > dates[found[chosen]].max() and len(rows) > 1
            when = f" before {dates[found[chosen]].min().item():%Y-%m}" if before else ""
            others.append(f"{frequency} values" + (f" from {dates[rows].min().item():%Y-%m}" if after else when))
    how = "; set frequency to choose" if len(usable) > 1 else ""
    return FrequencyChoice(
        chosen, found[chosen], f"read as {chosen}; the {' and the '.join(others)} were not read{how}"
    )


def _by_span(dates: Days, spans: np.ndarray) -> dict[str, Ints]:
    """Days that fill the gaps among months or quarters are those, respelt by a spreadsheet."""
    if (spans == spans[0]).all():
        return {spans[0]: np.arange(len(dates))}
    groups = {span: np.flatnonzero(spans == span) for span in dict.fromkeys(spans)}
    finest = next((span for span in _FINEST_FIRST if span in groups and span in MONTHS_IN), None)
    if finest and "" in groups:
        periods = period_end(np.unique(dates[groups[""]]), finest)
        collisions = len(periods) - len(np.setdiff1d(periods, period_end(dates[groups[finest]], finest)))
        if collisions < _FEWEST_COLLISIONS:
            groups[finest] = np.union1d(groups[finest], groups.pop(""))
    return groups


def _split_at_turns(dates: Days, rows: Ints) -> list[Ints]:
    """The coarser years at the start, the finer ones, and the coarser years at the end."""
    own = dates[rows]
    days = np.unique(own)
    gaps = np.diff(days).astype(np.int64)
    if len(gaps) < 2 * _FEWEST_STEPS - 1:
        return [rows]
    # Weekends make steps of three days in daily data.
    long = gaps > 2.5 * max(np.sort(gaps)[_FEWEST_STEPS - 2], 2)
    head, tail = int(long.argmin()), int(long[::-1].argmin())
    first, last = days[0], days[-1]
    if coarse := _regular(days[: head + 1]):
        # The value at the turn is of the finer kind only if its period has more of them.
        same_period = len(set(period_end(days[head : head + 2], coarse))) == 1
        first = days[head if same_period or coarse not in MONTHS_IN else head + 1]
    if _regular(days[len(gaps) - tail :]):
        last = days[len(gaps) - tail]
    parts = [rows[own < first], rows[(own >= first) & (own <= last)], rows[own > last]]
    return [part for part in parts if len(part)]


def _regular(days: Days) -> str | None:
    return _usual(days) if len(days) > _FEWEST_STEPS else None


def _usual(days: Days) -> str | None:
    try:
        return infer_frequency(days)
    except InputError:
        return None


def _frequency(dates: Days, span: str, grid: Days) -> str:
    if span not in ("", "monthly", "quarterly"):
        return span
    if len(days := np.unique(dates)) == 1 or (len(days) < _FEWEST_STEPS < len(np.unique(grid)) and not _usual(days)):
        return span or infer_frequency(grid)
    if parts := _parts_of_months(dates):
        name = "half-months" if parts == 2 else f"numbered parts of months, 1 to {parts}"
        raise InputError(f"its dates are {name}, not days; give one value a month, or real days at even steps")
    return span if span == "monthly" and _are_months_with_holes(dates) else infer_frequency(dates)


def _parts_of_months(dates: Days) -> int:
    """How many there are, where 2020/01/01, 2020/01/02, 2020/02/01 count halves, thirds or weeks. Otherwise 0."""
    days = np.unique(dates)
    months = days.astype("datetime64[M]")
    parts, count = int((days - months).max().astype(int)) + 1, len(np.unique(months))
    return parts if parts <= _MOST_PARTS and count > 2 and len(days) > 1.5 * count else 0


def _are_months_with_holes(dates: Days) -> bool:
    """As against a quarterly series in a monthly grid, which keeps to one month of the quarter."""
    months = np.unique(month_number(dates))
    return len(months) > 1 and np.diff(months).min() <= 2 and np.bincount(months % 3).max() < 0.9 * len(months)
