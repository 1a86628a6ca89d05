"""Seasons and calendar effects, estimated together from a series' changes.

With y the series or its logarithm, and the year cut into K cells (its quarters, its months, or about three days each),

    y_t - y_{t-1} = g_t + sum_i a_ti d_i + (x_t - x_{t-1})'b + (e_t - e_{t-1}) + n_t,      d_i = d_{i-K} + u_i

g is the trend's slow growth, d_i the season's change over cell i, a_ti the share of that cell between the two dates,
and x the counts of days. This is a structural model (Harvey 1989, "Forecasting, structural time series models and the
Kalman filter"), close to the airline model of X-13 and TRAMO-SEATS. The variance of u is weighed by its likelihood,
and is larger where the season changes for good. Weeks are placed by their day in the year, so a 53rd shifts nothing.
The season is the running sum of d, less its centred mean over a year.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bmidas_core.arrays import Bools, Days, Floats, Ints
from bmidas_core.design.calendar import MONTHS_IN, ONE_DAY, PER_YEAR, month_end, month_number
from bmidas_core.history.seasonal.day_counts import day_counts
from bmidas_core.history.seasonal.form import favours_logs, fit_for_logs, in_long_closures, medians_by
from bmidas_core.history.seasonal.lasting_changes import lasting_changes
from bmidas_core.history.seasonal.noise import noise_in
from bmidas_core.history.seasonal.shrinkage import shrunk_effects
from bmidas_core.history.seasonal.smoother import SeasonSmoother, Variances

# With fewer, a season cannot be told from the noise.
YEARS_FOR_SEASONS = 3
_CELLS = {"quarterly": 4, "monthly": 12, "weekly": 120}
_DAYS_IN_A_YEAR = 365.2425
# The variance of u over the noise's, from a fixed season to one that moves as fast as X-11's shortest filter allows.
_DRIFTS = np.geomspace(0.005, 1.5, 4)
# The prior is log-normal, about the drift of an airline model whose seasonal parameter is 0.8.
_USUAL_DRIFT, _DRIFT_SPREAD = 0.05, 2.0
# Outliers are only bounded at first, since calendar effects look like them until they are learned.
_OUTLIER_POWERS = (1, 1, 2)
# Ratios of variances beyond this are lost in rounding.
_WIDEST_RATIO = 1e8


@dataclass(frozen=True, eq=False)
class _Pattern:
    """The season at the edge of each cell from `first_cell`, and the coefficients of the counts of days."""

    frequency: str
    country: str
    logs: bool
    first_cell: int
    season: Floats
    effects: Floats

    def at(self, dates: Days, counts: Floats) -> Floats:
        """Outside the sample, the nearest year's season repeats."""
        cells, last = _CELLS[self.frequency], len(self.season) - 1
        places = _places(dates, self.frequency) - self.first_cell
        places += cells * (np.ceil(np.maximum(-places, 0) / cells) - np.ceil(np.maximum(places - last, 0) / cells))
        return np.interp(places, np.arange(last + 1), self.season) + counts @ self.effects


@dataclass(frozen=True, eq=False)
class Seasons:
    """A series just before its seasonal adjustment (`values`) and just after (`adjusted`)."""

    dates: Days
    values: Floats
    adjusted: Floats
    pattern: _Pattern

    def restored(self, dates: Days, adjusted: Floats) -> Floats:
        """Adjusted levels with season and calendar put back, on any periods' last days. Dates are the last axis."""
        if not len(dates):
            return adjusted
        pattern = self.pattern
        counts = day_counts(dates, pattern.frequency, pattern.country, self.dates[-1].item())
        effect = pattern.at(dates, np.hstack(counts))
        return adjusted * np.exp(effect) if pattern.logs else adjusted + effect


def seasons_of(
    dates: Days, values: Floats, frequency: str, logs: bool = False, ignored: Bools | None = None, country: str = ""
) -> Seasons | None:
    """None for too short a series. The `ignored` values are adjusted too, but have no say.

    The seasons are factors if the values allow it and either `logs` is set or they do not speak against it.
    """
    per_year, periods = PER_YEAR[frequency], _periods(dates, frequency)
    rows = np.arange(len(dates)) if ignored is None else np.flatnonzero(~ignored)
    if _too_short(periods[rows], per_year):
        return None
    trading = rows[~in_long_closures(values, per_year)[rows]]
    rows = rows if _too_short(periods[trading], per_year) else trading
    season = np.rint(periods).astype(np.int64) % per_year
    sound = rows[fit_for_logs(values[rows], season[rows])]
    adjacent = np.rint(np.diff(periods[sound])) == 1
    logs = len(sound) > per_year and (logs or favours_logs(values[sound], season[sound], adjacent))
    rows = sound if logs else rows
    groups = day_counts(dates, frequency, country, dates[-1].item())
    counts, places = np.hstack(groups), _places(dates[rows], frequency)
    first_cell = int(np.floor(places[0]))
    level, effects = _fitted(
        np.log(values[rows]) if logs else values[rows],
        SeasonSmoother(places - first_cell, _CELLS[frequency], per_year),
        np.diff(periods[rows]),
        season[rows[1:]],
        [group[rows] for group in groups],
        frequency,
    )
    pattern = _Pattern(frequency, country, logs, first_cell, level - counts[rows].mean(axis=0) @ effects, effects)
    effect = pattern.at(dates, counts)
    return Seasons(dates, values, values / np.exp(effect) if logs else values - effect, pattern)


