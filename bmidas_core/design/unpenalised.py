"""Regressors known ahead, such as strike and holiday dummies: one unpenalised column each."""

from collections.abc import Sequence

import numpy as np

from bmidas_core.arrays import Floats, Ints
from bmidas_core.design.calendar import MONTHS_IN, ONE_DAY, month_end
from bmidas_core.design.exclusion import Exclusion
from bmidas_core.design.panel import Series
from bmidas_core.design.regression import Control, Note
from bmidas_core.errors import ConstantPredictorWarning, LateStartWarning, UnusableRegressorWarning
from bmidas_core.rounding import varies

# A column is redundant if the others leave less than this share of its standard deviation unexplained.
_REDUNDANT = 1e-6
# Weekends and holidays may part a weekly or daily series' last value from the period's end.
_SLACK_DAYS = 6


def known_ahead_controls(
    regressors: Sequence[Series], ends: Ints, exclusion: Exclusion, y: Floats, own_lags: Floats, notes: list[Note]
) -> list[Control]:
    """Each regressor's mean over the periods that end in the months `ends`.

    Those that cannot be estimated are left out with a note, so no model meets a constant or collinear column.
    """
    controls = []
    for series in regressors:
        found = _control(series, ends, exclusion)
        if isinstance(found, Note):
            notes.append(found)
        else:
            controls.append(found)
    redundant = _redundant(controls, y, own_lags)
    for control in redundant:
        message = "left out: over the training sample it is a combination of the other unpenalised regressors"
        notes.append(Note(UnusableRegressorWarning, control.series.name, message))
    return [control for control in controls if control not in redundant]


def ends_too_soon(series: Series, end: int) -> Note | None:
    """A note if the regressor does not reach the end of that month."""
    day, slack = month_end(end), 0 if series.frequency in MONTHS_IN else _SLACK_DAYS
    if len(series.dates) and series.dates[-1] >= day - slack * ONE_DAY:
        return None
    message = f"left out: it is known ahead, but its values do not reach {day}; extend it to that day"
    return Note(UnusableRegressorWarning, series.name, message)


def _control(series: Series, ends: Ints, exclusion: Exclusion) -> Control | Note:
    span, last_days = exclusion.span, month_end(ends)
    if note := ends_too_soon(series, ends[-1]):
        return note
    starts = np.searchsorted(series.dates, month_end(ends - span), side="right")
    # A slower series has no value inside most periods, and gives the next one: that of its own period.
    stops = np.maximum(np.searchsorted(series.dates, last_days, side="right"), starts + 1)
    if series.dates[0] > month_end(ends[0] + max(0, MONTHS_IN.get(series.frequency, 0) - span)):
        message = f"left out: it starts on {series.dates[0]}; extend it back to {last_days[0]}, or set sample.start"
        return Note(LateStartWarning, series.name, message)
    series, count = series.until(series.dates[stops[-1] - 1].item()), stops[-1] - starts[-1]
    views = exclusion.views(series, slice(starts[0], stops[-2]), count)
    column = np.array([views.training[start:stop].mean() for start, stop in zip(starts, stops, strict=True)])
    column[-1] = views.forecast.values[-count:].mean()
    if not varies(column[None, :-1])[0]:
        message = "left out: it is constant over the training sample, so its effect cannot be estimated"
        return Note(ConstantPredictorWarning, series.name, message)
    return Control(views.forecast, np.full(count, 1 / count), column)


def _redundant(controls: list[Control], y: Floats, own_lags: Floats) -> list[Control]:
    def standardised(column: Floats) -> Floats:
        return (column - column[:-1].mean()) / (column[:-1].std() or 1.0)

    def merit(control: Control) -> tuple[float, float]:
        # Which of several collinear columns stays depends on the data, never on their order, names or units.
        column = standardised(control.column)
        return -round(abs(np.corrcoef(column[:-1], y)[0, 1]), 9), abs(column[-1])

    kept, redundant = [standardised(column)[:-1] for column in own_lags.T], []
    for control in sorted(controls, key=merit):
        column, others = standardised(control.column)[:-1], np.column_stack(kept)
        if np.std(column - others @ np.linalg.lstsq(others, column)[0]) < _REDUNDANT:
            redundant.append(control)
        else:
            kept.append(column)
    return redundant
