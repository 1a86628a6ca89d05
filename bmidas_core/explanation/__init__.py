"""Why a forecast is what it is, and why it moved."""

import json
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.arrays import Floats
from bmidas_core.design.regression import Design
from bmidas_core.models.protocol import Fit, Term

CURVES_KEPT = 6
BASELINE = "(baseline)"


class Part(NamedTuple):
    """clip(weights . lags, low, high) - centre, newest lag first."""

    series: str
    weights: list[float]
    centre: float
    low: float
    high: float


@dataclass(frozen=True)
class Explanation:
    """A linear forecast as plain data: enough to recompute it, also on revised values.

    `windows` has each series' latest days (since 1970) and transformed values, newest first, reaching back
    twice as far as the lags so that it covers an earlier forecast's. `curves` has the lag curves of the
    series that matter most.
    """

    mean: float
    parts: list[Part]
    windows: dict[str, tuple[list[int], list[float]]]
    curves: dict[str, dict[str, list[float]]]

    def to_json(self) -> str:
        return json.dumps(asdict(self) | {"parts": self.parts})

    @classmethod
    def from_json(cls, text: str) -> "Explanation":
        fields = json.loads(text)
        return cls(**fields | {"parts": [Part(*part) for part in fields["parts"]]})

    def contributions(self, values: dict[str, list[float]] | None = None) -> pd.Series:
        """By series, against its training average, and the baseline: together, the forecast."""
        found = self._by_series(values or {})
        return pd.Series({BASELINE: self.mean - sum(self._by_series({}).values())} | found, name="contribution")

    def _by_series(self, values: dict[str, list[float]]) -> dict[str, float]:
        found: dict[str, float] = {}
        for name, weights, centre, low, high in self.parts:
            lags = values.get(name, self.windows[name][1])[: len(weights)]
            found[name] = found.get(name, 0.0) + min(max(float(np.dot(weights, lags)), low), high) - centre
        return found


def explain(design: Design, fit: Fit) -> Explanation | None:
    """None for models that are not linear in the series."""
    if not fit.terms:
        return None
    series = {design.history.name: design.history} | {p.name: p.series for p in design.predictors}
    parts = [part for term in fit.terms for part in _parts(term)]
    reach: dict[str, int] = {}
    for part in parts:
        reach[part.series] = max(reach.get(part.series, 0), 2 * len(part.weights) + 4)
    windows = {
        name: (series[name].dates[::-1][:count].astype(int).tolist(), series[name].values[::-1][:count].tolist())
        for name, count in reach.items()
    }
    curves = {p.name: lag_curve(fit, p.name) for p in design.predictors if p.name in reach}
    influence = {
        p.name: float(np.std(p.lags[:-1, : len(curves[p.name])] @ curves[p.name]["mean"].to_numpy()[: p.lags.shape[1]]))
        for p in design.predictors
        if p.name in curves
    }
    leading = sorted(influence, key=lambda name: -influence[name])[:CURVES_KEPT]
    return Explanation(fit.predictive.mean, parts, windows, {name: curves[name].to_dict("list") for name in leading})


def _parts(term: Term) -> list[Part]:
    scaled = term.share * term.coefficients
    if term.bounds is None:
        return [Part(term.name, (scaled @ term.basis).tolist(), float(scaled @ term.centres), -np.inf, np.inf)]
    return [
        Part(
            term.name,
            (factor * row).tolist(),
            factor * centre,
            *sorted([factor * low, factor * high] if factor else [0, 0]),
        )
        for factor, row, centre, low, high in zip(scaled, term.basis, term.centres, *term.bounds, strict=True)
    ]


def lag_curve(fit: Fit, name: str) -> pd.DataFrame:
    """A series' weight by lag, with a 90% band where the model has draws."""
    terms = [term for term in fit.terms if term.name == name]
    length = max(len(term.weights) for term in terms)
    mean = sum(term.share * np.pad(term.weights, (0, length - len(term.weights))) for term in terms)
    draws = weight_draws(terms)
    low, high = (mean, mean) if draws is None else np.quantile(draws, [0.05, 0.95], axis=0)
    return pd.DataFrame({"mean": mean, "low": low, "high": high}).rename_axis("lag")


def weight_draws(terms: list[Term], count: int = 500) -> Floats | None:
    """Draws of one series' lag weights, from each of its terms in proportion to its share."""
    length, pooled = max(len(term.weights) for term in terms), []
    for term in terms:
        if term.draws is None:
            return None
        picked = np.linspace(0, len(term.draws) - 1, round(count * term.share)).astype(int)
        pooled.append(np.pad(term.draws[picked] @ term.basis, ((0, 0), (0, length - term.basis.shape[1]))))
    absent = round(count * (1 - sum(term.share for term in terms)))
    return np.vstack([*pooled, np.zeros((max(absent, 0), length))])


def news(old: Explanation, new: Explanation) -> pd.DataFrame:
    """The change in a forecast by series, in columns that together add up to it exactly.

    `revision` is what revised values do under the old weights. `release` is the rest of the change for a
    series with a new observation, whose lag weights move with its edge. `reestimation` is the rest of the
    change for the other series and the baseline.
    """
    revised, released = {}, []
    for name in old.windows.keys() & new.windows.keys():
        now = dict(zip(*new.windows[name], strict=True))
        revised[name] = [now.get(day, value) for day, value in zip(*old.windows[name], strict=True)]
        if new.windows[name][0][0] > old.windows[name][0][0]:
            released.append(name)
    stages = pd.concat([old.contributions(), old.contributions(revised), new.contributions()], axis=1).fillna(0.0)
    before, after_revisions, after = (stages.iloc[:, column] for column in range(3))
    rest, is_release = after - after_revisions, stages.index.isin(released)
    return pd.DataFrame(
        {
            "release": rest.where(is_release, 0.0),
            "revision": after_revisions - before,
            "reestimation": rest.where(~is_release, 0.0),
            "total": after - before,
        }
    ).rename_axis("series")
