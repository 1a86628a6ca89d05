"""How many decimals each column of an exported table deserves."""

import pandas as pd

from bmidas_core.precision import Figures, figures_for

# Where a table has one of these, it says how finely the target is known.
_SPREADS = ("sd", "rmsfe")
_IN_TARGET_UNITS = {
    *_SPREADS,
    *("mean", "q05", "q16", "q50", "q84", "q95", "actual", "first", "latest", "crps", "benchmark_rmsfe"),
    *("contribution", "actual_contribution", "release", "revision", "reestimation", "total", "impact"),
}
# Each row of these has the units of its own series.
_IN_MIXED_UNITS = {"value", "expectation", "weight"}
_MOST_MIXED_DECIMALS = 6


def column_decimals(table: pd.DataFrame) -> dict[str, int]:
    """For every column of floats: never under two, and more where the target's scale is small."""
    usual = Figures().decimals
    decimals = dict.fromkeys(table.select_dtypes("floating").columns, usual)
    in_units = [name for name in decimals if name in _IN_TARGET_UNITS]
    spreads = [name for name in in_units if name in _SPREADS]
    if in_units and len(table):
        spread = table[spreads[0]].min() if spreads else table[in_units].std(ddof=0).max()
        decimals |= dict.fromkeys(
            in_units, max(usual, figures_for(spread or table[in_units].abs().max().max()).decimals)
        )
    for name in _IN_MIXED_UNITS.intersection(decimals):
        smallest = table[name].abs().where(table[name] != 0).min()
        decimals[name] = min(max(usual, figures_for(smallest).decimals), _MOST_MIXED_DECIMALS)
    return decimals
