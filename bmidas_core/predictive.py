"""The predictive distribution of every model: a mixture of normals."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special

from bmidas_core.arrays import Floats
from bmidas_core.errors import FitError

MAX_COMPONENTS = 2000


@dataclass(frozen=True, eq=False)
class Mixture:
    means: Floats
    sds: Floats
    weights: Floats

    def __post_init__(self) -> None:
        if not (np.isfinite(self.means).all() and np.isfinite(self.sds).all() and (self.sds > 0).all()):
            raise FitError("the predictive distribution is not finite, or has no spread")

    @classmethod
    def of(cls, means: Any, sds: Any, weights: Any = 1.0) -> "Mixture":
        """Components from scalars or arrays; weights are equal unless given, and are normalised."""
        m, s, w = (np.array(x, dtype=float) for x in np.broadcast_arrays(np.atleast_1d(means), sds, weights))
        return cls(m, s, w / w.sum())

    @classmethod
    def student_t(cls, location: float, scale: float, freedom: float, nodes: int = 48) -> "Mixture":
        """Student's t as normals over a quadrature of its chi-squared mixing variable."""
        half = freedom / 2
        low, high = special.gammaincinv(half, 1e-12), special.gammainccinv(half, 1e-12)
        precision = np.geomspace(low, high, nodes) / half
        log_weights = half * (np.log(precision) - precision)
        return cls.of(location, scale / np.sqrt(precision), np.exp(log_weights - log_weights.max()))

    @classmethod
    def combine(cls, parts: Sequence["Mixture"], weights: Any) -> "Mixture":
        used = [(part, weight) for part, weight in zip(parts, weights, strict=True) if weight > 0]
        return cls.of(
            np.concatenate([part.means for part, _ in used]),
            np.concatenate([part.sds for part, _ in used]),
            np.concatenate([part.weights * weight for part, weight in used]),
        )

    @cached_property
    def mean(self) -> float:
        return float(self.weights @ self.means)

    @cached_property
    def sd(self) -> float:
        return float(np.sqrt(self.weights @ (self.sds**2 + (self.means - self.mean) ** 2)))

    def cdf(self, value: float) -> float:
        return float(self.weights @ special.ndtr((value - self.means) / self.sds))

    def log_density(self, value: float) -> float:
        terms = -0.5 * ((value - self.means) / self.sds) ** 2 - np.log(self.sds)
        return float(special.logsumexp(terms, b=self.weights) - 0.5 * np.log(2 * np.pi))

    def quantile(self, level: float) -> float:
        # Chebyshev's inequality brackets the root.
        reach = 1.01 * self.sd / np.sqrt(min(level, 1 - level))
        return optimize.brentq(
            lambda x: self.cdf(x) - level, self.mean - reach, self.mean + reach, xtol=1e-10 * self.sd
        )

    def summary(self) -> dict[str, float]:
        quantiles = {f"q{percent:02}": self.quantile(percent / 100) for percent in (5, 16, 50, 84, 95)}
        return {"mean": self.mean, "sd": self.sd, **quantiles, "p_negative": self.cdf(0.0)}

    def shifted_to(self, mean: float) -> "Mixture":
        return Mixture(self.means + (mean - self.mean), self.sds, self.weights)

    def stretched(self, factor: float) -> "Mixture":
        return Mixture(self.mean + factor * (self.means - self.mean), factor * self.sds, self.weights)

    def thinned(self, most: int = MAX_COMPONENTS) -> "Mixture":
        """At most `most` components with the same mean: a systematic sample in the order of their means."""
        if len(self.means) <= most:
            return self
        order = np.argsort(self.means, kind="stable")
        # An irrational offset never lands on a boundary between equal weights, where rounding would decide.
        ticks = (np.arange(most) + np.pi / 6) / most
        picked = order[np.searchsorted(np.cumsum(self.weights[order]), ticks)]
        return Mixture.of(self.means[picked], self.sds[picked]).shifted_to(self.mean)
