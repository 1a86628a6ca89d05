"""The training sample of a first study, tried on the files before it is written."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta

import pandas as pd

from bmidas_core.design.align import MIN_ROWS, SampleSpec, build_design
from bmidas_core.design.bases import LagSpec
from bmidas_core.design.calendar import MONTHS_IN, end_of_month, period_of
from bmidas_core.design.panel import Panel
from bmidas_core.errors import FitError, InputError
from bmidas_tasks.scaffold.choices import Choice
from bmidas_tasks.scaffold.guesses.sample import guess_start
from bmidas_tasks.scaffold.guesses.transforms import Nature

_PANDEMIC = "2020Q1:2021Q2"
# On a year earlier, the rebound from the pandemic shows for a year longer.
_PANDEMIC_AND_REBOUND = "2020Q1:2022Q2"
_PANDEMIC_YEARS = "2020:2021"
# The backtest's first forecast, made early in its period, has this many fewer rows than the nowcast.
_ROWS_FOR_A_BACKTEST = 3
_SHORT_LAGS = LagSpec(months=6)
# A forecast beyond the current period needs data this much older for its first row.
_PERIODS_AHEAD = {"annual": 1, "quarterly": 4, "monthly": 4}
_FEWEST_SPARE_ROWS_TO_LOOK_AHEAD = 16


@dataclass(frozen=True)
class Training:
    """`start` is None where the default is as good. `late` maps a predictor to the start that would keep it."""

    rows: int
    first: pd.Period
    start: pd.Period | None
    exclude: tuple[str, ...]
    lags: LagSpec
    late: dict[str, pd.Period]
    ahead: int


def plan_training(choices: Mapping[str, Choice]) -> Training:
    """Where the history is short, it gives up the older lags first and the pandemic's exclusion next."""
    target, *others = choices.values()
    name, frequency = target.found.name, target.found.info.frequency
    predictors = [choice for choice in others if choice.used]
    if all(choice.settings.get("known_ahead") for choice in predictors):
        why = "".join(f"; {choice.found.name} is {choice.reasons[-1]}" for choice in others[:3])
        raise InputError(f"--target: a study of {name} needs a predictor: name a file that has one{why}")
    exclude = _PANDEMIC_AND_REBOUND if target.nature is Nature.YEAR_ON_YEAR else _PANDEMIC
    usual, short = LagSpec(), _SHORT_LAGS
    if frequency == "annual":
        exclude, usual, short = _PANDEMIC_YEARS, LagSpec(months=24), LagSpec(months=24)
    problem = ""
    for lags, excluded in ((usual, (exclude,)), (short, (exclude,)), (short, ())):
        try:
            training = _tried(target, predictors, lags, excluded)
        except FitError as error:
            problem = str(error)
            continue
        if training.rows >= MIN_ROWS + _ROWS_FOR_A_BACKTEST:
            return training
        problem = f"{training.rows} periods have the predictors' lags, and {MIN_ROWS + _ROWS_FOR_A_BACKTEST} are needed"
    if (count := len(target.found.dates)) < (needed := MIN_ROWS + _ROWS_FOR_A_BACKTEST + 2):
        raise InputError(f"--target: a study of {name} needs {needed} values of it, and has {count}")
    raise InputError(f"--target: no study of {name} can be estimated on these files: {problem}")


def _tried(target: Choice, predictors: list[Choice], lags: LagSpec, exclude: tuple[str, ...]) -> Training:
    history, frequency = target.prepared(fill=False), target.found.info.frequency
    if not len(history.dates):
        raise FitError(f"{history.name} has no two consecutive values")
    series = tuple(choice.prepared(lags) for choice in predictors)
    dated = [choice for choice in (target, *predictors) if not choice.settings.get("known_ahead")]
    as_of = max(choice.found.last + timedelta(choice.lag_days) for choice in dated)
    # A file that runs on for years after the target's last value does not make that target current.
    as_of = min(as_of, end_of_month(target.found.last, 2 * max(3, MONTHS_IN[frequency])))
    panel = Panel(as_of, history, tuple(s if s.known_ahead else s.until(end_of_month(as_of)) for s in series))
    periods = pd.DatetimeIndex(history.dates).to_period(period_of(as_of, frequency).freq)
    design = build_design(panel, periods[-1] + 1, SampleSpec(exclude=exclude))
    if not design.predictors:
        raise FitError(f"no predictor is usable: {design.why_no_predictors()}")

    ahead = _PERIODS_AHEAD[frequency] if len(design.y) - MIN_ROWS > _FEWEST_SPARE_ROWS_TO_LOOK_AHEAD else 0
    furthest = max(period_of(as_of, frequency) + ahead, periods[-1] + 1).asfreq("M", "end")
    usable_from = {}
    for own in panel.predictors:
        if len(own.dates) and not own.known_ahead:
            months_short = max(0, (furthest - period_of(own.dates[-1], "monthly")).n)
            usable_from[own.name] = period_of(end_of_month(own.dates[0], lags.months + months_short), frequency)
    best = guess_start(usable_from, periods, frequency)
    left_out = usable_from.keys() - {predictor.series.name for predictor in design.predictors}
    late = {name: period for name, period in usable_from.items() if name in left_out}
    first = period_of(design.dates[0], frequency)
    training = Training(len(design.y), first, None, exclude, lags, late, ahead)
    if best.late.keys() == late.keys():
        return training
    rows = len(build_design(panel, periods[-1] + 1, SampleSpec(best.period, exclude=exclude)).y)
    return replace(training, rows=rows, first=best.period, start=best.period, late=best.late)
