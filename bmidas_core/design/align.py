"""Line up series of any frequency by date, each up to its own ragged edge."""

from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
import pandas as pd

from bmidas_core.arrays import Bools, Days, Floats, Ints
from bmidas_core.design.bases import lag_basis, orthonormalise
from bmidas_core.design.calendar import MONTHS_IN, last_day, last_month, month_end, month_number
from bmidas_core.design.panel import Panel, Series
from bmidas_core.design.regression import Control, Design, Note, Predictor
from bmidas_core.design.sample import MIN_ROWS, SampleSpec
from bmidas_core.design.tent import tent_basis
from bmidas_core.design.unpenalised import known_ahead_controls
from bmidas_core.errors import (
    ConstantPredictorWarning,
    DiscontinuedSeriesWarning,
    FilledGapWarning,
    FitError,
    LateStartWarning,
)

ALIGNMENT_VERSION = 1  # part of every stored fit's key: raise it when the same panel gives another design
MAX_COLUMNS = 8000  # the Gram matrix is then half a gigabyte
DISCONTINUED_AFTER_DAYS = 215
# How long a series may be silent, through weekends and holidays, and still count as up to date.
_NORMAL_SILENCE_DAYS = {"weekly": 6, "business-daily": 4, "daily": 0}


def build_design(panel: Panel, target: pd.Period, sample: SampleSpec | None = None) -> Design:
    """The direct-forecast regression for `target`, every training row as ragged as the forecast's."""
    sample = sample or SampleSpec()
    end = last_month(target)
    history = panel.target.until(min(panel.as_of, last_day(target - 1)))
    if not len(history.dates):
        raise FitError(f"no value of {history.name} was known on {panel.as_of}")
    known, span = month_number(history.dates), MONTHS_IN[history.frequency]
    distance = end - int(known[-1])
    back = distance + span * np.arange(sample.ar_lags)
    rows = np.flatnonzero(np.isin(known[:, None] - back, known).all(axis=1) & sample.admits(history.dates))

    notes: list[Note] = []
    target_end = last_day(target)
    located = []
    ends = (*known[rows].tolist(), end)
    for whole in panel.predictors:
        if whole.known_ahead:
            continue
        series = whole.until(target_end)
        if note := _unusable(whole, series, panel.as_of):
            notes.append(note)
        else:
            located.append((series, *_locate(series, ends, min(_expected(series, panel.as_of), target_end))))

    first = 0 if sample.start else _common_start([(s, positions) for s, positions, _ in located], len(rows))
    if sample.window:
        first = max(first, len(rows) - sample.window)
    rows = rows[first:]
    if len(rows) < MIN_ROWS:
        raise FitError(f"{len(rows)} periods of {history.name} to train on as of {panel.as_of}; {MIN_ROWS} are needed")
    y = history.values[rows]
    if not _varies(y[None]).all():
        raise FitError(f"{history.name} is constant over the training sample")

    predictors = []
    for series, positions, months_short in located:
        if predictor := _predictor(series, positions[first:], months_short, span, notes):
            predictors.append(predictor)
    if (columns := sum(len(predictor.basis) for predictor in predictors)) > MAX_COLUMNS:
        raise FitError(f"{columns:,} regressors are more than the limit of {MAX_COLUMNS:,}")
    own = history.values[np.searchsorted(known, np.array(ends[first:])[:, None] - back)]
    further = [Control(history, np.eye(lag + 1)[lag], own[:, lag]) for lag in range(1, sample.ar_lags)]
    ahead = [series for series in panel.predictors if series.known_ahead]
    controls = (*further, *known_ahead_controls(ahead, np.array(ends[first:]), span, y, own, notes))
    return Design(
        target=target,
        steps=distance // span,
        dates=history.dates[rows],
        y=y,
        ar=own[:, 0],
        controls=controls,
        predictors=tuple(predictors),
        history=history,
        first_releases=_first_releases(panel.first_releases, history.dates[rows], y),
        notes=tuple(notes),
        excluded=sample.exclude,
    )


def with_tent_basis(design: Design) -> Design:
    """The same lags under the tent basis, whatever the study chose."""
    predictors, span = [], MONTHS_IN[design.history.frequency]
    for predictor in design.predictors:
        training = predictor.lags[:-1]
        basis = tent_basis(training, predictor.series.frequency, predictor.months_short, span)
        if (varying := _varies(basis @ training.T)).any():
            predictors.append(replace(predictor, basis=basis[varying]))
    return replace(design, predictors=tuple(predictors))


