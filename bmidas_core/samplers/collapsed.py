"""BMIDAS-AGL-SS under the hyperprior, with theta and pi0 integrated out of the choice of groups.

Each round draws a shortlist, selects among it given sigma^2, and then draws sigma^2, theta and tau^2.
"""

from numpy.random import Generator

from bmidas_core.samplers.compiled import kernel, step
from bmidas_core.samplers.selection import Selection, SelectionRecord, draw_coefficients, select
from bmidas_core.samplers.shortlist import NEW, NO_COLUMN, Shortlist, Y, draw_shortlist
from bmidas_core.samplers.state import SIGMA2, Data, Prior, State
from bmidas_core.samplers.steps import dot


@kernel
def advance(
    data: Data,
    prior: Prior,
    state: State,
    listed: Shortlist,
    work: Selection,
    record: SelectionRecord,
    rounds: int,
    moves: int,
    rng: Generator,
) -> None:
    """Fill `record`: each of its blocks is `rounds` rounds of `moves` moves."""
    share, squares = 1.0 / rounds, dot(data.y, data.y)
    for block in range(len(record.sigma2)):
        for _ in range(rounds):
            draw_shortlist(listed, data.starts, state.included, rng)
            _gather_gram(data, listed, squares)
            sigma2 = state.scalars[SIGMA2]
            rows = select(
                listed, work, prior, state.included, state.tau2, sigma2, 0.0, moves, record, block, share, rng
            )
            sigma2 = (prior.scale + 0.5 * work.factor.signal[Y]) / rng.standard_gamma(prior.shape + 0.5 * data.freedom)
            draw_coefficients(listed, work, prior, rows, sigma2, state.theta, state.tau2, rng)
            state.scalars[SIGMA2] = sigma2
            record.mean_sigma2[block] += share * sigma2
        for i in range(len(state.theta)):
            record.theta[block, i] = state.theta[i]
        record.sigma2[block] = state.scalars[SIGMA2]


@step
def _gather_gram(data: Data, listed: Shortlist, squares: float) -> None:
    gram, source, columns = listed.gram, listed.source, listed.offset[-1]
    for row in range(columns):
        own = source[row]
        for column in range(row + 1):
            real = own != NO_COLUMN and source[column] != NO_COLUMN
            gram[row, column] = gram[column, row] = data.gram[own, source[column]] if real else 0.0
        if own != NO_COLUMN:
            gram[row, Y] = gram[Y, row] = data.zy[own]
            gram[row, NEW] = gram[NEW, row] = data.z_new[own]
    gram[Y, Y] = squares
