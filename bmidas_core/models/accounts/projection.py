"""The forecast, and how it moves with each input: its weights on known values, and its spread from unknown ones."""

from dataclasses import dataclass, replace

import numpy as np

from bmidas_core.arrays import Bools, Days, Floats
from bmidas_core.design.panel import Panel
from bmidas_core.models.accounts.compilation import RECENT_PERIODS, Compilation
from bmidas_core.models.accounts.extension import OWN_LAGS
from bmidas_core.models.accounts.link import Link
from bmidas_core.models.protocol import Fit, Term, reach_mark
from bmidas_core.predictive import LEAST_SPREAD, Mixture
from bmidas_core.rounding import beyond_rounding

_NUDGE_SDS = 1e-4


@dataclass(frozen=True, eq=False)
class Estimated:
    """What a fit keeps, to answer later questions without sampling again."""

    compilation: Compilation
    link: Link

    def under(self, panel: Panel) -> Fit:
        return projected(self.compilation.supposing(panel), self.link)

    def fitted(self, dates: Days) -> Floats:
        """Where a regressor is missing, its mean stands in. Before the grid starts, so does the target's."""
        compilation, link = self.compilation, self.link
        places = compilation.grid.ends.searchsorted(dates)
        rows, usual = compilation.rows_at(places.clip(min=2)), compilation.rows.tamed()[0]
        own_past = np.where(np.isnan(rows.own_past), usual.own_past.mean(), rows.own_past)
        columns = np.where(np.isnan(rows.columns), usual.columns.mean(axis=0), rows.columns)
        identity = np.nan_to_num(compilation.outcomes[places] - rows.remainder) if compilation.shares else 0.0
        found = identity + link.explained(replace(rows, own_past=own_past, columns=columns))
        return np.where(places < 2, np.nanmean(compilation.outcomes), found)


def projected(compilation: Compilation, link: Link) -> Fit:
    grid, extension, target, steps = compilation.grid, compilation.extension, compilation.target, compilation.steps
    missing = max((monthly.missing for monthly in extension.series.values()), default=0)
    periods = min(grid.periods, max(steps + 2, -(-(missing + OWN_LAGS) // grid.span)))
    months = periods * grid.span
    completed = extension.completed(dict.fromkeys(compilation.series, np.zeros((1, months))))
    paths = {name: path[0] for name, path in completed.items()}
    values = {name: compilation.by_period(name, path)[-steps - 1 :] for name, path in paths.items()}
    columns = np.zeros((steps, len(compilation.regressors), 2))
    for at, series in enumerate(compilation.regressors):
        columns[:, at] = np.column_stack([values[series.name][1:], values[series.name][:-1]])

    explained = link.intercept + columns[..., 0] @ link.coefficients[:, 0]
    explained += np.sum([share[-steps:] * values[name][1:] for name, share in compilation.shares.items()], axis=0)
    forecasts, gains, unclipped = _chained(compilation, link, explained, columns[..., 1] @ link.coefficients[:, 1])

    # Each series' slopes in its months have three rows: through its two coefficients, and all else.
    slopes = {name: np.zeros((3, months)) for name in paths}
    coefficients = dict.fromkeys(paths, np.array([0.0, 0.0, 1.0]))
    draws: dict[str, Floats] = {}
    for at, name in enumerate(series.name for series in compilation.regressors):
        by_month = _aggregation(compilation, name, paths[name])[-steps - 1 :]
        slopes[name][:2] = gains[1:] @ by_month[1:], (gains[1:] * unclipped) @ by_month[:-1]
        coefficients[name] = np.append(link.coefficients[at], 1.0)
        if link.draws is not None:
            draws[name] = np.column_stack([link.draws[:, at], np.ones(len(link.draws))])
    for name, share in compilation.shares.items():
        slopes[name][2] = (gains[1:] * share[-steps:]) @ _aggregation(compilation, name, paths[name])[-steps:]
    extension.trace_back(slopes, paths, coefficients)

    own_past = compilation.rows.own_past
    variance = link.sd_after(compilation.latest_rows()) ** 2 * np.sum(gains[1:] ** 2)
    variance += (LEAST_SPREAD * (beyond_rounding(own_past.std(), own_past) or 1.0)) ** 2
    if link.draws is not None:
        unusual = gains[1:] @ (columns[..., 0] - np.nanmean(compilation.rows.columns[..., 0], axis=0))
        variance += (link.draws[..., 0] @ unusual).var()
    terms = [Term(target.name, gains[None, :1], np.ones(1), gains[:1] * np.nanmean(target.learnable))]
    expected = {target.name: forecasts.tolist()}
    for name, placed in compilation.placed.items():
        whole, basis = coefficients[name] @ slopes[name], placed.lag_weights(slopes[name])
        variance += extension.variance(name, whole) + placed.variance(whole)
        usual = np.nanmean(learnable) if not np.isnan(learnable := compilation.series[name].learnable).all() else 0.0
        terms.append(Term(name, basis, coefficients[name], usual * basis.sum(axis=1), draws.get(name)))
        if compilation.series[name].frequency == "monthly":
            expected[name] = paths[name][months - placed.monthly.missing :].tolist()

    months_read = max(months + OWN_LAGS, (steps + RECENT_PERIODS + 2) * grid.span)
    chosen = link.selection or Fit(Mixture.of(0, 1))
    diagnostics = chosen.diagnostics | {"training_rows": float(len(compilation.rows.dates))}
    return Fit(
        Mixture.heavy_tailed(float(forecasts[-1]), float(np.sqrt(variance))),
        tuple(terms),
        chosen.inclusion,
        chosen.selected,
        diagnostics | reach_mark(compilation.reaches_hidden_values(months_read)),
        (*compilation.notes, *chosen.notes),
        expected=expected,
        equations=Estimated(compilation, link),
    )


def _chained(compilation: Compilation, link: Link, explained: Floats, before: Floats) -> tuple[Floats, Floats, Bools]:
    """The periods still to come, from what their own values explain and what the predictors' values `before` do.

    Also the last one's slopes in the last known outcome and in each of those, and where the past was not clipped.
    """
    outcomes, gains = [compilation.outcomes[-len(explained) - 1]], np.eye(len(explained) + 1)
    unclipped = np.empty(len(explained), bool)
    for step, part in enumerate(explained):
        carried_over = link.own_past * outcomes[-1] + before[step]
        unclipped[step] = link.bounds[0] <= carried_over <= link.bounds[1]
        gains[step + 1] += link.own_past * unclipped[step] * gains[step]
        outcomes.append(part + np.clip(carried_over, *link.bounds))
    if compilation.stock:
        return np.diff(outcomes), gains[-1] - gains[-2], unclipped
    return np.array(outcomes[1:]), gains[-1], unclipped


def _aggregation(compilation: Compilation, name: str, path: Floats) -> Floats:
    """Periods by months: how a series' value in each period moves with each month."""
    nudges = _NUDGE_SDS * compilation.extension.normal[name][1] * np.eye(len(path))
    up, down = compilation.by_period(name, np.array([path + nudges, path - nudges]))
    return (up - down).T / (2 * nudges[0, 0])
