"""A forecast as a sum over its series' latest values."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.design.panel import Series
from bmidas_core.design.regression import Design
from bmidas_core.design.transforms import LOG_CODES
from bmidas_core.explanation.curves import leading_curves
from bmidas_core.explanation.expectation import next_values
from bmidas_core.models.protocol import Fit, Term

BASELINE = "(baseline)"


class LinearPart(NamedTuple):
    """clip(weights . lags, low, high) - centre, newest lag first."""

    series: str
    weights: list[float]
    centre: float
    low: float
    high: float

    def value(self, lags: Sequence[float]) -> float:
        return min(max(float(np.dot(self.weights, lags[: len(self.weights)])), self.low), self.high) - self.centre

    def times(self, factor: float) -> "LinearPart":
        low, high = sorted([factor * self.low, factor * self.high]) if factor else (0.0, 0.0)
        return LinearPart(self.series, [factor * weight for weight in self.weights], factor * self.centre, low, high)


@dataclass(frozen=True)
class Explanation:
    """A linear forecast as plain data: enough to recompute it, also on revised values.

    `windows` has each series' latest days (since 1970) and transformed values, newest first, reaching back
    twice as far as the lags so that it covers an earlier forecast's. `curves` has the lag curves of the
    series that matter most. `expected` has each series' next values: the model's own for the series in
    `modelled`, else an autoregression's. The series in `logs` are differences of logs, to be read in percent.
    `invented` has the days in a window whose values were never published.
    """

    mean: float
    parts: list[LinearPart]
    windows: dict[str, tuple[list[int], list[float]]]
    curves: dict[str, dict[str, list[float]]]
    expected: dict[str, list[float]] = field(default_factory=dict)
    modelled: list[str] = field(default_factory=list)
    logs: list[str] = field(default_factory=list)
    invented: dict[str, list[int]] = field(default_factory=dict)

    def to_json(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def from_json(cls, text: str) -> "Explanation":
        fields = json.loads(text)
        return cls(**fields | {"parts": [LinearPart(*part) for part in fields["parts"]]})

    def contributions(self, values: dict[str, list[float]] | None = None) -> pd.Series:
        """By series, against its training average, and the baseline: together, the forecast."""
        found = self._by_series(values or {})
        return pd.Series({BASELINE: self.mean - sum(self._by_series({}).values())} | found, name="contribution")

    def _by_series(self, values: dict[str, list[float]]) -> dict[str, float]:
        found: dict[str, float] = {}
        for part in self.parts:
            name = part.series
            found[name] = found.get(name, 0.0) + part.value(values.get(name, self.windows[name][1]))
        return found


def explain(design: Design, fit: Fit) -> Explanation | None:
    """None for models that are not linear in the series."""
    found = explain_terms(design.series.values(), fit)
    return found and replace(found, curves=leading_curves(design, fit))


def explain_terms(series: Iterable[Series], fit: Fit) -> Explanation | None:
    """Each of `series` ends at the newest lag of its terms."""
    if not fit.terms:
        return None
    series = list(series)
    names = {one.name for one in series}
    parts = [part for term in fit.terms if term.name in names for part in _parts(term)]
    reach: dict[str, int] = {}
    for part in parts:
        reach[part.series] = max(reach.get(part.series, 0), 2 * len(part.weights) + 4)
    used = [one for one in series if one.name in reach]
    return Explanation(
        fit.predictive.mean,
        parts,
        {one.name: _window(one, reach[one.name]) for one in used},
        curves={},
        expected={one.name: fit.expected.get(one.name) or next_values(one) for one in used},
        modelled=[name for name, values in fit.expected.items() if values],
        logs=[one.name for one in used if one.code in LOG_CODES[1:] and one.scale == 1],
        invented={one.name: one.dates[~one.published].astype(int).tolist() for one in used if one.invented is not None},
    )


def weighted_sum(mean: float, members: Sequence[tuple[Explanation, float]]) -> Explanation:
    """The explanation of a forecast that is linear in other forecasts. Its curves are its heaviest member's."""
    windows: dict[str, tuple[list[int], list[float]]] = {}
    expected: dict[str, list[float]] = {}
    invented: dict[str, list[int]] = {}
    parts = []
    for member, _ in members:
        for name, days in member.invented.items():
            invented[name] = sorted({*invented.get(name, ()), *days})
        for name, window in member.windows.items():
            windows[name] = _joined(windows.get(name, window), window)
    for member, weight in members:
        for part in member.parts:
            # Members that stop at an earlier period do not use a series' newest values.
            unused = windows[part.series][0].index(member.windows[part.series][0][0])
            parts.append(part._replace(weights=[0.0] * unused + part.weights).times(weight))
        for name, values in member.expected.items():
            if member.windows[name][0][0] == windows[name][0][0] and (name not in expected or name in member.modelled):
                expected[name] = values
    heaviest = sorted(members, key=lambda weighted: -weighted[1])
    return Explanation(
        mean,
        parts,
        windows,
        next((member.curves for member, _ in heaviest if member.curves), {}),
        expected,
        modelled=sorted({name for member, _ in members for name in member.modelled}),
        logs=sorted({name for member, _ in members for name in member.logs}),
        invented=invented,
    )


def _window(series: Series, count: int) -> tuple[list[int], list[float]]:
    return series.dates[::-1][:count].astype(int).tolist(), series.values[::-1][:count].tolist()


def _joined(*windows: tuple[list[int], list[float]]) -> tuple[list[int], list[float]]:
    values = {day: value for window in windows for day, value in zip(*window, strict=True)}
    days = sorted(values, reverse=True)
    return days, [values[day] for day in days]


def _parts(term: Term) -> list[LinearPart]:
    scaled = term.share * term.coefficients
    if term.bounds is None:
        return [LinearPart(term.name, (scaled @ term.basis).tolist(), float(scaled @ term.centres), -np.inf, np.inf)]
    return [
        LinearPart(term.name, row.tolist(), centre, low, high).times(factor)
        for factor, row, centre, low, high in zip(scaled, term.basis, term.centres, *term.bounds, strict=True)
    ]
