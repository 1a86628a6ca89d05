"""One chain of the robust sampler."""

import numpy as np

from bmidas_core.arrays import Floats, Ints
from bmidas_core.samplers.focus import Focus
from bmidas_core.samplers.problem import group_starts
from bmidas_core.samplers.robust import Errors, Filter, Latent, Rows, advance
from bmidas_core.samplers.runner import burn_and_focus
from bmidas_core.samplers.selection import Selection, SelectionRecord
from bmidas_core.samplers.shortlist import Shortlist
from bmidas_core.samplers.state import Prior, padded
from bmidas_core.samplers.vectors import WIDTH
from bmidas_core.samplers.volatility import Volatility

SWEEPS_PER_REWEIGHTING = 2
MOVES_PER_SWEEP = 16
_REGULARS = 16


def robust_rows(Z: Floats, ar: Floats, y: Floats, weights: Floats, sizes: Ints) -> Rows:
    """`ar` is the unpenalised column, or several side by side."""
    periods, regressors = len(y), np.column_stack([Z, ar]).T
    columns, response, row_weights = padded(len(regressors), periods), padded(periods), padded(periods)
    columns[:, :periods], response[:periods], row_weights[:periods] = regressors, y, weights
    return Rows(columns, response, row_weights, periods, group_starts(sizes))


class RobustChain:
    """Records hold theta, then rho, then the forecast period's mean; `sigma2` is that period's squared scale."""

    def __init__(self, rows: Rows, prior: Prior, errors: Errors, rng: np.random.Generator) -> None:
        self.rows, self.prior, self.errors, self.rng = rows, prior, errors, rng
        sizes, periods = np.diff(rows.starts), rows.periods
        groups = len(sizes)
        start_chance = min(0.5, 10 / groups)
        self.state = Latent(
            theta=np.zeros(len(rows.columns)),
            included=(rng.random(groups) < start_chance).astype(np.int64),
            tau2=2 * prior.penalty_rate * rng.lognormal(sigma=3, size=groups),
            scalars=np.array([rng.lognormal(), -np.log(prior.spike_weight)]),
            mu=np.zeros(periods),
            h=np.zeros(periods),
            kappa=np.ones(periods),
            mu_total=np.zeros(periods),
        )
        self._blocks = 0
        self.listed = Shortlist.empty(sizes, *Focus.anywhere(groups), len(rows.columns) - int(rows.starts[-1]))
        self._selection = Selection.empty(self.listed, prior)
        self._volatility = Volatility.of(rows.weights[:periods], errors.freedom, errors.volatility, errors.persistence)
        self._kalman = Filter(
            precision=padded(periods),
            gain=padded(periods),
            whitener=padded(periods),
            variance=padded(periods),
            mean=padded(periods),
            residual=padded(periods),
            whitened=padded(len(self.listed.source) // WIDTH, periods, WIDTH),
        )

    @property
    def mean_path(self) -> Floats:
        """The average of mu since burn-in."""
        return self.state.mu_total / self._blocks

    def run(self, blocks: int, kept: int, thin: int) -> SelectionRecord:
        record = SelectionRecord.empty(blocks, len(self.state.theta) + 1, len(self.state.included))
        rounds = -(-kept * thin // SWEEPS_PER_REWEIGHTING)
        moves = MOVES_PER_SWEEP * kept * thin // rounds
        work = (self.listed, self._selection, self._kalman, self._volatility)
        advance(self.rows, self.prior, self.errors, self.state, *work, record, rounds, moves, self.rng)
        self._blocks += blocks
        return record

    def burn(self, sweeps: int) -> None:
        burn_and_focus(self, sweeps)
        self.state.mu_total[:], self._blocks = 0.0, 0

    def refocus(self, inclusion: Floats, error: Floats) -> None:
        self.listed = self.listed.focused(*Focus.on(inclusion, error, _REGULARS))
