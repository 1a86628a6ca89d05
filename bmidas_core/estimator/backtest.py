"""A backtest in memory, and its record."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from bmidas_core.design.calendar import as_days, horizon_at
from bmidas_core.design.horizons import Point, forecast_points, in_order, parse_horizon, parse_horizons
from bmidas_core.design.regression import Note
from bmidas_core.design.sample import SampleSpec
from bmidas_core.errors import BmidasWarning, FitError, InputError, suggest
from bmidas_core.evaluation.tables import dmw_table, losses, score_table
from bmidas_core.inputs.dataset import Dataset
from bmidas_core.inputs.settings import read_as
from bmidas_core.inputs.times import period_named
from bmidas_core.planning import Forecast, Result
from bmidas_core.result.run import Run
from bmidas_core.summary import Shown, backtest_blocks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_PERIODS = 20
_TEST_COLUMNS = ["period", "model", "reference", "horizon", "loss", "statistic", "p_value", "n"]


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Shown):
    """The record that `BMIDAS.backtest` returns. Its frames have the columns of a study's exports.

    Attributes
    ----------
    forecasts : DataFrame
        A row for each model, target and horizon: the as-of day, the density's figures, the `actual` value, the `error`
        (actual less mean), `log_score`, `crps`, `pit`, and a pool's weights.
    scores : DataFrame
        A row for each horizon and model, on the periods that all models forecast. `rel_rmsfe` below one beats the
        reference. If the sample excludes some of the periods, further rows leave those out, as `period` says.
    tests : DataFrame
        Diebold-Mariano-West tests by horizon and loss. `p_value` is one-sided: small if `model` beats `reference`.
    failures : DataFrame
        The forecasts that could not be made, and why.

    Examples
    --------
    >>> from bmidas_core import BMIDAS, example_data
    >>> gdp, predictors = example_data()
    >>> record = BMIDAS("ar1").backtest(gdp, target_transform="log-diff", rivals="rw", progress=False)
    >>> record.tests["loss"].tolist()
    ['squared_error', 'log_score', 'crps']
    """

    forecasts: pd.DataFrame
    failures: pd.DataFrame
    reference: str
    target: str
    sample: SampleSpec
    has_lags: bool

    @cached_property
    def scores(self) -> pd.DataFrame:
        return self._table(score_table)

    @cached_property
    def tests(self) -> pd.DataFrame:
        table = self._table(dmw_table)
        return table if len(table) else pd.DataFrame(columns=_TEST_COLUMNS)

    def plot(self, horizon: str | float | None = None, model: str | None = None) -> "Figure":
        """One model's forecasts against the outcomes, above the models' running advantage over the reference.

        Parameters
        ----------
        horizon : number or str, optional
            By default, the nearest.
        model : str, optional
            By default, the one that was backtested.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from bmidas_core import BMIDAS, example_data
        >>> gdp, predictors = example_data()
        >>> record = BMIDAS("ar1").backtest(gdp, target_transform="log-diff", rivals="rw", progress=False)
        >>> figure = record.plot(horizon=0)
        """
        from bmidas_core.result import charts

        labels = in_order(self.forecasts["horizon"])
        label = labels[0]
        if horizon is not None:
            label = read_as(parse_horizon, horizon, "horizon").label(self.forecasts["target"].iloc[0])
        if label not in labels:
            raise InputError(f"horizon: the backtest has no forecasts at {label}; choose from {', '.join(labels)}")
        rows = self.forecasts[self.forecasts["horizon"] == label]
        models = rows["model"].unique().tolist()
        if model is not None and str(model) not in models:
            raise InputError(f"model: the backtest has no forecasts by {model!r}: {suggest(str(model), models)}")
        return charts.record_chart(rows, models[0] if model is None else str(model), self.reference, self.target)

    def _blocks(self) -> list[Any]:
        return backtest_blocks(self)

    def _table(self, make: Callable[[pd.DataFrame, str], pd.DataFrame]) -> pd.DataFrame:
        targets = pd.PeriodIndex(self.forecasts["target"])
        rows = self.forecasts.assign(target=targets.astype(str))
        samples = {"all": rows}
        if (excluded := self.sample.excludes(as_days(targets.to_timestamp(how="end")))).any():
            samples["without excluded"] = rows[~excluded]
        tables = {period: make(sample, self.reference) for period, sample in samples.items()}
        return pd.concat(tables, names=["period"]).reset_index("period").reset_index(drop=True)


class Entrant(NamedTuple):
    label: str
    model: str
    run: Run


def labelled_rivals(rivals: Any, own: str) -> Iterator[tuple[str, Any]]:
    """Names and estimators, each under a label of its own."""
    from bmidas_core.estimator import BMIDAS

    if isinstance(rivals, Mapping):
        pairs = [(str(label), rival) for label, rival in rivals.items()]
    else:
        several = isinstance(rivals, Iterable) and not isinstance(rivals, str)
        listed = list(rivals) if several else [rivals] * (rivals is not None)
        pairs = [(str(getattr(rival, "name", rival)), rival) for rival in listed]
    taken = {own}
    for label, rival in pairs:
        if not isinstance(rival, str | BMIDAS):
            raise InputError(f'rivals must be names of models, such as "ar1", or BMIDAS objects, not {rival!r:.60}')
        if label in taken and rival == label:
            continue
        if label in taken and isinstance(rivals, Mapping):
            raise InputError(f"rivals: the label {label!r} is the model's own; choose another")
        if label in taken:
            label = next(name for number in range(2, len(pairs) + 3) if (name := f"{label} {number}") not in taken)
        taken.add(label)
        yield label, rival


def points_of(data: Dataset, start: Any, end: Any, horizons: Any) -> list[Point]:
    """Every period from `start` to `end` that has an outcome, at every horizon."""
    if isinstance(horizons, str):
        horizons = horizons.split(",")
    chosen = read_as(parse_horizons, horizons if isinstance(horizons, Iterable) else [horizons], "horizons")
    if not chosen:
        raise InputError('horizons is empty; give at least one, such as 0, "1/3" or "2m"')
    known = data.outcomes(data.target.name, date.max).index
    labelled = known.asfreq(data.labels)
    inside = labelled.notna()
    if start is not None:
        inside &= labelled >= period_named(start, "start", data.labels)
    if end is not None:
        inside &= labelled <= period_named(end, "end", data.labels, last=True)
    if not inside.any():
        reach = f"from {labelled[0]} to {labelled[-1]}" if len(known) else "for no period"
        raise InputError(f"no period between start ({start}) and end ({end}) has an outcome: y has them {reach}")
    periods = known[inside] if start is not None else known[inside][-DEFAULT_PERIODS:]
    return [point for period in periods for point in forecast_points(period, data.release_day("", period), chosen)]


def run_backtest(
    entrants: Sequence[Entrant], points: Sequence[Point], reference: str | None, progress: Any
) -> tuple[Backtest, list[Note]]:
    labels, data = [entrant.label for entrant in entrants], entrants[0].run.data
    if reference is not None and str(reference) not in labels:
        raise InputError(f"reference: {reference!r} is not among the rivals: {suggest(str(reference), labels)}")
    for entrant in entrants:
        read_as(entrant.run.model, entrant.model, "rivals")
    outcomes = data.outcomes(data.target.name, date.max)
    rows, failures, notes = [], [], list[Note]()
    for entrant, point, result in _results(entrants, points, progress):
        about = {
            "model": entrant.label,
            "target": point.target.asfreq(data.labels),
            "horizon": point.horizon,
            "as_of": pd.Timestamp(point.as_of),
        }
        if result.fit is None:
            failures.append(about | {"error": result.error})
            continue
        predictive, actual = result.fit.predictive, float(outcomes[point.target])
        timing = {"horizon_months": horizon_at(point.target, point.as_of), "days_to_release": point.days_to_release}
        outcome = {"actual": actual, "error": actual - predictive.mean, **losses(predictive, actual)}
        weights = {f"weight_{member.model}": share for member, share in result.fit.shares.items()}
        rows.append(about | timing | {"steps": result.steps} | predictive.summary() | outcome | weights)
        notes += result.fit.notes
    failed = pd.DataFrame(failures, columns=["model", "target", "horizon", "as_of", "error"])
    if not rows or rows[0]["model"] != labels[0]:
        raise FitError(f"every fit of {labels[0]} failed; the last: {failed['error'][len(points) - 1]}")
    for label, own in failed.groupby("model", sort=False):
        message = (
            f"{len(own)} of {len(points)} forecasts failed and are in `failures`; the first: {own['error'].iloc[0]}"
        )
        notes.append(Note(BmidasWarning, str(label), message))
    has_lags = data.target.lag_days > 1 or any(one.lag_days for one in data.predictors)
    reference = labels[:2][-1] if reference is None else str(reference)
    return Backtest(pd.DataFrame(rows), failed, reference, data.target.name, entrants[0].run.sample, has_lags), notes


def _results(
    entrants: Sequence[Entrant], points: Sequence[Point], progress: Any
) -> Iterator[tuple[Entrant, Point, Result]]:
    """Entrants that share a run are planned together, so that a pool's members are fitted once."""

    def named(entrant: Entrant, point: Point) -> Forecast:
        return Forecast(entrant.run.data.target.name, point.target, point.as_of, entrant.model)

    for run in dict.fromkeys(entrant.run for entrant in entrants):
        sharing = [entrant for entrant in entrants if entrant.run is run]
        with _reporting(progress, ", ".join(entrant.label for entrant in sharing)) as report:
            run.make([named(entrant, point) for entrant in sharing for point in points], progress=report)
    for entrant in entrants:
        yield from ((entrant, point, entrant.run.results[named(entrant, point)]) for point in points)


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
