"""Joint paths of the target.

Each period has a regression of its own, which gives its density but not how its error goes with the others'. A
Gaussian copula joins them, with the correlations of the regressions' residuals from the same starting period.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bmidas_core.arrays import Floats
from bmidas_core.density import Density
from bmidas_core.design.calendar import MONTHS_IN, month_number
from bmidas_core.design.regression import Design
from bmidas_core.predictive import Mixture

PATHS = 20_000
MOST_PATHS = 1_000_000
_NODES = 400


def residual_correlation(designs: Sequence[Design], residuals: Sequence[Floats]) -> Floats:
    """Of normal scores, so that one crisis does not decide it."""
    columns = []
    for design, own in zip(designs, residuals, strict=True):
        origins = month_number(design.dates) - design.steps * MONTHS_IN[design.history.frequency]
        # Residuals of rounded data tie, and share their rank.
        ranks = pd.Series(own / (own.std() or 1.0), origins).round(7).rank()
        columns.append(special.ndtri((ranks - 0.5) / len(own)))
    pairwise = pd.concat(columns, axis=1, sort=True).corr().fillna(0.0).to_numpy()
    # Pairs that share different rows need not make a correlation matrix.
    values, vectors = np.linalg.eigh(pairwise)
    mended = (vectors * values.clip(1e-8)) @ vectors.T
    return mended / np.sqrt(np.outer(np.diag(mended), np.diag(mended)))


def joint_paths(densities: Sequence[Mixture], correlation: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Paths x periods. Each period's values are its evenly spaced quantiles, in the order of correlated normals."""
    normals = rng.standard_normal((size, len(densities))) @ np.linalg.cholesky(correlation).T
    # A few paths are spread at random within their shares, or every call would give the same values.
    offsets = 0.5 if size >= PATHS else rng.uniform(1e-9, 1 - 1e-9, normals.shape)
    levels = (np.argsort(np.argsort(normals, axis=0), axis=0) + offsets) / size
    return np.column_stack([_quantiles(density, own) for density, own in zip(densities, levels.T, strict=True)])


def _quantiles(density: Mixture, levels: Floats) -> Floats:
    """Interpolated on the normal scale, where a distribution function is nearly straight."""
    low, centre, high = density.quantile([min(levels.min(), 0.01), 0.5, max(levels.max(), 0.99)])
    width = density.quantile(0.75) - centre
    first, last = np.arcsinh((np.array([low, high]) - centre) / width)
    nodes = centre + width * np.sinh(np.linspace(first, last, _NODES))
    return np.interp(special.ndtri(levels), special.ndtri(density.cdf(nodes)), nodes)


@dataclass(frozen=True, eq=False, repr=False)
class PathDensity(Density):
    """The distribution of a quantity over the joint paths. `draws` are in increasing order."""

    draws: Floats

    @cached_property
    def mean(self) -> float:
        return float(self.draws.mean())

    @cached_property
    def sd(self) -> float:
        return float(self.draws.std())

    @cached_property
    def _levels(self) -> Floats:
        return (np.arange(len(self.draws)) + 0.5) / len(self.draws)

    @cached_property
    def _kernels(self) -> Mixture:
        """Silverman's rule, on the logarithms of a positive quantity so that it has no density below zero."""
        points = np.log(self.draws) if self.draws[0] > 0 else self.draws
        low, high = np.quantile(points, [0.25, 0.75])
        return Mixture.of(points, 0.9 * min(points.std(), (high - low) / 1.349) * len(points) ** -0.2)

    def _cdf(self, values: Any) -> Any:
        return np.interp(values, self.draws, self._levels, left=0.0, right=1.0)

    def _quantile(self, levels: Any) -> Any:
        return np.interp(levels, self._levels, self.draws)

    def _log_density(self, values: Any) -> Any:
        if self.draws[0] <= 0:
            return self._kernels.log_density(values)
        logs = np.log(np.where(values <= 0, 1.0, values))
        return np.where(values <= 0, -np.inf, self._kernels.log_density(logs) - logs)

    def _sample(self, size: tuple[int, ...], rng: np.random.Generator) -> Floats:
        return self._quantile(rng.uniform(size=size))
