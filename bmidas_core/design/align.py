"""Line up series of any frequency by date, each up to its own ragged edge."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats
from bmidas_core.design.bases import LagSpec
from bmidas_core.design.calendar import MONTHS_IN, last_month
from bmidas_core.design.edges import DISCONTINUED_AFTER_DAYS, Located, locate
from bmidas_core.design.exclusion import Exclusion
from bmidas_core.design.lagged import make_predictor, with_tent_basis
from bmidas_core.design.outcomes import Outcomes, invented_lag_notes, known_outcomes
from bmidas_core.design.panel import Panel, Series
from bmidas_core.design.regression import Control, Design, Note
from bmidas_core.design.sample import MIN_ROWS, SampleSpec
from bmidas_core.design.unpenalised import known_ahead_controls
from bmidas_core.design.wild import wild_note
from bmidas_core.errors import FitError
from bmidas_core.rounding import varies

__all__ = [
    "ALIGNMENT_VERSION",
    "DISCONTINUED_AFTER_DAYS",
    "MAX_COLUMNS",
    "MIN_ROWS",
    "SampleSpec",
    "build_design",
    "with_tent_basis",
]

ALIGNMENT_VERSION = 2  # part of every stored fit's key: raise it when the same panel gives another design
MAX_COLUMNS = 8000  # the Gram matrix is then half a gigabyte
_SPARE_ROWS = 8  # beyond the unpenalised columns, to estimate the rest and the error's variance
# A year's growth is made of the monthly growth of that year and of the one before.
_ANNUAL_TARGET_LAGS = LagSpec(months=24)

# Without a start, the sample begins once this share of the predictors has.
_STARTED_SHARE = 0.75
# A newcomer must not cost the others most of their history: only those with a third of it have a say.
_HISTORY_DIVISOR = 3
# Nor is a series lost for the sake of a few rows: the sample waits for it this many, or a tenth of its length.
_ROWS_WAITED = 2
_WAIT_DIVISOR = 10


def build_design(panel: Panel, target: pd.Period, sample: SampleSpec | None = None) -> Design:
    """The direct-forecast regression for `target`, every training row as ragged as the forecast's."""
    sample = sample or SampleSpec()
    end, span = last_month(target), MONTHS_IN[panel.target.frequency]
    exclusion = Exclusion(sample, end, span)
    candidates = [exclusion.marked(_with_default_lags(series, panel.target)) for series in panel.predictors]
    outcomes = known_outcomes(panel, target, candidates, exclusion)

    notes: list[Note] = []
    located: list[Located] = []
    ends = (*outcomes.months[outcomes.rows].tolist(), end)
    for series in candidates:
        if not series.known_ahead:
            found = locate(series, panel.as_of, ends)
            if isinstance(found, Note):
                notes.append(found)
            else:
                located.append(found)

    first = first_training_row([found.first_row for found in located], len(outcomes.rows), sample)
    outcomes = replace(outcomes, rows=outcomes.rows[first:])
    _check_outcomes(outcomes, panel, sample)
    history = outcomes.history
    dates, y = history.dates[outcomes.rows], history.values[outcomes.rows]
    if (wild := outcomes.wild_in_use()).any():
        notes.append(wild_note(history, wild, target))
    notes += invented_lag_notes(history)

    predictors, periods = [], pd.DatetimeIndex(dates).to_period(target.freq)
    for found in located:
        if predictor := make_predictor(replace(found, positions=found.positions[first:]), periods, exclusion, notes):
            predictors.append(predictor)

    own_lags, seen_history = outcomes.own_lags(exclusion)
    controls = [Control(seen_history, np.eye(lag + 1)[lag], own_lags[:, lag]) for lag in range(1, sample.ar_lags)]
    known_ahead = [series for series in candidates if series.known_ahead]
    controls += known_ahead_controls(known_ahead, np.array(ends[first:]), exclusion, y, own_lags, notes)

    design = Design(
        target=target,
        steps=int(outcomes.distances[0]) // span,
        dates=dates,
        y=y,
        ar=own_lags[:, 0],
        predictors=tuple(predictor for predictor in predictors if not predictor.first_row),
        history=history,
        first_releases=_first_releases(panel.first_releases, dates, y),
        notes=tuple(notes),
        excluded=sample.exclude,
        controls=tuple(controls),
        late=tuple(predictor for predictor in predictors if predictor.first_row),
        seen_history=seen_history,
    )
    _check_size(design)
    return design


