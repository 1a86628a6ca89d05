"""The pieces of work that the planner hands out, and how each is done."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bmidas_core.arrays import Floats
from bmidas_core.design.align import SampleSpec, build_design
from bmidas_core.design.bases import LagSpec
from bmidas_core.design.calendar import MONTHS_IN, horizon_at
from bmidas_core.design.panel import Panel
from bmidas_core.design.regression import Design, Note
from bmidas_core.errors import BmidasError, FitError, IgnoredInputWarning
from bmidas_core.explanation import Explanation, explain, explain_terms, weighted_sum
from bmidas_core.models.fitted import fitted_values
from bmidas_core.models.graph import Forecast, Needs
from bmidas_core.models.protocol import Fit, PanelModel, ignores, reach_mark
from bmidas_core.planning.keys import fit_seed, key_of
from bmidas_core.predictive import LEAST_SPREAD, Mixture


@dataclass(frozen=True, eq=False)
class Result:
    """A fit, with its design's notes, or the reason why there is none. A stored one has no terms or design.

    `steps` is the number of periods from the last known value to the one forecast. An explained fit has its
    `fitted` values, if it has any, by each period's last day in days since 1970.
    """

    fit: Fit | None = None
    error: str | None = None
    explanation: Explanation | None = None
    design: Design | None = None
    steps: int | None = None
    predictors: int | None = None
    training_rows: int | None = None
    seconds: float = 0.0
    data_kind: str | None = None
    fitted: pd.Series | None = None


@dataclass(frozen=True, eq=False)
class Request:
    """One fit. Given `members`, as fits to make or made, and their `track`, the model combines those."""

    key: str
    name: str
    model: Any
    target: pd.Period
    seed: int
    settings: str
    explained: bool
    members: "tuple[Request | Fit | None, ...]" = ()
    track: Floats | None = None


def make_request(
    panel: Panel, target: pd.Period, name: str, model: Any, settings: str, study_seed: int, explained: bool, *more: str
) -> Request:
    seed = fit_seed(study_seed, name, target, horizon_at(target, panel.as_of))
    key = key_of(panel.digest, target, name, settings, seed, explained, *more)
    return Request(key, name, model, target, seed, settings, explained)


@dataclass(frozen=True, eq=False)
class Batch:
    """The fits that share a panel. With an `error`, the panel could not be made, and they all fail."""

    panel: Panel
    sample: SampleSpec
    requests: list[Request]
    error: str | None = None

    def results(self) -> Iterator[tuple[Request, Result]]:
        designs: dict[pd.Period, Design] = {}
        for request in self.requests:
            yield request, Result(error=self.error) if self.error else _guarded(partial(self._result, request, designs))

    def _result(self, request: Request, designs: dict[pd.Period, Design]) -> Result:
        if isinstance(request.model, PanelModel):
            return self._from_panel(request)
        if request.target not in designs:
            designs[request.target] = build_design(self.panel, request.target, self.sample).in_data_order()
        design = designs[request.target]
        fit = _fit(request, design)
        if fit.predictive.sd < (least := LEAST_SPREAD * design.y.std()):
            fit = replace(fit, predictive=Mixture.of(fit.predictive.mean, least))
        reach = reach_mark(design.reaches_hidden_values)
        return Result(
            replace(fit, notes=design.notes + fit.notes, diagnostics=fit.diagnostics | reach),
            explanation=explain(design, fit) if request.explained else None,
            design=design,
            steps=design.steps,
            predictors=len(design.predictors),
            training_rows=len(design.y),
            fitted=_fitted(fit, design) if request.explained else None,
        )

    def _from_panel(self, request: Request) -> Result:
        fit, series = request.model.fit_panel(self.panel, request.target, self.sample, request.seed)
        given = {
            "lags": any(one.lags != LagSpec() for one in self.panel.predictors),
            "ar_lags": self.sample.ar_lags > 1,
        }
        if unread := [name for name, is_set in given.items() if is_set and ignores(request.model, name)]:
            note = Note(IgnoredInputWarning, request.name, f"it does not use {' or '.join(unread)}")
            fit = replace(fit, notes=(*fit.notes, note))
        dates, fitted = series[0].dates, None
        if request.explained and fit.equations:
            fitted = pd.Series(fit.equations.fitted(dates), dates.astype(int))
        months_ahead = horizon_at(request.target, dates[-1].item())
        return Result(
            fit,
            explanation=explain_terms(series, fit) if request.explained else None,
            steps=months_ahead // MONTHS_IN[series[0].frequency],
            predictors=len(series) - 1,
            training_rows=int(fit.diagnostics["training_rows"]),
            fitted=fitted,
        )


@dataclass(frozen=True, eq=False)
class Assembly:
    """A forecast to be built from others. `keys` says where each of them is; `digest` stands for their data."""

    forecast: Forecast
    request: Request
    needs: Needs
    keys: dict[Forecast, str]
    digest: str

    def result(self, results: Mapping[str, Result]) -> Result:
        return _guarded(lambda: self._result({name: results[key] for name, key in self.keys.items()}))

    def _result(self, needed: dict[Forecast, Result]) -> Result:
        if self.needs.error:
            raise FitError(self.needs.error)
        today = {name: result for name, result in needed.items() if name.as_of == self.forecast.as_of}
        failed = [name for name, result in today.items() if result.fit is None]
        if failed and (not self.needs.optional or len(failed) == len(today)):
            name = failed[0]
            whose = "" if name.series == self.forecast.series else f" of {name.series}"
            raise FitError(f"its member {name.model}{whose} failed: {today[name].error}")
        fits = {name: result.fit for name, result in needed.items() if result.fit}
        fit = self.request.model.build(self.forecast, self.needs, fits)
        members = [(today[name], share) for name, share in fit.shares.items()]
        explanations = [(result.explanation, share) for result, share in members if result.explanation]
        designs = (result.design for name, result in today.items() if name.series == self.forecast.series)
        return Result(
            fit,
            explanation=weighted_sum(fit.predictive.mean, explanations) if explanations else None,
            design=next(filter(None, designs), None),
            steps=max((today[name].steps or 1) + (self.forecast.period - name.period).n for name in fit.shares),
            predictors=max(result.predictors or 0 for result, _ in members),
            training_rows=max(result.training_rows or 0 for result, _ in members),
            fitted=_weighted_alike(members) if all(name.series == self.forecast.series for name in today) else None,
        )


def _fitted(fit: Fit, design: Design) -> pd.Series | None:
    try:
        return pd.Series(fitted_values(fit, design), design.dates.astype(int))
    except FitError:
        return None


def _weighted_alike(members: list[tuple[Result, float]]) -> pd.Series | None:
    """A forecast that is built from others of its series has their fitted values, on the periods that all have."""
    own, shares = [result.fitted for result, _ in members], [share for _, share in members]
    if any(fitted is None for fitted in own):
        return None
    table = pd.concat(own, axis=1, join="inner")
    return pd.Series(np.average(table.to_numpy().T, axis=0, weights=shares if any(shares) else None), table.index)


def _fit(request: Request, design: Design) -> Fit:
    if not request.members:
        return request.model.fit(design, request.seed)
    if None in request.members:
        raise FitError(f"its member {request.model.members[request.members.index(None)]} failed")
    fits = [_fit(member, design) if isinstance(member, Request) else member for member in request.members]
    return request.model.combine(fits, request.track)


def cause_of(error: Exception) -> str:
    return str(error) if isinstance(error, BmidasError) else f"{type(error).__name__}: {error}"


def _guarded(make: Callable[[], Result]) -> Result:
    started = time.perf_counter()
    try:
        result = make()
    except Exception as error:  # one model's failure at one date must not cost the others
        return Result(error=cause_of(error))
    return replace(result, seconds=time.perf_counter() - started)
