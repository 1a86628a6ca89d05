"""The predictive distribution of every model: a mixture of normals."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bmidas_core.arrays import Floats
from bmidas_core.density import Density
from bmidas_core.errors import FitError
from bmidas_core.rounding import ROUNDING

MAX_COMPONENTS = 2000
LEAST_SPREAD = 1e-6  # of the target's: an exact fit still needs a density
_PRECISION = 1e-10  # of a quantile, in standard deviations
_MOST_STEPS = 200
_USUAL_FREEDOM = 8


@dataclass(frozen=True, eq=False, repr=False)
class Mixture(Density):
    """A forecast's density. `Density` has its methods.

    Parameters
    ----------
    means, sds, weights : numpy.ndarray
        The normal components. The weights add up to one.

    Examples
    --------
    >>> density = Mixture.of([1.0, 3.0], 0.5)
    >>> density.mean, density.cdf(2.0)
    (2.0, 0.5)
    """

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
        half, scale = freedom / 2, max(scale, ROUNDING * abs(location))
        low, high = special.gammaincinv(half, 1e-12), special.gammainccinv(half, 1e-12)
        precision = np.geomspace(low, high, nodes) / half
        log_weights = half * (np.log(precision) - precision)
        return cls.of(location, scale / np.sqrt(precision), np.exp(log_weights - log_weights.max()))

    @classmethod
    def heavy_tailed(cls, mean: float, sd: float) -> "Mixture":
        """The Student's t of models that state only a mean and a standard deviation."""
        return cls.student_t(mean, sd * float(np.sqrt((_USUAL_FREEDOM - 2) / _USUAL_FREEDOM)), _USUAL_FREEDOM)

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

    def _cdf(self, values: Any) -> Any:
        return special.ndtr(self._standardised(values)) @ self.weights

    def _log_density(self, values: Any) -> Any:
        with np.errstate(over="ignore"):  # far enough out, the density is zero
            terms = -0.5 * self._standardised(values) ** 2 - np.log(self.sds)
        return special.logsumexp(terms, axis=-1, b=self.weights) - 0.5 * np.log(2 * np.pi)

    def _standardised(self, values: Any) -> Floats:
        return ((values if isinstance(values, float) else values[:, None]) - self.means) / self.sds

    def _quantile(self, levels: Any) -> Any:
        if isinstance(levels, float):
            return self._quantile(np.array([levels]))[0]
        # The upper tail is solved as the lower one of the mirror image, for precision.
        side, scores = np.where(levels <= 0.5, 1.0, -1.0), special.ndtri(np.minimum(levels, 1 - levels))
        found, inner = np.full(len(levels), -np.inf), np.isfinite(scores)
        found[inner] = self._lower_quantiles(side[inner, None] * (self.means - self.mean), scores[inner])
        return self.mean + side * found

    def _lower_quantiles(self, means: Floats, scores: Floats) -> Floats:
        """Newton's method on normal scores, in which a distribution function is nearly straight.

        It takes all levels at once, and spares a first fit the import of scipy.optimize.
        """
        own = means + self.sds * scores[:, None]
        low, high = own.min(axis=1), own.max(axis=1)  # the root lies between the components' own quantiles
        x, step = (self.sd * scores).clip(low, high), high - low
        with np.errstate(all="ignore"):  # where a step is not finite, the bracket is halved
            for _ in range(_MOST_STEPS):
                z = (x[:, None] - means) / self.sds
                reached = special.ndtri(special.ndtr(z) @ self.weights)
                low, high = np.where(reached <= scores, x, low), np.where(reached <= scores, high, x)
                slope = np.exp((reached[:, None] ** 2 - z**2) / 2) @ (self.weights / self.sds)
                newton = (scores - reached) / slope
                inside = (low <= x + newton) & (x + newton <= high) & np.isfinite(slope)
                done = np.abs(step) <= _PRECISION * self.sd
                step = np.where(inside & (np.abs(newton) <= np.abs(step)), newton, (low + high) / 2 - x)
                step[done] = 0.0
                x = x + step
                if (np.abs(step) <= _PRECISION * self.sd).all():
                    break
        return x

    def _sample(self, size: Any, rng: np.random.Generator) -> Floats:
        picked = rng.choice(len(self.weights), size, p=self.weights / self.weights.sum())
        return rng.normal(self.means[picked], self.sds[picked])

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
