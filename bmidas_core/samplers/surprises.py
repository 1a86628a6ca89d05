"""Taking the sampler's own luck out of the forecast, with control variates (Dellaportas and Kontoyiannis, 2012).

What a move draws, less what it expected to draw, has mean zero. Yet it shifts the forecast for as long as the drawn
group stays in. So the forecast's average is corrected by its regression on these surprises.
"""

from collections.abc import Sequence

import numpy as np

from bmidas_core.arrays import Floats, Ints
from bmidas_core.samplers.selection import SelectionRecord

_WINDOWS = 150  # a chain; longer windows catch more of a surprise's effect, but make its slope noisy
_LEAST_BLOCKS = 100
_RIDGE = 0.05  # keeps a surprise that only one chain has seen from getting a wild slope


def corrected_forecasts(records: Sequence[SelectionRecord], groups: Ints) -> Floats:
    """Chains x blocks, using the forecast's surprises and those of `groups`.

    A chain's slopes come from the other chains, so the correction adds no bias and its error can be measured.
    """
    forecasts = np.array([record.forecast for record in records])
    chains, blocks = forecasts.shape
    if chains < 2 or blocks < _LEAST_BLOCKS:
        return forecasts
    surprises = np.array([np.column_stack([r.forecast_surprise, r.inclusion_surprise[:, groups]]) for r in records])
    window = max(1, blocks // _WINDOWS)
    # Each surprise beside the forecast's sum over the window that it opens.
    totals = np.cumsum(np.pad(forecasts - forecasts.mean(), ((0, 0), (1, window))), axis=1)
    following = totals[:, window + 1 :] - totals[:, :blocks]
    squares = surprises.transpose(0, 2, 1) @ surprises
    products = surprises.transpose(0, 2, 1) @ following[..., None]
    ridge = np.diag(_RIDGE * np.diag(squares.sum(axis=0)) + 1e-12)
    slopes = np.linalg.solve(squares.sum(axis=0) - squares + ridge, products.sum(axis=0) - products)
    return forecasts - (surprises @ slopes)[..., 0]
