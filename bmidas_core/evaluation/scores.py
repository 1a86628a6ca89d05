"""Proper scores of a mixture of normals."""

import numpy as np
from scipy import special

from bmidas_core.arrays import Floats
from bmidas_core.predictive import Mixture

_EXACT_UP_TO = 100
_NODES = 64


def crps(predictive: Mixture, outcome: float, spread: float | None = None) -> float:
    """E|X - outcome| - E|X - X'| / 2. The second term, `half_spread`, can be computed ahead of the outcome."""
    distance = predictive.weights @ _mean_absolute(outcome - predictive.means, predictive.sds)
    return float(distance - (half_spread(predictive) if spread is None else spread))


def half_spread(predictive: Mixture) -> float:
    """E|X - X'| / 2: in closed form over pairs of components or, for many, as the integral of F (1 - F)."""
    means, sds, weights = predictive.means, predictive.sds, predictive.weights
    if len(means) <= _EXACT_UP_TO:
        return float(weights @ _mean_absolute(means[:, None] - means, np.hypot(sds[:, None], sds)) @ weights / 2)
    # The substitution x = centre + width sinh(u) puts the nodes in the body and still reaches far tails.
    centre, width = predictive.mean, 2 * float(np.median(sds))
    reach = np.arcsinh(np.array([(means - 7 * sds).min() - centre, (means + 7 * sds).max() - centre]) / width)
    lumpy = min(8, int(np.ceil(np.std(means) / np.median(sds))) or 1)
    nodes, spacing = np.linspace(reach[0], reach[1], _NODES * lumpy, retstep=True)
    below = special.ndtr((centre + width * np.sinh(nodes)[:, None] - means) / sds) @ weights
    return float(np.sum(below * (1 - below) * np.cosh(nodes)) * width * spacing)


def _mean_absolute(mean: Floats, sd: Floats) -> Floats:
    z = mean / sd
    return mean * special.erf(z / np.sqrt(2)) + sd * np.sqrt(2 / np.pi) * np.exp(-0.5 * z * z)
