"""Joint paths of the target, and the levels and growth rates that follow from them.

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
from bmidas_core.design.calendar import MONTHS_IN, PER_YEAR, month_number
from bmidas_core.design.regression import Design
from bmidas_core.design.transforms import CODES, EARLIER_LEVELS, LOG_CODES
from bmidas_core.errors import InputError, suggest
from bmidas_core.inputs.dataset import Dataset
from bmidas_core.predictive import Mixture

PATHS = 20_000
MOST_PATHS = 1_000_000
QUANTITIES = {
    "target": "as fitted",
    "level": "level",
    "growth": "percent change on the period before",
    "year-on-year": "percent change on a year earlier",
    "annual-average": "annual average",
    "annual-growth": "percent change of the annual average",
}
_ALIASES = {"yoy": "year-on-year", "annual": "annual-average"}
_NODES = 400


def quantity_named(given: Any) -> str:
    name = str(given).strip().lower().replace("_", "-").replace(" ", "-").removesuffix("s")
    name = _ALIASES.get(name, name)
    if name not in QUANTITIES:
        raise InputError(f"quantity: {given!r} is not one: {suggest(name, QUANTITIES)}")
    return name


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


def history_of(quantity: str, data: Dataset, first: pd.Period) -> pd.Series:
    """The quantity in the periods before `first`."""
    return _derived(quantity, _known_levels(data, first).to_frame(), data).iloc[:, 0].dropna()


def paths_of(quantity: str, paths: Floats, periods: pd.PeriodIndex, data: Dataset) -> pd.DataFrame:
    """Paths x the periods, or years, in which the quantity is not yet known."""
    if quantity == "target":
        return pd.DataFrame(paths, columns=periods)
    known, per_year = _known_levels(data, periods[0]), PER_YEAR[data.target.frequency]
    if "growth" in quantity or quantity == "year-on-year":
        _check_positive(quantity, known, data)
    levels = _levels(paths / data.target.scale, known.to_numpy(), data.target.code)
    recent = known.iloc[-2 * per_year :]
    whole = np.vstack([np.repeat(recent.to_numpy()[:, None], len(paths), axis=1), levels.T])
    found = _derived(quantity, pd.DataFrame(whole, recent.index.append(periods)), data)
    found = found[found.index.end_time >= periods[0].start_time].dropna()
    if found.empty:
        year_end = periods[-1].asfreq(_years(periods)).asfreq(periods.freq)
        more = year_end.ordinal - periods[-1].ordinal if quantity.startswith("annual") else 0
        remedy = f"raise `ahead` by {more} to reach {year_end}" if more else "y lacks the earlier values that it needs"
        raise InputError(f"quantity: no period's {quantity} can be forecast; {remedy}")
    return found.T


def _known_levels(data: Dataset, first: pd.Period) -> pd.Series:
    levels = pd.Series(data.target.values, data.periods_of(data.target.dates))
    return levels.reindex(pd.period_range(levels.index[0], first - 1))


def _check_positive(quantity: str, known: pd.Series, data: Dataset) -> None:
    if (known <= 0).any():
        raise InputError(
            f"quantity: {quantity} needs positive levels, and {data.target.name} is {known.min():g} in "
            f'{known.idxmin()}; fit y in levels, with a target_transform such as "log-diff"'
        )


def _levels(values: Floats, known: Floats, code: int) -> Floats:
    """Undo a transformation, going on from the last known levels."""
    if code == CODES["pct-diff"]:
        rates = known[-1] / known[-2] - 1 + np.cumsum(values, axis=1)
        return known[-1] * np.cumprod(1 + rates, axis=1)
    start = np.log(known[-2:]) if code in LOG_CODES else known[-2:]
    for order in reversed(range(EARLIER_LEVELS[code])):
        values = np.diff(start, order)[-1] + np.cumsum(values, axis=1)
    return np.exp(values) if code in LOG_CODES else values


def _derived(quantity: str, levels: pd.DataFrame, data: Dataset) -> pd.DataFrame:
    """`levels` has a row for each of consecutive periods."""
    per_year = PER_YEAR[data.target.frequency]
    if quantity.startswith("annual"):
        years = levels.index.asfreq(_years(levels.index))
        levels = levels.groupby(years).sum(min_count=per_year) / per_year
    if quantity in ("level", "annual-average"):
        return levels
    return 100 * (levels / levels.shift(per_year if quantity == "year-on-year" else 1) - 1)


def _years(periods: pd.PeriodIndex) -> str:
    """Fiscal quarters make fiscal years."""
    return "Y-" + (periods.freqstr.partition("-")[2] or "DEC")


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
