"""Wild values of the target: far from all the others, alone, and confirmed by no predictor."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from bmidas_core.arrays import Bools, Floats, Ints
from bmidas_core.design.calendar import MONTHS_IN, month_number
from bmidas_core.design.monthly import learnable_by_month
from bmidas_core.design.panel import Series
from bmidas_core.design.regression import Note
from bmidas_core.design.sample import MIN_ROWS
from bmidas_core.errors import WildValueWarning
from bmidas_core.rounding import beyond_rounding, exceeds

SDS_PER_MEDIAN_DEVIATION = 1.4826  # for a normal distribution
_NEIGHBOURHOOD = 13  # periods around a value whose spread tells a turbulent era from a lone mistake
_COMPANION = 1 / 3  # a neighbour more than this far out on the same side shows a movement, not a mistake
# A predictor is alarmed beyond both a fixed distance and a share of the target's. In a real crash monthly series,
# being noisier, are fewer of their own standard deviations out than the target is.
_ALARM_SDS = 3.5
_ALARM_SHARE = 1 / 6
_BROAD = 1 / 4  # of the predictors, when alarmed, confirm a value; so does one that correlates with the target
_RELATED = 0.5
_DATES_NAMED = 6


def wild_values(history: Series, predictors: Iterable[Series], first: int, limit: float) -> Bools:
    """Which values from position `first` on are wild: more than `limit` robust standard deviations out.

    Hidden values, of the target or of a predictor, play no part.
    """
    wild = np.zeros(len(history.values), bool)
    places = first + np.flatnonzero(~np.isnan(history.learnable[first:]))
    if not limit or len(places) < MIN_ROWS:
        return wild
    scores = _scores(history.values[places])
    suspects = [at for at in np.flatnonzero(np.abs(scores) > limit).tolist() if _stands_alone(scores, at, limit)]
    if not suspects:
        return wild
    ordinary = np.where(np.abs(scores) > limit, np.nan, scores)
    ends, span = month_number(history.dates[places]), MONTHS_IN[history.frequency]
    witnesses = [_Witness(series, ends, span, ordinary) for series in predictors if len(series.dates)]
    for at in suspects:
        wild[places[at]] = not _confirmed(witnesses, at, abs(scores[at]))
    return wild


def wild_note(history: Series, wild: Bools, target: pd.Period) -> Note:
    days, values = history.dates[wild][-_DATES_NAMED:], history.values[wild][-_DATES_NAMED:]
    named = [f"{value:.4g} in {pd.Period(day, target.freq)} ({day})" for day, value in zip(days, values, strict=True)]
    if wild.sum() > _DATES_NAMED:
        named.append(f"{wild.sum() - _DATES_NAMED} earlier values")
    message = (
        f"set aside as wild, being far from the usual {np.nanmedian(history.learnable):.3g} and confirmed by no "
        f"predictor: {', '.join(named)}. Correct the data, or set sample.wild_sds = 0 to keep every value"
    )
    return Note(WildValueWarning, history.name, message)


def _scores(values: Floats) -> Floats:
    """Distances from the median in robust standard deviations; in plain ones if most values are equal."""
    if np.isnan(values).all():
        return values
    deviations = values - np.nanmedian(values)
    spread = SDS_PER_MEDIAN_DEVIATION * np.nanmedian(np.abs(deviations))
    return deviations / (beyond_rounding(spread, values) or beyond_rounding(float(np.nanstd(values)), values) or np.inf)


def _stands_alone(scores: Floats, at: int, limit: float) -> bool:
    beside = [scores[other] for other in (at - 1, at + 1) if 0 <= other < len(scores)]
    if any(exceeds(score / scores[at], _COMPANION) for score in beside):
        return False
    start = max(0, min(at - _NEIGHBOURHOOD // 2, len(scores) - _NEIGHBOURHOOD))
    return exceeds(abs(scores[at]), limit * np.median(np.abs(scores[start : start + _NEIGHBOURHOOD])))


class _Witness:
    """How unusual a predictor was around each of the target's periods, and how closely it follows the target."""

    def __init__(self, series: Series, ends: Ints, span: int, target: Floats) -> None:
        months = np.arange(ends[0] - 2 * span + 1, ends[-1] + 1)
        monthly = learnable_by_month(series, months)
        monthly[months > month_number(series.dates[-1])] = np.nan
        # Each period and the one before, since a rebound answers the fall that came before it.
        windows = monthly[ends[:, None] - months[0] - np.arange(2 * span)]
        own_period = windows[:, :span].mean(axis=1)
        scores = [_scores(windows), _scores(own_period), _scores(windows.mean(axis=1))]
        self.alarm: Floats = np.fmax.reduce(np.abs(np.column_stack(scores)), axis=1)
        self.known_ahead = series.known_ahead
        both = ~np.isnan(own_period + target)
        x, y = own_period[both], target[both]
        self.related = both.sum() >= MIN_ROWS and x.std() * y.std() > 0 and abs(np.corrcoef(x, y)[0, 1]) > _RELATED


def _confirmed(witnesses: list[_Witness], at: int, distance: float) -> bool:
    # A dummy is there to explain its period, whatever the size of the effect.
    if any(witness.known_ahead and witness.alarm[at] > _ALARM_SDS for witness in witnesses):
        return True
    present = [witness for witness in witnesses if not witness.known_ahead and not np.isnan(witness.alarm[at])]
    alarmed = [witness for witness in present if witness.alarm[at] > max(_ALARM_SDS, _ALARM_SHARE * distance)]
    if not alarmed:
        return False
    return len(alarmed) >= _BROAD * len(present) or any(witness.related for witness in alarmed)
