"""The sizes of calendar effects, each group of regressors kept as far as the data bear it out.

    r = sum_g X_g b_g + e,    e ~ N(0, I),    b_g ~ N(0, v_g I)

A group's v_g is zero, or else lies anywhere on a logarithmic grid. Given the other groups, its evidence has a closed
form (Tipping and Faul 2003, "Fast marginal likelihood maximisation for sparse Bayesian models"). X-13 keeps or drops
a group by AICC. Here the shrinkage is averaged over the evidence, so no effect jumps from one vintage to the next.
"""

import numpy as np

from bmidas_core.arrays import Floats

# An effect's variance over its estimate's: from one that is just visible to one that is measured exactly.
_SIGNAL_TO_NOISE = np.append(0.0, np.geomspace(2, 2e8, 17))
# Ten to one on no effect, which keeps a series without any as quiet as if none were tried. Large ones are rarer.
_SLAB = _SIGNAL_TO_NOISE[1:] ** -0.25
_LOG_PRIOR = np.log(np.append(10.0, _SLAB / _SLAB.sum()))


def shrunk_effects(gram: Floats, score: Floats, groups: list[slice], variances: Floats) -> tuple[Floats, Floats]:
    """The coefficients and their prior variances, from X'X, X'r and the last guess at those variances."""
    variances, identity = variances.copy(), np.eye(len(score))
    both = np.column_stack([gram, score])
    for group in groups:
        variances[group] = 0
        given_others = np.linalg.solve(identity + gram * variances, both)[group]
        sizes, directions = np.linalg.eigh(given_others[:, group])
        # What the seasons or other groups explain whole leaves only rounding.
        if sizes[-1] <= 1e-9 * max(1.0, np.trace(gram[group, group])):
            continue
        sizes, grid = np.maximum(sizes, 0), _SIGNAL_TO_NOISE[:, None] / sizes[-1]
        fit = grid * (directions.T @ given_others[:, -1]) ** 2 / (1 + grid * sizes) - np.log1p(grid * sizes)
        evidence = _LOG_PRIOR + fit.sum(axis=1) / 2
        odds = np.exp(evidence - evidence.max())
        variances[group] = (odds.sum() / (odds @ (1 / (1 + _SIGNAL_TO_NOISE))) - 1) / sizes[-1]
    return variances * np.linalg.solve(identity + gram * variances, score), variances
