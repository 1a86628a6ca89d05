"""What a unit of each part is worth in its total, from the parts' weights.

A chained volume counts at the previous period's relative price, and an index by its weight. Both are

    price_it = u_it (Y_t - changes in stocks_t) / sum_j sign_j u_jt L_jt

where u is a fixed weight, or a weight's latest value over the part's level at that time.
"""

from collections.abc import Sequence

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.design.calendar import MONTHS_IN, month_number
from bmidas_core.design.components import ComponentKind, Ledger
from bmidas_core.design.panel import Series


def relative_prices(ledger: Ledger, weights: Sequence[float | Series | None]) -> Floats | None:
    """Periods by parts, each for the change to the next period. None unless every level has a weight."""
    signs = np.array([part.sign for part in ledger.parts])
    is_level = np.array([part.kind is ComponentKind.LEVEL for part in ledger.parts])
    units = np.zeros(ledger.levels.shape)
    for at in np.flatnonzero(is_level & ledger.levels.any(axis=0)).tolist():
        weight = weights[at]
        found = _unit_values(weight, ledger, ledger.levels[:, at]) if isinstance(weight, Series) else weight
        if found is None:
            return None
        units[:, at] = found
    values, rest = (units * ledger.levels) @ signs, ledger.total - (ledger.levels * ~is_level) @ signs
    if not values.all():
        return None
    return np.where(is_level, units * (rest / values)[:, None], 1.0)


def _unit_values(weight: Series, ledger: Ledger, levels: Floats) -> Floats | None:
    """A weight is the part's value over the weight's own period.

    One that is known ahead, as a price index's yearly weights are, is its value just before that period begins.
    """
    span, step = MONTHS_IN[ledger.frequency], MONTHS_IN[weight.frequency]
    months, ends = month_number(ledger.dates), month_number(weight.dates)
    if weight.known_ahead:
        ends, step = ends - step, span
    first, stop = months.searchsorted(ends - step, side="right"), months.searchsorted(ends, side="right")
    sums = np.append(0.0, np.cumsum(levels))
    means = (sums[stop] - sums[first]) * span / step
    usable = (stop - first == step // span) & (means > 0)
    if not usable.any():
        return None
    latest = (ends[usable].searchsorted(months, side="right") - 1).clip(min=0)
    return (weight.values[usable] / means[usable])[latest]