def _expected(series: Series, as_of: date) -> date:
    return as_of - timedelta(days=series.lag_days)


def _unusable(whole: Series, used: Series, as_of: date) -> Note | None:
    if not len(used.dates):
        return Note(LateStartWarning, used.name, "left out: it has no observations yet")
    last = used.dates[-1].item()
    if len(used.dates) == len(whole.dates) and (_expected(used, as_of) - last).days > DISCONTINUED_AFTER_DAYS + 365 * (
        used.frequency == "annual"
    ):
        return Note(DiscontinuedSeriesWarning, used.name, f"left out: its last observation is {last}")
    return None


def _locate(series: Series, period_ends: tuple[int, ...], expected: date) -> tuple[Ints, int]:
    """For each period, the last observation at or before the cut-off that matches today's edge."""
    edge = series.dates[-1].item()
    silence = (expected - edge).days
    if 0 <= silence <= _NORMAL_SILENCE_DAYS.get(series.frequency, -1):
        edge = expected
    cutoffs, months_short = _cutoffs(edge, period_ends)
    return series.dates.view(np.int64).searchsorted(cutoffs, side="right") - 1, months_short


@lru_cache(maxsize=64)
def _cutoffs(edge: date, period_ends: tuple[int, ...]) -> tuple[Ints, int]:
    edge_month = month_number(edge)
    months_short = int(period_ends[-1] - edge_month)
    days_short = month_end(edge_month) - np.datetime64(edge)
    return (month_end(np.array(period_ends) - months_short) - days_short).view(np.int64), months_short


def _common_start(located: list[tuple[Series, Ints]], rows: int) -> int:
    starts = [int(np.searchsorted(positions, s.lags.count(s.frequency) - 1)) for s, positions in located]
    # A newcomer must not cost the others most of their history.
    usable = [start for start in starts if rows - start >= max(MIN_ROWS, (rows - min(starts)) // 3)]
    if not usable:
        return 0
    most = int(np.quantile(usable, 0.75, method="higher"))
    # Nor is a series lost for the sake of a few rows.
    return max(start for start in usable if start <= most + max(2, (rows - most) // 10))


def _varies(columns: Floats) -> Bools:
    # Relative to the values' size, so that units do not matter and rounding noise is not variation.
    low, high = columns.min(axis=1), columns.max(axis=1)
    return high - low > 1e-9 * np.maximum(high, -low)


def _predictor(series: Series, positions: Ints, months_short: int, span: int, notes: list[Note]) -> Predictor | None:
    count = series.lags.count(series.frequency)
    oldest = positions[0] - count + 1
    if oldest < 0:
        message = f"left out: it starts on {series.dates[0]}, too late for the training sample"
        notes.append(Note(LateStartWarning, series.name, message))
        return None
    lags = _windows(series.values, positions, count)
    if series.lags.basis == "tent":
        basis = tent_basis(lags[:-1], series.frequency, months_short, span)
    else:
        basis = lag_basis(series.lags, series.frequency)
    varying = _varies(basis @ lags[:-1].T)
    if not varying.any():
        notes.append(Note(ConstantPredictorWarning, series.name, "left out: it is constant over the training sample"))
        return None
    basis = basis[varying]
    if series.lags.orthonormal:
        basis = orthonormalise(basis, lags[:-1])
    if filled := [day for day in series.filled if series.dates[oldest].item() <= day <= series.dates[-1].item()]:
        more = f" and {len(filled) - 1} earlier dates" if len(filled) > 1 else ""
        notes.append(Note(FilledGapWarning, series.name, f"interpolated at {filled[-1]}{more}"))
    return Predictor(series, positions, lags, basis, months_short)


def _windows(values: Floats, positions: Ints, count: int) -> Floats:
    """The `count` values up to each position, newest first, copied a row at a time."""
    backwards = np.ascontiguousarray(values[::-1], dtype=float)
    overlapping = np.ndarray((len(values) - count + 1, count), float, backwards, strides=(8, 8))
    return overlapping[len(values) - 1 - positions]


def _first_releases(releases: Series | None, dates: Days, latest: Floats) -> Floats | None:
    if releases is None or not len(releases.dates):
        return None
    at = np.minimum(np.searchsorted(releases.dates, dates), len(releases.dates) - 1)
    return np.where(releases.dates[at] == dates, releases.values[at], latest)
