"""Ragged series carried forward, each by its own past and by related series that are already out.

    x_t = mean + sum_l a_l (x_{t-l} - mean) + sum_r sum_l b_rl (r_{t-l} - mean_r) + e_t

Series are filled in turn, related ones first, so a value that arrives as expected changes no other. A related
series' move in the same month passes through in full. Lags are clipped: a crash is a new level, not a new trend.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Self

import numpy as np

from bmidas_core.arrays import Bools, Floats, Ints
from bmidas_core.autoregression import fit_autoregression, reach_of_lags, recency_weights
from bmidas_core.rounding import beyond_rounding, exceeds, without_rounding

OWN_LAGS = 3
RELATED_LAGS = 2
NAMED_PERIODS = 20  # an older break, such as a change of base, reaches no track record, and gets no warning
_HALF_LIFE_MONTHS = 120
_RIDGE = 0.05  # of the data's weight, on a first lag of a series that is all noise; it grows with the lag
_SAME_MONTH_PENALTY = 0.2  # of a first lag's
_FEWEST_MONTHS = 24
_HUBER_SDS = 2.5  # larger errors, such as a strike's, weigh less in the estimate
_REWEIGHTINGS = 3
_BREAK_MULTIPLE = 6  # of the distance from the median that nine values in ten keep within: ten normal sds
_FEWEST_RECURRING, _RECURRING_SHARE = 5, 1 / 24  # more than one crisis has, and one month in two years
_RECENT_MONTHS = 6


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
    """`inputs` are series and lags. `sd` is the error's in normal times."""

    inputs: list[tuple[str, int]]
    coefficients: Floats
    intercept: float
    sd: float


