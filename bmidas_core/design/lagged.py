"""From a located series to a predictor: its lags in every row, and the basis that weights them."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from bmidas_core.arrays import Floats, Ints
from bmidas_core.design.bases import basis_for_target, orthonormalise
from bmidas_core.design.calendar import MONTHS_IN, PER_YEAR
from bmidas_core.design.edges import Located
from bmidas_core.design.exclusion import Exclusion
from bmidas_core.design.regression import Design, Note, Predictor
from bmidas_core.design.sample import MIN_ROWS
from bmidas_core.design.tent import tent_basis
from bmidas_core.errors import ConstantPredictorWarning, FilledGapWarning, LateStartWarning
from bmidas_core.rounding import varies

# A pool's members share their design, and so need its tent basis worked out once.
_TENTED: WeakKeyDictionary[Predictor, Predictor | None] = WeakKeyDictionary()


def make_predictor(
    located: Located, periods: pd.PeriodIndex, exclusion: Exclusion, notes: list[Note]
) -> Predictor | None:
    """The predictor for these training periods, or None if no model can use it. Either way it may add notes."""
    if len(periods) - located.first_row < MIN_ROWS:
        shortened = _with_fewer_lags(located)
        notes.append(_too_short(located, shortened, len(periods)))
        if shortened is None:
            return None
        located = shortened

    series, positions = located.series, located.positions
    first_row, count = located.first_row, located.lag_count
    oldest = positions[first_row] - count + 1
    views = exclusion.views(series, slice(oldest, positions[-2] + 1), count)
    lags = _windows(views.training, positions[first_row:], count)
    lags[-1] = views.forecast.values[::-1][:count]

    basis = _basis(located, lags[:-1], exclusion.span)
    if not len(basis):
        message = "left out: it is constant over the training sample; check its values and its transformation"
        notes.append(Note(ConstantPredictorWarning, series.name, message))
        return None
    if filled := [day for day in series.filled if series.dates[oldest].item() <= day <= series.dates[-1].item()]:
        more = f" and {len(filled) - 1} earlier dates" if len(filled) > 1 else ""
        notes.append(Note(FilledGapWarning, series.name, f"interpolated at {filled[-1]}{more}"))
    if first_row:
        lags = np.vstack([np.full((first_row, count), np.nan), lags])
        message = (
            f"it starts on {series.dates[0]}, too late for the whole training sample, and is left out of the models "
            f'that need every period; sample.start = "{periods[first_row]}" would keep it in all'
        )
        notes.append(Note(LateStartWarning, series.name, message))
    return Predictor(views.forecast, positions, lags, basis, located.months_short, first_row)


def with_tent_basis(design: Design) -> Design:
    """The same lags under the tent basis, whatever the study chose."""
    tented = (_tented(predictor, MONTHS_IN[design.history.frequency]) for predictor in design.predictors)
    return replace(design, predictors=tuple(filter(None, tented)))


def _tented(predictor: Predictor, span: int) -> Predictor | None:
    if predictor not in _TENTED:
        training = predictor.lags[predictor.first_row : -1]
        basis = tent_basis(training, predictor.series.frequency, predictor.months_short, span)
        varying = varies(basis @ training.T)
        _TENTED[predictor] = replace(predictor, basis=basis[varying]) if varying.any() else None
    return _TENTED[predictor]


def _with_fewer_lags(located: Located) -> Located | None:
    """As many whole months of lags as the first row has, if it has any: a short sample has no rows to spare."""
    series, available = located.series, int(located.positions[0]) + 1
    months = available * 12 // PER_YEAR[series.frequency]
    if not months:
        return None
    return replace(located, series=replace(series, lags=replace(series.lags, months=months)))


def _too_short(located: Located, shortened: Located | None, rows: int) -> Note:
    series = located.series
    reason = (
        f"it starts on {series.dates[0]}, so {series.lags.months} months of lags cover "
        f"{max(0, rows - located.first_row)} training periods, and {MIN_ROWS} are needed"
    )
    if shortened:
        return Note(LateStartWarning, series.name, f"{reason}; it gets {shortened.series.lags.months} months")
    if np.count_nonzero(located.positions[:-1] >= 0) >= MIN_ROWS:
        return Note(LateStartWarning, series.name, f"left out: {reason}; a smaller lags.months would keep it")
    return Note(LateStartWarning, series.name, f"left out: {reason}; no setting keeps it until its history is longer")


def _basis(located: Located, training_lags: Floats, span: int) -> Floats:
    """The rows of the series' basis that give a column which varies."""
    spec, frequency = located.series.lags, located.series.frequency
    if spec.basis == "tent":
        basis = tent_basis(training_lags, frequency, located.months_short, span)
    else:
        basis = basis_for_target(spec, frequency, span)
    basis = basis[varies(basis @ training_lags.T)]
    return orthonormalise(basis, training_lags) if spec.orthonormal and len(basis) else basis


def _windows(values: Floats, positions: Ints, count: int) -> Floats:
    """The `count` values up to each position, newest first, copied a row at a time."""
    backwards = np.ascontiguousarray(values[::-1], dtype=float)
    overlapping = np.ndarray((len(values) - count + 1, count), float, backwards, strides=backwards.strides * 2)
    return overlapping[len(values) - 1 - positions]
