"""A fit's forecast under other values of the predictors, with its coefficients held."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats
from bmidas_core.design.align import build_design
from bmidas_core.design.calendar import MONTHS_IN, horizon_at, month_end, month_number
from bmidas_core.design.panel import Panel, Series
from bmidas_core.design.regression import Design, Note
from bmidas_core.design.turbulence import tame
from bmidas_core.errors import IgnoredInputWarning, InputError, suggest
from bmidas_core.inputs import settings
from bmidas_core.inputs.dataset import Dataset
from bmidas_core.inputs.observed import Observed
from bmidas_core.inputs.tables import named_series
from bmidas_core.models.fitted import columns_of
from bmidas_core.models.protocol import BuiltModel, Fit, Term
from bmidas_core.planning import Forecast
from bmidas_core.planning.keys import fit_seed
from bmidas_core.predictive import Mixture
from bmidas_core.result.in_sample import fitted_in
from bmidas_core.result.new_edge import with_newer_values
from bmidas_core.result.run import Estimation
from bmidas_core.samplers.problem import partial_out

_LONGEST_CLOSURE_DAYS = 10  # weekly and daily series skip holidays


class Supposed(NamedTuple):
    """The design that was fitted, the same with other values up to its edge, the series that go `newer`, and all."""

    old: Design
    new: Design
    newer: list[Series]
    panel: Panel


def scenario_data(data: Dataset, predictors: Any, percent_change: Any, notes: list[Note]) -> Dataset:
    """The data with the given values in place of its own or after them, and then continued by the changes."""
    own = {one.name: one for one in data.predictors}
    for name, series in named_series(predictors, "predictors", notes).items():
        if name == "predictors" and len(own) == 1:
            (name,) = own
        if name in own:
            before, own[name] = own[name], own[name].overlaid(series, "predictors", notes)
            _check_no_gap(own[name], before)
        elif name not in data.left_out:
            raise InputError(_unknown(name, data))
    if percent_change is not None and not isinstance(percent_change, Mapping | pd.Series):
        raise InputError(f'percent_change must be like {{"orders": -2}}, not {percent_change!r:.60}')
    for label in dict(percent_change if percent_change is not None else {}):
        if str(label) not in own:
            raise InputError(f"percent_change: {_unknown(str(label), data).removeprefix('predictors: ')}")
    for name, changes in settings.by_series(percent_change, "percent_change", _percentages, own).items():
        own[name] = _continued(own[name], changes)
    return replace(data, predictors=tuple(own.values()))


def _check_no_gap(new: Observed, old: Observed) -> None:
    """A fit would interpolate, but a scenario must not have values that nobody chose."""
    if new.known_ahead or not len(old.dates):
        return
    dates = new.dates[new.dates >= old.dates[-1]]
    longest = 31 * MONTHS_IN[new.frequency] if new.frequency in MONTHS_IN else _LONGEST_CLOSURE_DAYS
    if len(gaps := np.flatnonzero(np.diff(dates).astype(int) > longest)):
        first, last = dates[gaps[0] : gaps[0] + 2]
        raise InputError(f"predictors: series {new.name} has no values between {first} and {last}; give those too")


def _unknown(name: str, data: Dataset) -> str:
    if name == data.target.name:
        return f"predictors: {name} is the target, and other values of it need a new fit"
    names = [one.name for one in data.predictors]
    return f"predictors: the fit has no predictor {name!r}, and a new one needs a new fit: {suggest(name, names)}"


def _percentages(given: Any) -> Floats:
    changes = np.array(given, dtype=object, ndmin=1)
    if changes.ndim > 1 or not all(isinstance(one, int | float | np.number) and -100 < one < np.inf for one in changes):
        raise InputError(f"give a percentage above -100, such as -2, or a list of them, not {given!r:.60}")
    return changes.astype(float)


def _continued(one: Observed, changes: Floats) -> Observed:
    if not len(one.values) or (one.values <= 0).any():
        raise InputError(
            f"percent_change: {one.name} is not always positive, so it is no level that changes by percent; "
            f'give its values, as in predict({{"{one.name}": {{"2019-12": -2.0}}}})'
        )
    values = one.values[-1] * np.cumprod(1 + changes / 100)
    dates = _next_dates(one, np.arange(1, len(changes) + 1))
    return replace(one, dates=np.append(one.dates, dates), values=np.append(one.values, values))


def _next_dates(one: Observed, steps: np.ndarray) -> Days:
    if one.frequency in MONTHS_IN:
        return month_end(month_number(one.dates[-1]) + MONTHS_IN[one.frequency] * steps)
    if one.frequency == "business-daily":
        return np.busday_offset(one.dates[-1], steps, roll="backward")
    return one.dates[-1] + (7 if one.frequency == "weekly" else 1) * steps


def scenario_day(run: Estimation, data: Dataset, as_of: date) -> date:
    """The day by which the scenario's newer values would be out."""
    pairs = zip(run.data.published_by(as_of).predictors, data.predictors, strict=True)
    newer = [new for old, new in pairs if not new.known_ahead and len(new.dates) > len(_up_to_edge(new, old).dates)]
    return max([as_of, *(one.last_release for one in newer)])