class Extension:
    """It serves weeks and days too, of which there are so many `per_month`."""

    def __init__(
        self, series: Mapping[str, Monthly], links: Mapping[str, tuple[str, ...]], per_month: float = 1
    ) -> None:
        self.series, self._half_life = series, _HALF_LIFE_MONTHS * per_month
        ordinary = {name: np.where(breaks(one.learnable), np.nan, one.learnable) for name, one in series.items()}
        usable = {name for name, values in ordinary.items() if np.count_nonzero(~np.isnan(values)) >= _FEWEST_MONTHS}
        self.links = {name: [other for other in links.get(name, ()) if other in usable] for name in series}
        self.order = list(TopologicalSorter(self.links).static_order())
        self.normal = {name: _centre_and_spread(values) for name, values in ordinary.items()}
        self._reach = {name: reach_of_lags(values) for name, values in ordinary.items()}
        self.equations = {name: self._estimate(name, ordinary) for name in self.order}

    def applied_to(self, series: Mapping[str, Monthly]) -> Self:
        """The same equations on other values."""
        other = copy(self)
        other.series = series
        return other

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

    def trace_back(
        self, slopes: Mapping[str, Floats], paths: Mapping[str, Floats], row_weights: Mapping[str, Floats]
    ) -> None:
        """To `slopes` in the months of completed `paths`, add what acts through the months that were filled in.

        A series' rows stay apart in its own months. In a related series, their weighted sum goes to the last row.
        """
        for name in reversed(self.order):
            equation, own = self.equations[name], slopes[name]
            for month in range(-1, -self.series[name].missing - 1, -1):
                for (other, lag), coefficient in zip(equation.inputs, equation.coefficients, strict=True):
                    centre, spread = self.normal[other]
                    if lag and abs(paths[other][month - lag] - centre) > self._reach[other] * spread:
                        continue
                    if other == name:
                        own[:, month - lag] += coefficient / spread * own[:, month]
                    else:
                        slopes[other][-1, month - lag] += coefficient / spread * (row_weights[name] @ own[:, month])

    def variance(self, name: str, slopes: Floats) -> float:
        """What the months still to come add to a forecast with these slopes in the last months."""
        own, equation = self.series[name], self.equations[name]
        if not own.missing:
            return 0.0
        latest = np.flatnonzero(~np.isnan(own.values))[-_RECENT_MONTHS:]
        values = {other: self.series[other].values for other, _ in equation.inputs}
        expected = self._regressors(equation.inputs, latest, values) @ [equation.intercept, *equation.coefficients]
        return widened(equation.sd, own.values[latest] - expected) ** 2 * float(np.sum(slopes[-own.missing :] ** 2))

    def _deviation(self, name: str, lag: int, values: Floats) -> Floats:
        centre, spread = self.normal[name]
        standard = (values - centre) / spread
        return standard.clip(-self._reach[name], self._reach[name]) if lag else standard

    def _regressors(self, inputs: list[tuple[str, int]], months: Ints, values: Mapping[str, Floats]) -> Floats:
        columns = [self._deviation(name, lag, values[name][months - lag]) for name, lag in inputs]
        X = np.column_stack([np.ones(len(months)), *columns])
        return np.where(np.isnan(X), 0.0, X)

    def _estimate(self, name: str, values: Mapping[str, Floats]) -> Equation:
        centre, spread = self.normal[name]
        inputs = [(name, lag) for lag in range(1, OWN_LAGS + 1)]
        inputs += [(other, lag) for other in self.links[name] for lag in range(RELATED_LAGS + 1)]
        months = np.flatnonzero(~np.isnan(values[name]))[OWN_LAGS:]
        # A month after a gap would teach that a persistent series jumps from its mean.
        months = months[~np.isnan(values[name][months - 1] + values[name][months - 2])]
        if len(months) < _FEWEST_MONTHS:
            return Equation(inputs, np.zeros(len(inputs)), centre, spread)
        X, y = self._regressors(inputs, months, values), values[name][months]
        recency = recency_weights(len(months), self._half_life)
        penalty = _RIDGE * recency.sum() * np.array([0, *(lag or _SAME_MONTH_PENALTY for _, lag in inputs)])
        rows, weights, sd = np.column_stack([y, X]), recency, spread
        for _ in range(_REWEIGHTINGS):
            found = fit_autoregression(rows, penalty * max(sd / spread, 1e-3) ** 2, weights)
            errors = y - X @ found
            sd = max(float(np.sqrt(weights @ errors**2 / weights.sum())), 1e-6 * spread)
            weights = recency / np.maximum(1, np.abs(errors) / (_HUBER_SDS * sd))
        return Equation(inputs, found[1:], float(found[0]), sd)


def widened(sd: float, latest_errors: Floats) -> float:
    """A spread that follows the latest errors: they make half of its variance."""
    errors = latest_errors[~np.isnan(latest_errors)]
    return float(np.sqrt((sd**2 + np.mean(errors**2)) / 2)) if len(errors) else sd


def breaks(values: Floats, of_identity: bool = False) -> Bools:
    """Values too far out to learn from, such as the jump where a history rebased in part meets its old base.

    Where nearly all are equal, the others are a series' only moves, but an identity's exceptions. So are values
    that recur, as those of a price that is set once a year.
    """
    present = np.sort(values[~np.isnan(values)])
    if not len(present):
        return np.zeros(len(values), bool)
    distances = without_rounding(np.abs(values - present[len(present) // 2]), present)
    usual = np.sort(distances)[int(0.9 * (len(present) - 1))]
    far = exceeds(distances, _BREAK_MULTIPLE * (usual if usual or of_identity else np.inf))
    recur = far.sum() >= max(_FEWEST_RECURRING, len(present) * _RECURRING_SHARE)
    return far if of_identity or not recur else np.zeros(len(values), bool)


def _centre_and_spread(values: Floats) -> tuple[float, float]:
    present = values[~np.isnan(values)]
    if not len(present):
        return 0.0, 1.0
    return float(present.mean()), beyond_rounding(present.std(), present) or abs(float(present.mean())) or 1.0
