"""One chain of the robust sampler."""

import numpy as np

from bmidas_core.arrays import Floats, Ints
from bmidas_core.samplers.problem import SWAP_TICKETS, group_starts, swap_partners
from bmidas_core.samplers.robust import Errors, Latent, Rows, advance
from bmidas_core.samplers.state import Prior, Record, padded

SWEEPS_PER_REWEIGHTING = 2


def robust_rows(Z: Floats, ar: Floats, y: Floats, weights: Floats, sizes: Ints) -> Rows:
    periods, size = Z.shape
    columns, vectors = padded(size + 1, periods), padded(2, periods)
    columns[:, :periods], vectors[:, :periods] = np.vstack([Z.T, ar]), (y, weights)
    starts = group_starts(sizes)
    return Rows(
        columns, vectors[0], vectors[1], periods, starts, *swap_partners(Z.T * weights @ Z, starts, SWAP_TICKETS)
    )


class RobustChain:
    """Records hold theta, then rho, then the forecast period's mean; `sigma2` is that period's squared scale."""

    def __init__(self, rows: Rows, prior: Prior, errors: Errors, rng: np.random.Generator) -> None:
        self.rows, self.prior, self.errors, self.rng = rows, prior, errors, rng
        sizes, periods, size = np.diff(rows.starts), rows.periods, len(rows.columns)
        groups, widest = len(sizes), sizes.max()
        included = (rng.random(groups) < min(0.5, 10 / groups)).astype(np.int64)
        self.state = Latent(
            theta=0.3 * rng.standard_normal(size) * np.append(np.repeat(included, sizes), 1),
            included=included,
            tau2=2 * prior.penalty_rate * rng.lognormal(size=groups),
            scalars=np.array([rng.lognormal(), -np.log(prior.spike_weight)]),
            mu=np.zeros(periods),
            h=np.zeros(periods),
            kappa=np.ones(periods),
            precision=padded(periods),
            residual=padded(periods),
            weighted=padded(size, periods),
            blocks=np.zeros((size, widest)),
            factors=np.zeros((2, widest + 1, widest)),
            work=np.zeros((3, max(periods, groups))),
        )

    def run(self, blocks: int, kept: int, thin: int) -> Record:
        record = Record.empty(blocks, len(self.state.theta) + 1, len(self.state.included))
        inner = SWEEPS_PER_REWEIGHTING if kept * thin % SWEEPS_PER_REWEIGHTING == 0 else 1
        advance(self.rows, self.prior, self.errors, self.state, record, kept * thin // inner, inner, self.rng)
        return record

    def burn(self, sweeps: int) -> None:
        self.run(1, 1, sweeps)