def forecast_under(run: Estimation, forecast: Forecast, fitted_on: Design, data: Dataset) -> tuple[Design, Fit]:
    """Other values up to the fit's ragged edge come first, and then those beyond it."""
    pairs = zip(run.data.published_by(forecast.as_of).predictors, data.predictors, strict=True)
    at_edge = replace(data, predictors=tuple(_up_to_edge(new, old) for old, new in pairs))
    panel = _panel(run, data, forecast)
    design = _with_last_row(fitted_on, build_design(_panel(run, at_edge, forecast), forecast.period, run.sample))
    whole = build_design(panel, forecast.period, run.sample)
    edges = {p.name: p.series.dates[-1] for p in design.with_late_predictors().predictors}
    newer = [one for name, edge in edges.items() if (one := whole.series.get(name)) and one.dates[-1] > edge]
    return whole if newer else design, _moved(run, forecast, Supposed(fitted_on, design, newer, panel))


def unused_values(data: Dataset, before: Dataset, last: Design) -> list[Note]:
    """A note for each series whose newer values all come after the last period that is forecast."""
    notes, end = [], np.datetime64(last.target.end_time.date())
    for old, new in zip(before.predictors, data.predictors, strict=True):
        added = new.dates[len(_up_to_edge(new, old).dates) :]
        if len(added) and added[0] > end:
            message = f"its values from {added[0]} come after the last period forecast; fit with a larger `ahead`"
            notes.append(Note(IgnoredInputWarning, new.name, message))
    return notes


def _up_to_edge(new: Observed, old: Observed) -> Observed:
    if new.known_ahead:
        return new
    count = np.searchsorted(new.dates, old.dates[-1], side="right") if len(old.dates) else 0
    return replace(new, dates=new.dates[:count], values=new.values[:count])


def _panel(run: Estimation, data: Dataset, forecast: Forecast) -> Panel:
    """As of the fit's own day, so that a long scenario does not make the other series look discontinued."""
    knowledge = run.data.world.knowledge
    published = knowledge.published(forecast.as_of)
    if absent := [one.name for one in data.predictors if len(one.dates) and one.name not in published]:
        raise InputError(f"predictors: {absent[0]} was not published on {forecast.as_of}, so it needs a new fit")
    supposed = {
        one.name: replace(published[one.name], dates=one.dates, values=one.values)
        for one in data.predictors
        if one.name in published
    }
    predictors = knowledge.panel(forecast.as_of, supposed)[0].predictors
    return replace(knowledge.panel(forecast.as_of)[0], predictors=predictors)