def _too_short(periods: Floats, per_year: int) -> bool:
    return len(periods) <= per_year or round(np.ptp(periods)) + 1 < YEARS_FOR_SEASONS * per_year


def _fitted(
    series: Floats, smoother: SeasonSmoother, spans: Floats, season: Ints, counts: list[Floats], frequency: str
) -> tuple[Floats, Floats]:
    """The season and b, by passes that each find the outliers and the trend in what the last one left."""
    per_year = PER_YEAR[frequency]
    groups = [slice(*ends) for ends in pairwise(np.cumsum([0, *(group.shape[1] for group in counts)]))]
    changes, regressors = np.diff(series), np.diff(np.hstack(counts), axis=0)
    usual = medians_by(season, changes)
    growth = spans * usual.sum() / spans.sum()
    # A time of year with large changes may have a large season: a sharp peak is not smoothed away.
    explained, sizes = usual - growth, smoother.by_cell((changes - growth) ** 2)
    effects, spreads, drift = np.zeros(regressors.shape[1]), np.zeros(regressors.shape[1]), _USUAL_DRIFT
    breaks: Floats | float = 0.0
    for turn, power in enumerate(_OUTLIER_POWERS):
        noise = noise_in(changes - explained - growth, series, spans, per_year, power)
        growth = spans * _local_mean((growth + noise.moves) / spans, spans**2 / noise.trend, per_year)
        variances = Variances(noise.level, noise.trend, np.clip(sizes / noise.scale**2, 1, _WIDEST_RATIO), breaks)
        if turn == len(_OUTLIER_POWERS) - 1:
            drift = _likely_drift(smoother, (changes - growth - regressors @ effects) / noise.scale, variances)
        steps, products, _ = smoother.smoothed(np.column_stack([changes - growth, regressors]), variances, drift)
        # The noise's size is measured again now that the seasons are fitted, unless they fit exactly.
        products /= max((products[0, 0] - products[0, 1:] @ effects) / len(changes), (noise.scale / 10) ** 2)
        effects, spreads = shrunk_effects(products[1:, 1:], products[1:, 0], groups, spreads)
        level = _season_from(steps @ np.append(1.0, -effects), _CELLS[frequency])
        if turn < len(_OUTLIER_POWERS) - 1:
            explained = smoother.shares @ np.diff(level) + regressors @ effects
            errors = (changes - explained - growth) / noise.scale
            missed, breaks = lasting_changes(smoother, np.diff(level) / noise.scale, errors, _CELLS[frequency])
            explained, breaks = explained + noise.scale * missed, np.minimum(breaks, _WIDEST_RATIO)
    return level, effects


def _likely_drift(smoother: SeasonSmoother, changes: Floats, variances: Variances) -> float:
    """Its posterior's geometric mean."""
    evidence = -((np.log(_DRIFTS / _USUAL_DRIFT) / _DRIFT_SPREAD) ** 2) / 2
    for at, drift in enumerate(_DRIFTS):
        _, squares, log_determinant = smoother.smoothed(changes[:, None], variances, drift)
        evidence[at] -= (len(changes) * np.log(max(squares.item(), 1 / _WIDEST_RATIO)) + log_determinant) / 2
    return float(np.exp(np.average(np.log(_DRIFTS), weights=np.exp(evidence - evidence.max()))))


def _local_mean(values: Floats, weights: Floats, per_year: int) -> Floats:
    """A yearly mean of yearly means, which lets no season through."""
    window = np.convolve(np.ones(per_year), np.ones(per_year))
    middle = slice(per_year - 1, per_year - 1 + len(values))
    return np.convolve(weights * values, window)[middle] / np.convolve(weights, window)[middle]


def _season_from(steps: Floats, cells: int) -> Floats:
    """At the edge of each cell. The first and last years are repeated, to centre a mean on the ends."""
    half = cells // 2
    level = np.append(0.0, np.cumsum(np.concatenate([steps[half:cells], steps, steps[-cells:-half]])))
    return level[half:-half] - np.convolve(level, np.convolve(np.ones(cells), [0.5, 0.5]) / cells, "valid")


def _places(dates: Days, frequency: str) -> Floats:
    """In cells since 1970. For weeks, the night that turns a month is a cell of its own, since much changes in it."""
    months = month_number(dates)
    if frequency in MONTHS_IN:
        return (months // MONTHS_IN[frequency]).astype(float)
    first, cells = month_end(months - 1) + ONE_DAY, _CELLS[frequency] // 12
    return cells * months + (cells - 1) * ((dates - first) / (month_end(months) - first))


def _periods(dates: Days, frequency: str) -> Floats:
    """Time in periods, of which every year has the same number."""
    if frequency in MONTHS_IN:
        return _places(dates, frequency)
    return dates.astype(np.int64) * PER_YEAR[frequency] / _DAYS_IN_A_YEAR
