"""One chain of the robust sampler."""

import numpy as np

from bmidas_core.arrays import Floats, Ints
from bmidas_core.samplers.focus import Focus
from bmidas_core.samplers.problem import group_starts
from bmidas_core.samplers.robust import Errors, Filter, Latent, Rows, advance
from bmidas_core.samplers.runner import burn_and_focus
from bmidas_core.samplers.selection import Selection
from bmidas_core.samplers.shortlist import Shortlist
from bmidas_core.samplers.state import Prior, Record, padded
from bmidas_core.samplers.vectors import WIDTH
from bmidas_core.samplers.volatility import Volatility

SWEEPS_PER_REWEIGHTING = 2
MOVES_PER_SWEEP = 16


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
        self._sizes, periods = np.diff(rows.starts), rows.periods
        groups = len(self._sizes)
        start_chance = min(0.5, 10 / groups)
        self.state = Latent(
            theta=np.zeros(len(rows.columns)),
            included=(rng.random(groups) < start_chance).astype(np.int64),
            tau2=2 * prior.penalty_rate * rng.lognormal(sigma=3, size=groups),
            scalars=np.array([rng.lognormal(), -np.log(prior.spike_weight)]),
            mu=np.zeros(periods),
            h=np.zeros(periods),
            kappa=np.ones(periods),
        )
        self.focus = Focus.anywhere(groups)
        self._volatility = Volatility.of(rows.weights[:periods], errors.freedom, errors.volatility, errors.persistence)

    def run(self, blocks: int, kept: int, thin: int) -> Record:
        rows, state, periods = self.rows, self.state, self.rows.periods
        record = Record.empty(blocks, len(state.theta) + 1, len(state.included))
        listed = Shortlist.empty(self._sizes, *self.focus, len(rows.columns) - int(rows.starts[-1]))
        kalman = Filter(
            precision=padded(periods),
            gain=padded(periods),
            whitener=padded(periods),
            variance=padded(periods),
            mean=padded(periods),
            residual=padded(periods),
            whitened=padded(len(listed.source) // WIDTH, periods, WIDTH),
        )
        work = Selection.empty(listed, self.prior)
        rounds = -(-kept * thin // SWEEPS_PER_REWEIGHTING)
        moves = MOVES_PER_SWEEP * kept * thin // rounds
        advance(
            rows,
            self.prior,
            self.errors,
            state,
            listed,
            work,
            kalman,
            self._volatility,
            record,
            rounds,
            moves,
            self.rng,
        )
        return record

    def burn(self, sweeps: int) -> None:
        burn_and_focus(self, sweeps)

    def refocus(self, inclusion: Floats, error: Floats) -> None:
        self.focus = Focus.on(inclusion, error)
