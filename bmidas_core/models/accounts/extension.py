"""Ragged monthly series carried to a period's end, each by its own past and by related series that are already out.

    x_t = mean + sum_l a_l (x_{t-l} - mean) + sum_r sum_l b_rl (r_{t-l} - mean_r) + e_t

Series are filled in turn, related ones first, so a value that arrives as expected changes no other. A related
series' move in the same month passes through in full. Lags are clipped: a crash is a new level, not a new trend.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np

from bmidas_core.arrays import Bools, Floats, Ints
from bmidas_core.autoregression import fit_autoregression
from bmidas_core.rounding import beyond_rounding, exceeds, without_rounding

OWN_LAGS = 3
RELATED_LAGS = 2
_CLIP_SDS = 4.0
_HALF_LIFE_MONTHS = 120
_RIDGE = 0.05  # of the data's weight, on a first lag; it grows with the lag
_SAME_MONTH_PENALTY = 0.2  # of a first lag's
_FEWEST_MONTHS = 24
_HUBER_SDS = 2.5  # larger errors, such as a strike's, weigh less in the estimate
_REWEIGHTINGS = 3
_BREAK_MULTIPLE = 6  # of the distance from the median that nine values in ten keep within: ten normal sds
_RECENT_MONTHS = 6  # these months' errors make half of the stated variance


@dataclass(frozen=True, eq=False)
class Monthly:
    """A series on the common grid of months. `values` is NaN outside it; `learnable` also where it is excluded."""

    values: Floats
    learnable: Floats

    @property
    def missing(self) -> int:
        """How many months are still to come."""
        return int(np.argmax(~np.isnan(self.values[::-1])))


@dataclass(frozen=True, eq=False)
class Equation:
    """`inputs` are series and lags. `sd` is the error's, wider while the latest errors are."""

    inputs: list[tuple[str, int]]
    coefficients: Floats
    intercept: float
    sd: float


class Extension:
    def __init__(self, series: Mapping[str, Monthly], links: Mapping[str, tuple[str, ...]]) -> None:
        self.series = series
        usable = {name for name, one in series.items() if np.count_nonzero(~np.isnan(one.learnable)) >= _FEWEST_MONTHS}
        self.links = {name: [other for other in links.get(name, ()) if other in usable] for name in series}
        self.order = list(TopologicalSorter(self.links).static_order())
        self.normal = {name: _centre_and_spread(one.learnable) for name, one in series.items()}
        self.equations = {name: self._estimate(name) for name in self.order}

    def completed(self, nudges: Mapping[str, Floats]) -> dict[str, Floats]:
        """The grid's last months, with none missing, once for each row of `nudges`.

        A nudge is added to a month's value: it is a revision where the month is known, and else a surprise.
        """
        paths: dict[str, Floats] = {}
        for name in self.order:
            equation, nudge = self.equations[name], nudges[name]
            months = nudge.shape[1]
            paths[name] = np.nan_to_num(self.series[name].values[-months:], nan=self.normal[name][0]) + nudge
            for month in range(months - self.series[name].missing, months):
                inputs = [self._deviation(other, lag, paths[other][:, month - lag]) for other, lag in equation.inputs]
                paths[name][:, month] = equation.intercept + equation.coefficients @ inputs + nudge[:, month]
        return paths

    def _deviation(self, name: str, lag: int, values: Floats) -> Floats:
        centre, spread = self.normal[name]
        standard = (values - centre) / spread
        return standard.clip(-_CLIP_SDS, _CLIP_SDS) if lag else standard

    def _regressors(self, inputs: list[tuple[str, int]], months: Ints, learning: bool) -> Floats:
        columns = []
        for name, lag in inputs:
            values = self.series[name].learnable if learning else self.series[name].values
            columns.append(np.nan_to_num(self._deviation(name, lag, values[months - lag])))
        return np.column_stack([np.ones(len(months)), *columns])

    def _estimate(self, name: str) -> Equation:
        own, (centre, spread) = self.series[name], self.normal[name]
        inputs = [(name, lag) for lag in range(1, OWN_LAGS + 1)]
        inputs += [(other, lag) for other in self.links[name] for lag in range(RELATED_LAGS + 1)]
        months = np.flatnonzero(~np.isnan(own.learnable))[OWN_LAGS:]
        if len(months) < _FEWEST_MONTHS:
            return Equation(inputs, np.zeros(len(inputs)), centre, spread)
        X, y = self._regressors(inputs, months, learning=True), own.learnable[months]
        recency = 0.5 ** (np.arange(len(months))[::-1] / _HALF_LIFE_MONTHS)
        penalty = _RIDGE * recency.sum() * np.array([0, *(lag or _SAME_MONTH_PENALTY for _, lag in inputs)])
        weights = recency
        for _ in range(_REWEIGHTINGS):
            found = fit_autoregression(np.column_stack([y, X]), penalty, weights)
            errors = y - X @ found
            sd = max(float(np.sqrt(np.average(errors**2, weights=weights))), 1e-6 * spread)
            weights = recency / np.maximum(1, np.abs(errors) / (_HUBER_SDS * sd))
        latest = np.flatnonzero(~np.isnan(own.values))[-_RECENT_MONTHS:]
        latest_errors = own.values[latest] - self._regressors(inputs, latest, learning=False) @ found
        return Equation(inputs, found[1:], float(found[0]), float(np.sqrt((sd**2 + np.mean(latest_errors**2)) / 2)))


def breaks(values: Floats, of_identity: bool = False) -> Bools:
    """Values too far out to learn from, such as the jump where a history rebased in part meets its old base.

    Where nearly all are equal, the others are a series' only moves, but an identity's exceptions.
    """
    if np.isnan(values).all():
        return np.zeros(len(values), bool)
    distances = without_rounding(np.abs(values - np.median(values[~np.isnan(values)])), values)
    usual = np.quantile(distances[~np.isnan(values)], 0.9)
    return exceeds(distances, _BREAK_MULTIPLE * (usual if usual or of_identity else np.inf))


def _centre_and_spread(values: Floats) -> tuple[float, float]:
    present = values[~np.isnan(values)]
    if not len(present):
        return 0.0, 1.0
    return float(present.mean()), beyond_rounding(present.std(), present) or abs(float(present.mean())) or 1.0
