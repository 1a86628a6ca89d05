"""The forecast, and how it moves with each input: its weights on known values, and its spread from unknown ones."""

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.models.accounts.compilation import RECENT_PERIODS, Compilation
from bmidas_core.models.accounts.extension import OWN_LAGS
from bmidas_core.models.accounts.link import Link
from bmidas_core.models.protocol import Fit, Term, reach_mark
from bmidas_core.predictive import LEAST_SPREAD, Mixture
from bmidas_core.rounding import beyond_rounding

_FREEDOM = 8
_NUDGE_SDS = 1e-4
_CLIP_SDS = 4.0


def projected(compilation: Compilation, link: Link) -> Fit:
    """Each input is nudged in a row of its own, and all rows are forecast at once."""
    grid, extension, target = compilation.grid, compilation.extension, compilation.target
    missing = {name: monthly.missing for name, monthly in extension.series.items()}
    periods = max(compilation.steps + 2, -(-(max(missing.values(), default=0) + OWN_LAGS) // grid.span))
    widths = dict.fromkeys(compilation.series, periods * grid.span) | {target.name: compilation.steps + 1}
    spreads = {name: spread for name, (_, spread) in extension.normal.items()}
    spreads[target.name] = beyond_rounding(compilation.rows.own_past.std(), compilation.rows.own_past) or 1.0
    starts = dict(zip(widths, np.cumsum([1, *widths.values()]).tolist(), strict=False))
    count = 1 + sum(widths.values())
    nudges = {name: _NUDGE_SDS * spreads[name] * np.eye(count, widths[name], -starts[name]) for name in widths}

    paths = extension.completed(nudges)
    values = _target_values(compilation, link, paths, nudges[target.name])
    moves = values[:, -1] - values[0, -1]
    slopes = {name: moves[starts[name] :][: widths[name]] / (_NUDGE_SDS * spreads[name]) for name in widths}

    link_sd = link.sd_after(compilation.latest_rows())
    variance = link_sd**2 * np.sum(slopes[target.name][1:] ** 2) + (LEAST_SPREAD * spreads[target.name]) ** 2
    terms = [_term(target.name, slopes[target.name][:1], float(np.nanmean(target.learnable)))]
    expected = {target.name: values[0].tolist()}
    for name, series in compilation.series.items():
        known = widths[name] - missing[name]
        variance += extension.equations[name].sd ** 2 * np.sum(slopes[name][known:] ** 2)
        terms.append(_term(name, grid.lag_weights(series, slopes[name]), extension.normal[name][0]))
        if series.frequency == "monthly":
            expected[name] = paths[name][0, known:].tolist()
    months_read = max(periods * grid.span + OWN_LAGS, (compilation.steps + RECENT_PERIODS + 2) * grid.span)
    reach = reach_mark(compilation.reaches_hidden_values(months_read))
    scale = np.sqrt(variance * (_FREEDOM - 2) / _FREEDOM)
    return Fit(
        Mixture.student_t(values[0, -1], scale, _FREEDOM),
        tuple(terms),
        diagnostics={"training_rows": float(len(compilation.rows.dates))} | reach,
        notes=tuple(compilation.notes),
        expected=expected,
    )


def _target_values(compilation: Compilation, link: Link, paths: dict[str, Floats], nudges: Floats) -> Floats:
    """Rows by the periods still to come. `nudges` are to the last known outcome, then to each of those."""
    rows, steps = compilation.rows, compilation.steps
    periods = {name: compilation.by_period(name, path) for name, path in paths.items()}
    outcomes = [compilation.outcomes[-steps - 1] + nudges[:, 0]]
    for step in range(-steps, 0):
        outcome = link.intercept + link.own_past * _clipped(outcomes[-1], rows.own_past) + nudges[:, step]
        for name, share in compilation.shares.items():
            outcome += share[step] * periods[name][:, step]
        for at, (series, (now, before)) in enumerate(zip(compilation.regressors, link.coefficients, strict=True)):
            own = periods[series.name]
            outcome += now * own[:, step] + before * _clipped(own[:, step - 1], rows.columns[:, at, 1])
        outcomes.append(outcome)
    stacked = np.column_stack(outcomes)
    return np.diff(stacked) if compilation.stock else stacked[:, 1:]


def _clipped(lagged: Floats, training: Floats) -> Floats:
    """Persistence learned in normal times does not hold for a crash."""
    reach = _CLIP_SDS * training.std()
    return lagged.clip(training.mean() - reach, training.mean() + reach)


def _term(name: str, weights: Floats, mean: float) -> Term:
    return Term(name, weights[None], np.ones(1), np.array([mean * weights.sum()]))
