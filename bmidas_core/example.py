"""Made-up data to try things on."""

import numpy as np
import pandas as pd

_START, _END = "1995-01-01", "2025-11-30"


def example_data() -> tuple[pd.Series, dict[str, pd.Series]]:
    """A made-up economy, in which growth rises with orders and falls with claims and the spread.

    Returns
    -------
    gdp : Series
        Quarterly levels to 2025Q3.
    predictors : dict of Series
        To November 2025: `orders`, a monthly level; `survey`, monthly and of no use; `claims`, weekly; and `spread`,
        on business days.

    Examples
    --------
    >>> gdp, predictors = example_data()
    >>> gdp.index[-1], list(predictors)
    (Period('2025Q3', 'Q-DEC'), ['orders', 'survey', 'claims', 'spread'])
    """
    rng = np.random.default_rng(1)

    def swings(frequency: str, half_life: float) -> pd.Series:
        dates = pd.date_range(_START, _END, freq=frequency)
        shocks = pd.Series(np.append(0.0, rng.normal(size=len(dates) - 1)), dates)
        values = shocks.ewm(halflife=half_life, adjust=False).mean()
        return values / values.std()

    drivers = [swings("ME", 4), swings("ME", 3), swings("W-SAT", 12), swings("B", 60)]
    orders, survey, claims, spread = drivers
    by_quarter = [series.resample("QE").mean().to_period("Q").iloc[:-1] for series in drivers]
    growth = 2 + np.array([1.5, 0.0, -1.0, -0.8]) @ np.array(by_quarter) + 0.7 * rng.normal(size=len(by_quarter[0]))
    gdp = pd.Series(1000 * np.exp(np.cumsum(growth) / 400), by_quarter[0].index, name="gdp")
    predictors = {
        "orders": (100 * np.exp((0.002 + 0.01 * orders).cumsum())).to_period("M"),
        "survey": (50 + 4 * survey).to_period("M"),
        "claims": 300 + 30 * claims,
        "spread": 2 + 0.4 * spread,
    }
    return gdp, {name: series.rename(name) for name, series in predictors.items()}