def _with_last_row(old: Design, new: Design) -> Design:
    """The old training rows, and the new row to forecast."""
    rows = {p.name: p for p in new.with_late_predictors().predictors}
    columns = {c.series.name: c for c in new.controls if c.series.known_ahead}
    ahead = {c.series.name for c in old.controls if c.series.known_ahead}
    if changed := sorted(({p.name for p in old.predictors + old.late} - rows.keys()) | (ahead ^ columns.keys())):
        raise InputError(f"predictors: with these values {changed[0]} joins or leaves the model, which needs a new fit")

    def moved(predictors: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(
            replace(p, series=rows[p.name].series, lags=np.vstack([p.lags[:-1], rows[p.name].lags[-1]]))
            for p in predictors
        )

    controls = tuple(
        replace(other, column=np.append(c.column[:-1], other.column[-1]))
        if (other := columns.get(c.series.name))
        else c
        for c in old.controls
    )
    return replace(old, predictors=moved(old.predictors), late=moved(old.late), controls=controls)


def _moved(run: Estimation, forecast: Forecast, supposed: Supposed) -> Fit:
    (old, new, newer, panel), fit = supposed, run.fit_of(forecast)
    if forecast.series != old.history.name:
        raise InputError("predictors: the components have regressors of their own, so other values need a new fit")
    model = run.model(forecast.model)
    if isinstance(model, BuiltModel):
        needs = model.needs(forecast, run.data.world, run.sample)
        made = [name for name in needs.forecasts if run.results[name].fit]
        fits = {
            name: _moved(run, name, supposed) if name.as_of == forecast.as_of else run.fit_of(name) for name in made
        }
        return model.build(forecast, needs, fits)
    if fit.equations:
        # It carries months itself, but takes a slower series only at the lag at which it was fitted.
        fit, newer = fit.equations.under(panel), [one for one in newer if MONTHS_IN.get(one.frequency, 1) > 1]
    elif hasattr(model, "sweeps"):
        fit = _with_draws_moved(fit, old, new, getattr(model, "clip", 0.0))
    else:
        # What has a closed form gives the same coefficients again from the same training rows.
        fit = model.fit(
            new, fit_seed(run.seed, forecast.model, forecast.period, horizon_at(old.target, forecast.as_of))
        )
    # A model that has terms uses only the series that they name.
    used = [series for series in newer if not fit.terms or any(term.name == series.name for term in fit.terms)]
    return with_newer_values(fit, new, fitted_in(run, forecast, old), used) if used else fit


def _with_draws_moved(fit: Fit, old: Design, new: Design, clip: float) -> Fit:
    """Each component of the density moves by what its own draw of the coefficients makes of the change."""
    supposed, fitted = (tame(design, design.y, clip, equal_votes=True).turbulence[-1] for design in (new, old))
    turbulence = supposed / fitted
    terms = tuple(_widened(term, turbulence) for term in fit.terms)
    before = [columns_of(term, old) for term in fit.terms]
    after = [np.vstack([rows[:-1], columns_of(term, new)[-1]]) for term, rows in zip(terms, before, strict=True)]
    shift = sum(t.share * t.coefficients @ (b[-1] - a[-1]) for t, a, b in zip(terms, before, after, strict=True))
    (was, old_inflation), (now, inflation) = (_by_draw(fit, columns, old) for columns in (before, after))

    # The density keeps no record of its draws, but its components are in the same order as their forecasts.
    density = fit.predictive
    ranks = (np.argsort(np.argsort(density.means, kind="stable")) + 0.5) / len(density.means)
    own_draws = np.argsort(was, kind="stable")[(ranks * len(was)).astype(int)]
    sds = density.sds * turbulence * np.sqrt(inflation / old_inflation)
    moved = Mixture(density.means + (now - was)[own_draws], sds, density.weights).shifted_to(density.mean + shift)
    diagnostics = {name: value * (turbulence if name == "turbulence" else 1) for name, value in fit.diagnostics.items()}
    return replace(fit, predictive=moved, terms=terms, diagnostics=diagnostics)


def _widened(term: Term, turbulence: float) -> Term:
    if term.bounds is None or not np.isfinite(term.bounds).all():
        return term
    low, high = term.bounds
    more = (turbulence - 1) * (high - low) / 2
    return replace(term, bounds=(low - more, high + more))


def _by_draw(fit: Fit, columns: list[Floats], design: Design) -> tuple[Floats, float]:
    """The drawn terms' part in the forecast, and how far the terms that were integrated out widen it."""
    present = {name for name, _ in design.unpenalised_terms} | {name for name in fit.selected if fit.selected[name]}
    pairs = list(zip(fit.terms, columns, strict=True))
    drawn = [(term.draws, own) for term, own in pairs if term.draws is not None]
    integrated = [own for term, own in pairs if term.draws is None and term.name in present]
    nothing = np.empty((len(design.ar), 0))
    Z = np.hstack([nothing, *(own for _, own in drawn)])
    problem = partial_out(Z, design.y, np.hstack([nothing, *integrated]))
    if not drawn:
        return np.zeros(1), problem.inflation
    return np.hstack([draws for draws, _ in drawn]) @ (problem.z_new * problem.z_scale), problem.inflation
