"""Least squares for a season that drifts, under noise in both a series' level and its trend.

    r_t = sum_i a_ti d_i + (e_t - e_{t-1}) + n_t,        d_i = d_{i-K} + u_i

r is the series' change less its trend's growth. The year has K cells; d_i is the season's change over cell i, and
a_ti the share of that cell between the two dates. With the unknowns d and e in order of time the normal equations are
banded, so one Cholesky factor gives the estimates and the likelihood (Chan and Jeliazkov 2009, "Efficient simulation
and integrated likelihood estimation in state space models").
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded

from bmidas_core.arrays import Floats, Ints


class Variances(NamedTuple):
    """Of each e, of each n, of each of the first year's d over one period, and of each u beyond the drift."""

    level: Floats
    trend: Floats
    season: Floats
    breaks: Floats | float = 0.0


class Smoothed(NamedTuple):
    """For columns R of covariance V: the estimates of d, R'V^-1 R, and log |V| less what the drift does not change."""

    steps: Floats
    products: Floats
    log_determinant: float


class SeasonSmoother:
    """For values at `places`, which are counted in cells from the start of the first value's."""

    def __init__(self, places: Floats, cells: int, per_year: int) -> None:
        self._cells, self._cell_length = cells, per_year / cells
        count = int(np.ceil(places[-1]))
        order = np.argsort(np.argsort(np.append(np.arange(count) + 0.5, places), kind="stable"))
        self._steps, self._noises = order[:count], order[count:]

        first = np.floor(places[:-1]).astype(np.int64)
        # A change over a year or more says nothing of the season.
        sizes = np.where(np.diff(places) < cells - 0.5, np.ceil(places[1:]).astype(np.int64) - first, 0)
        rows, cell = _runs(first, sizes)
        shares = np.minimum(places[1:][rows], cell + 1) - np.maximum(places[:-1][rows], cell)
        self.shares = sparse.csr_array((shares, (rows, cell)), shape=(len(sizes), count))
        self.shares_by_cell = self.shares.T
        self._informative = sizes > 0
        own = np.flatnonzero(sizes)
        entries = np.concatenate([shares, -np.ones(len(own)), np.ones(len(own))])
        columns = np.concatenate([self._steps[cell], self._noises[own], self._noises[own + 1]])
        design = sparse.csr_array((entries, (np.concatenate([rows, own, own]), columns)), (len(sizes), len(order)))
        self._design, self._transposed = design, design.T

        # Each pair of entries in a row adds to one place in the bands, whatever the row's weight.
        row_of = np.repeat(np.arange(len(sizes)), np.diff(design.indptr))
        left, right = _runs(np.arange(design.nnz), design.indptr[row_of + 1] - np.arange(design.nnz))
        below, a_year = np.abs(design.indices[right] - design.indices[left]), self._steps[cells:] - self._steps[:-cells]
        self._width = 1 + int(np.append(below, a_year).max())
        self._pair_places = np.minimum(design.indices[left], design.indices[right]) * self._width + below
        self._pair_rows, self._pair_products = row_of[left], design.data[left] * design.data[right]
        self._a_year = a_year

    def by_cell(self, values: Floats) -> Floats:
        """For each cell of the first year, the mean of the changes' `values` at that time of year."""
        cell = np.arange(len(self._steps)) % self._cells
        totals, shares = (
            np.bincount(cell, self.shares_by_cell @ own, self._cells) for own in (values, np.ones(len(values)))
        )
        return totals / np.maximum(shares, 1)

    def smoothed(self, columns: Floats, variances: Variances, drift: float) -> Smoothed:
        """`drift` is the variance of u over one period."""
        cells, steps, weights = self._cells, self._steps, self._informative / variances.trend
        tie = 1 / (np.full(len(self._a_year), drift * self._cell_length) + variances.breaks)
        size = (len(steps) + len(self._noises)) * self._width
        bands = np.bincount(self._pair_places, self._pair_products * weights[self._pair_rows], size)
        bands = bands.reshape(-1, self._width)
        bands[self._noises, 0] += 1 / variances.level
        bands[steps[:cells], 0] += 1 / (variances.season * self._cell_length)
        bands[steps[cells:], 0] += tie
        bands[steps[:-cells], 0] += tie
        bands[steps[:-cells], self._a_year] -= tie
        factor = cholesky_banded(bands.T, lower=True, overwrite_ab=True, check_finite=False)
        weighted = weights[:, None] * columns
        estimates = cho_solve_banded((factor, True), self._transposed @ weighted, check_finite=False)
        products = weighted.T @ (columns - self._design @ estimates)
        return Smoothed(estimates[steps], products, 2 * np.log(factor[0]).sum() - np.log(tie).sum())


def _runs(starts: Ints, sizes: Ints) -> tuple[Ints, Ints]:
    """Runs of consecutive numbers end to end: which run each number is in, and the numbers."""
    run = np.repeat(np.arange(len(sizes)), sizes)
    return run, np.arange(len(run)) + (starts + sizes - np.cumsum(sizes))[run]
