"""Nowcasts and backtests in memory, whichever way their study came in."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.design.align import build_design
from bmidas_core.design.calendar import horizon_at
from bmidas_core.design.horizons import Point
from bmidas_core.design.regression import Note
from bmidas_core.errors import BmidasWarning, FitError, InputError, suggest
from bmidas_core.estimator.backtest import Backtest
from bmidas_core.evaluation.tables import Row, losses
from bmidas_core.history.newest import newest_extremes
from bmidas_core.inputs.dataset import Dataset
from bmidas_core.planning import Forecast, Result
from bmidas_core.result import BMIDASResult
from bmidas_core.result.run import Estimation, warn_of

_FAILURE_COLUMNS = ["model", "target", "horizon", "as_of", "error"]


class Entrant(NamedTuple):
    """A model in a backtest: of the target, or of the component `series`, whose label it then has."""

    label: str
    model: str
    run: Estimation
    series: str | None = None

    def forecast(self, point: Point) -> Forecast:
        return Forecast(self.series or self.run.data.target.name, point.target, point.as_of, self.model)


def run_nowcast(run: Estimation, model: str, day: date, periods: Sequence[pd.Period]) -> BMIDASResult:
    """Its warnings point to the line that called the caller."""
    wanted = [Forecast(run.data.target.name, period, day, model) for period in periods]
    if failed := [result for result in run.make(wanted, explained=True) if result.fit is None]:
        warn_of(run.data.notes, model, depth=1)
        raise FitError(str(failed[0].error))
    result = nowcast_result(run, wanted)
    warn_of([*run.data.notes, *(note for fit in result.fits for note in fit.notes)], model, depth=1)
    warn_of(newest_extremes(run.data.world.knowledge, day), model, depth=1)
    return result


def nowcast_result(run: Estimation, made: Sequence[Forecast]) -> BMIDASResult:
    """From one model's forecasts of one day, which are among the run's results, whether fitted here or stored."""
    _, _, day, model = made[0]
    designs = (run.results[one].design or build_design(run.data.panel("", day), one.period, run.sample) for one in made)
    return BMIDASResult(model, day, tuple(designs), tuple(map(run.fit_of, made)), run)


def run_backtest(
    entrants: Sequence[Entrant], points: Sequence[Point], reference: str | None, progress: Any
) -> tuple[Backtest, list[Note]]:
    labels, data = [entrant.label for entrant in entrants], entrants[0].run.data
    if reference is not None and str(reference) not in labels:
        raise InputError(f"reference: {reference!r} is not among the rivals: {suggest(str(reference), labels)}")
    parts = _components_of(entrants)
    _make([*entrants, *parts], points, progress)
    published = data.world.accounts.outcome_table().set_index(["component", "target"]).to_dict("index")
    outcomes = data.world.knowledge.outcomes()["actual"]
    rows, of_parts, contributions, failures, notes = [], [], [], [], list[Note]()
    for entrant, point in ((entrant, point) for entrant in (*entrants, *parts) for point in points):
        result = entrant.run.results[entrant.forecast(point)]
        about = {"model": entrant.label, "target": point.target.asfreq(data.labels), "horizon": point.horizon}
        about["as_of"] = pd.Timestamp(point.as_of)
        if result.fit is None:
            whose = f"{entrant.model} of {entrant.label}" if entrant.series else entrant.label
            failures.append(about | {"model": whose, "error": result.error})
        elif entrant.series:
            actual = published.get((entrant.label, str(point.target)), {}).get("actual", np.nan)
            own = {"model": entrant.model, "component": entrant.label, "series": entrant.series}
            of_parts.append(about | own | _scored(point, result, actual))
        else:
            rows.append(about | _scored(point, result, outcomes.get(point.target, np.nan)))
            notes += result.fit.notes
            for part in result.fit.components:
                outcome = published.get((part.component, str(point.target)), {})
                actuals = {
                    "actual_growth": outcome.get("actual"),
                    "actual_contribution": outcome.get("actual_contribution"),
                }
                contributions.append(about | part._asdict() | actuals)
    failed = pd.DataFrame(failures, columns=_FAILURE_COLUMNS)
    if not rows or rows[0]["model"] != labels[0]:
        raise FitError(f"every fit of {labels[0]} failed; the last: {failed['error'][len(points) - 1]}")
    for label, lost in failed.groupby("model", sort=False):
        message = (
            f"{len(lost)} of {len(points)} forecasts failed and are in `failures`; the first: {lost['error'].iloc[0]}"
        )
        notes.append(Note(BmidasWarning, str(label), message))
    reference = labels[:2][-1] if reference is None else str(reference)
    about_all = (reference, data.target.name, entrants[0].run.sample, _has_lags(data))
    return Backtest(pd.DataFrame(rows), failed, *about_all, pd.DataFrame(contributions), pd.DataFrame(of_parts)), notes


def _components_of(entrants: Sequence[Entrant]) -> list[Entrant]:
    """Every model of every component, if any entrant adds them up."""
    for _, model, run, _ in entrants:
        target = run.data.target.name
        if any(series != target for series, _ in run.planner().regressions(target, model)):
            return [
                Entrant(part.label, name, run, part.series)
                for part in run.data.study.components
                for name in part.models
            ]
    return []


def _make(entrants: Sequence[Entrant], points: Sequence[Point], progress: Any) -> None:
    """Entrants that share a run are planned together, so that a pool's members are fitted once."""
    for run in dict.fromkeys(entrant.run for entrant in entrants):
        sharing = [entrant for entrant in entrants if entrant.run is run]
        with _reporting(progress, ", ".join(one.label for one in sharing if not one.series)) as report:
            run.make([entrant.forecast(point) for entrant in sharing for point in points], progress=report)


def _scored(point: Point, result: Result, actual: float) -> Row:
    assert result.fit
    predictive, actual = result.fit.predictive, float(actual)
    timing = {"horizon_months": horizon_at(point.target, point.as_of), "days_to_release": point.days_to_release}
    outcome = {"actual": actual, "error": actual - predictive.mean, **losses(predictive, actual)}
    weights = {name: value for name, value in result.fit.diagnostics.items() if name.startswith("weight_")}
    return timing | {"steps": result.steps} | predictive.summary() | outcome | weights | {"data_kind": result.data_kind}


def _has_lags(data: Dataset) -> bool:
    lags = {name: found.treatment.lag_days for name, found in data.world.knowledge.latest.items()}
    return lags.pop(data.target.name) > 1 or any(lags.values())


@contextmanager
def _reporting(progress: Any, title: str) -> Iterator[Callable[[int, int], None]]:
    if callable(progress):
        yield progress
        return
    from tqdm import tqdm

    with tqdm(desc=title, unit=" fits", file=sys.stderr, leave=False, disable=not progress) as bar:

        def report(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield report
