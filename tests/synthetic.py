"""Small made-up economies for tests."""

from datetime import date

import numpy as np
import pandas as pd

from bmidas_core.design.align import build_design
from bmidas_core.design.calendar import as_days, infer_frequency
from bmidas_core.design.panel import Panel, prepare_series


def economy(seed=0, noise_series=4, start="1990-01-01", end="2019-12-31"):
    """Quarterly growth driven by the monthly `signal`, beside noise at every frequency."""
    rng = np.random.default_rng(seed)

    def persistent(frequency):
        index = pd.date_range(start, end, freq=frequency)
        return pd.Series(rng.normal(size=len(index)), index).ewm(alpha=0.5).mean()

    predictors = {"signal": persistent("ME"), "weekly": persistent("W-FRI"), "daily": persistent("B")}
    predictors |= {f"noise{i}": persistent("ME") for i in range(noise_series)}
    driven = predictors["signal"].ewm(alpha=0.3).mean().resample("QE").last()
    return (2 + 6 * driven + 0.5 * rng.normal(size=len(driven))).rename("growth"), predictors


def panel_of(y, predictors, as_of):
    def known(name, series, **options):
        series = series[: str(as_of)]
        return prepare_series(name, infer_frequency(series.index), as_days(series.index), series.to_numpy(), **options)

    return Panel(as_of, known("growth", y, fill=False), tuple(known(*item) for item in predictors.items()))


def small_design(seed=0, noise_series=4, as_of=date(2019, 12, 31), target="2019Q4"):
    return build_design(panel_of(*economy(seed, noise_series), as_of), pd.Period(target))


STUDY = """
name = "toy"
models = ["agl-ss", "ar1", "rw"]
model_options.agl-ss = {{ sweeps = 600 }}
model_options.robust = {{ sweeps = 300 }}
model_options.pool = {{ memory = 4 }}
target = {{ series = "gdp" }}
sample = {{ start = "1992Q1" }}
backtest = {{ start = "2018Q1", horizons = ["0", "1/3"] }}
nowcast = {{ ahead = 1 }}
series.gdp = {{ lag_days = 30 }}
downloads = {{ attempts = 1, pause_seconds = 0, timeout_seconds = 2 }}
{extra}
[[sources]]
name = "quarterly"
files = ["quarterly.csv"]
{quarterly}
[[sources]]
name = "monthly"
files = ["monthly*.csv"]
{monthly}
[[sources]]
name = "fast"
files = ["weekly.csv", "daily.csv"]
revisions = "none"
"""


def write_study(folder, extra="", quarterly="", monthly=""):
    """The made-up economy as files, GDP to 2019Q3 and the rest to 2019-11, with a study of it."""
    y, x = economy(end="2019-11-30")
    tables = {"quarterly": (100 * np.exp(y[:-1].cumsum() / 400)).rename("gdp")}
    tables |= {name: x.pop(name).rename(name) for name in ("weekly", "daily")} | {"monthly": pd.DataFrame(x)}
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index_label="date")
    (folder / "toy.toml").write_text(STUDY.format(extra=extra, quarterly=quarterly, monthly=monthly))
    return folder / "toy.toml"


def edit_csv(path, change):
    change(pd.read_csv(path, index_col=0)).to_csv(path)