def _with_default_lags(series: Series, target: Series) -> Series:
    if target.frequency == "annual" and series.lags == LagSpec():
        return replace(series, lags=_ANNUAL_TARGET_LAGS)
    return series


def first_training_row(starts: list[int], rows: int, sample: SampleSpec) -> int:
    """Of so many `rows`, given the first that each predictor covers."""
    first = 0 if sample.start else _common_start(starts, rows)
    return max(first, rows - sample.window) if sample.window else first


def _common_start(starts: list[int], rows: int) -> int:
    """The row at which to begin, given the first row of each predictor."""
    shortest = max(MIN_ROWS, (rows - min(starts, default=0)) // _HISTORY_DIVISOR)
    starts = [start for start in starts if rows - start >= shortest]
    if not starts:
        return 0
    most = int(np.quantile(starts, _STARTED_SHARE, method="higher"))
    latest = most + max(_ROWS_WAITED, (rows - most) // _WAIT_DIVISOR)
    return max(start for start in starts if start <= latest)


def _check_outcomes(outcomes: Outcomes, panel: Panel, sample: SampleSpec) -> None:
    history, rows = outcomes.history, len(outcomes.rows)
    if rows < MIN_ROWS:
        raise FitError(
            f"{rows} periods of {history.name} to train on as of {panel.as_of}; {MIN_ROWS} are needed. "
            + _where_rows_went(outcomes, sample)
        )
    if not varies(history.values[None, outcomes.rows])[0]:
        raise FitError(f"{history.name} is constant over the training sample; check its transformation and the sample")


def _where_rows_went(outcomes: Outcomes, sample: SampleSpec) -> str:
    history = outcomes.history
    if sample.window and sample.window < MIN_ROWS:
        return f"Raise sample.window from {sample.window}"
    lags_only = np.count_nonzero(outcomes.months < outcomes.months[0] + outcomes.distances[-1])
    causes, remedies = [f"{lags_only} can only serve as the AR term"], ["give it a longer history"]
    if sample.start and (early := np.count_nonzero(history.dates < np.datetime64(sample.start))):
        causes.append(f"{early} come before the sample's start")
        remedies.append("set an earlier sample.start")
    if excluded := np.count_nonzero(np.isnan(history.learnable) & history.published & ~outcomes.wild):
        causes.append(f"{excluded} are excluded")
        remedies.append("shorten sample.exclude")
    if outcomes.wild.any():
        causes.append(f"{outcomes.wild.sum()} are wild (the first on {history.dates[outcomes.wild][0]})")
    if sample.ar_lags > 1:
        remedies.append("lower sample.ar_lags")
    return f"Of its {len(history.dates)} values, {', '.join(causes)}: {', or '.join(remedies)}"


def _check_size(design: Design) -> None:
    columns = sum(len(predictor.basis) for predictor in design.predictors + design.late)
    if columns > MAX_COLUMNS:
        raise FitError(
            f"{columns:,} regressors are more than the limit of {MAX_COLUMNS:,}; "
            "use fewer predictors or a lag basis with fewer columns"
        )
    unpenalised = 1 + len(design.controls)
    if len(design.y) < unpenalised + _SPARE_ROWS:
        raise FitError(
            f"{len(design.y)} periods are too few for {unpenalised} unpenalised regressors; "
            "lower sample.ar_lags, or mark fewer series as known ahead"
        )


def _first_releases(releases: Series | None, dates: Days, latest: Floats) -> Floats | None:
    if releases is None or not len(releases.dates):
        return None
    at = np.minimum(np.searchsorted(releases.dates, dates), len(releases.dates) - 1)
    return np.where(releases.dates[at] == dates, releases.values[at], latest)
