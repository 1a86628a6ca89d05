# %% [markdown]
# # A nowcast from one monthly, one weekly and one daily series
#
# The data are made up, so the truth is known: growth rises with orders and falls with claims and the spread.

# %%
import numpy as np
import pandas as pd

from bmidas_core import BMIDAS

rng = np.random.default_rng(1)


def made_up(frequency, half_life):
    dates = pd.date_range("1995-01-01", "2025-11-30", freq=frequency)
    values = pd.Series(rng.normal(size=len(dates)), dates).ewm(halflife=half_life).mean()
    return values / values.std()


predictors = {"orders": made_up("ME", 3), "claims": made_up("W-SAT", 12), "spread": made_up("B", 60)}
orders, claims, spread = (series.resample("QE").mean()[:-1] for series in predictors.values())
growth = (2 + 1.5 * orders - claims - spread + 0.5 * rng.normal(size=len(orders))).rename("growth")

# %% Growth ends in 2025Q3 and the predictors in November, so the first forecast is a nowcast of 2025Q4.
result = BMIDAS().fit(growth, predictors, ahead=2)
print(result.summary())

# %% What changed since the end of October?
print(result.news_since(BMIDAS().fit(growth, predictors, as_of="2025-10-31")).round(2))

# %%
result.plot_forecasts().savefig("forecasts.png")
result.plot_lag_curves().savefig("lag_curves.png")
result.plot_contributions().savefig("contributions.png")
