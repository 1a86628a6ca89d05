# %% [markdown]
# # A nowcast from monthly, weekly and daily series
#
# The data are made up, so the truth is known: growth rises with orders, falls with claims and the spread, and loses
# four points in a strike.

# %%
import numpy as np
import pandas as pd

from bmidas_core import BMIDAS, example_data

gdp, predictors = example_data()
strike = pd.Series(0.0, pd.period_range("1995Q1", "2026Q4", freq="Q"), name="strike")
strike[["1999Q3", "2008Q1", "2017Q2"]] = 1
gdp *= np.exp(-4 * strike[gdp.index].cumsum() / 400)

# %% GDP ends in 2025Q3 and the predictors in November, so the first forecast is a nowcast of 2025Q4.
model = BMIDAS(ar_lags=2)
settings = {"target_transform": "log-diff", "transforms": {"orders": "log-diff"}, "known_ahead": strike}
result = model.fit(gdp, predictors, ahead=4, **settings)
print(result.summary())
print(result.forecasts_of("annual-growth").round(1))

# %% What changed since the end of October?
print(result.news_since(model.fit(gdp, predictors, as_of="2025-10", **settings)).round(2))

# %% What if there is a strike this quarter?
with_strike = result.predict({"strike": {"2025Q4": 1}})
print(with_strike.forecasts.round(1))

# %% How would it have done, a month before each quarter's end?
record = model.backtest(gdp, predictors, start="2024Q1", horizons="1m", lag_days={"gdp": 30, "orders": 25}, **settings)
print(record)

# %%
result.plot_forecasts().savefig("forecasts.png")
result.plot_lag_curves().savefig("lag_curves.png")
result.plot_contributions().savefig("contributions.png")
