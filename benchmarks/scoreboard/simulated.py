"""Invented economies, each with one feature that a default must cope with."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

from arithmetic import mean_of_months
from bmidas_core.estimator.loaded_study import LoadedStudy
from bmidas_flows import open_study
from board import Board

SEEDS = range(3)
_MONTHS = pd.period_range("1992-01", "2019-12", freq="M")
_QUARTERS = _MONTHS.asfreq("Q")
_SPAN = ("2010Q1:2019Q4",)
_TREND = 0.002
_STUDY = """
name = "simulated"
target = { series = "gdp" }
sample = { exclude = [] }
sources = [
    { name = "accounts", files = ["accounts.csv"], lag_days = 30 },
    { name = "monthly", files = ["monthly.csv"], lag_days = 20, transform = "log-diff" },
]
"""
_PARTS = """
components = [
    { series = "spending", weight = "spending_value", sources = { sales = 1, prices = -1 } },
    { series = "investment", weight = "investment_value", predictors = ["orders"] },
    { series = "stockbuilding", kind = "change", predictors = [] },
    { series = "imports", sign = -1, weight = "imports_value", sources = { arrivals = 1, import_prices = -1 } },
]
"""


def simulated_boards() -> list[Board]:
    of_index = {"arithmetic": partial(mean_of_months, "index", _TREND, 400), "is_real": False}
    of_parts = {"models": ("blend", "bottom-up"), "is_real": False}
    kinds = (
        ("A near-identity", partial(_of_one_index, crash=0.0), _SPAN, of_index),
        ("A crash", partial(_of_one_index, crash=1.0), ("2015Q1:2015Q4", "2016Q1:2019Q4"), of_index),
        ("An inflation", partial(_of_parts, inflation=1.0, swing=0.0), _SPAN, of_parts),
        ("A trade swing", partial(_of_parts, inflation=0.0, swing=1.0), _SPAN, of_parts),
        ("An inflation rate that surges", _of_prices, ("2014-01:2019-12",), {"horizons": ("0",), "is_real": False}),
    )
    return [Board(name, partial(make, seed), spans, **more) for name, make, spans, more in kinds for seed in SEEDS]


def _persistent(rng: np.random.Generator, persistence: float, sd: float) -> np.ndarray:
    return signal.lfilter([1], [1, -persistence], rng.normal(0, sd * np.sqrt(1 - persistence**2), len(_MONTHS)))


def _level(growth: np.ndarray, first: float = 100.0) -> pd.Series:
    return pd.Series(first * np.exp(np.cumsum(growth)), _MONTHS)


def _of_one_index(seed: int, folder: Path, crash: float) -> LoadedStudy:
    """GDP is the mean of a monthly index. The crash is in that index alone, and the study does not exclude it."""
    rng = np.random.default_rng([0, seed])
    cycle = _persistent(rng, 0.8, 0.0015)
    growth, onset = _TREND + cycle + _persistent(rng, -0.2, 0.003), _MONTHS.get_loc("2015-03")
    growth[onset : onset + 6] += crash * np.array([-0.06, -0.16, 0.03, 0.07, 0.05, 0.02])
    monthly = pd.DataFrame({f"other_{at}": _level(2 * cycle + _persistent(rng, 0, 0.004)) for at in range(3)})
    monthly["index"] = _level(growth)
    gdp = monthly["index"].groupby(_QUARTERS).mean() * np.exp(np.cumsum(rng.normal(0, 3e-4, len(_MONTHS) // 3)))
    return _opened(folder, monthly, gdp.to_frame("gdp"), _STUDY)


def _of_parts(seed: int, folder: Path, inflation: float, swing: float) -> LoadedStudy:
    """Chained volumes. In the inflation import prices double; in a swing, what is imported early goes into stocks."""
    rng, late = np.random.default_rng([1, seed]), _MONTHS.year >= 2012
    cycle, surge = _persistent(rng, 0.85, 0.0015), inflation * (late & (_MONTHS.year < 2016))
    prices = _level(0.0015 + 0.005 * surge + _persistent(rng, 0.5, 0.001), 1)
    import_prices = _level(0.0015 + 0.02 * surge + _persistent(rng, 0.5, 0.004), 1)
    early = _persistent(rng, 0.5, 2) * (1 + swing * (1 + 3 * (late & (_MONTHS.year % 3 == 0))))
    volumes = {
        "spending": _level(_TREND + cycle + _persistent(rng, -0.2, 0.003), 800),
        "investment": _level(_TREND + 3 * cycle + _persistent(rng, 0, 0.008), 250),
        "imports": _level(_TREND + 2 * cycle + _persistent(rng, 0, 0.004), 150) + early,
        "stockbuilding": 3 + pd.Series(0.8 * early + _persistent(rng, 0.5, 1), _MONTHS),
    }
    deflators = pd.DataFrame(dict.fromkeys(volumes, prices) | {"imports": import_prices}).groupby(_QUARTERS).mean()
    parts, signs = pd.DataFrame(volumes).groupby(_QUARTERS).mean(), [1, 1, -1, 1]
    values = parts * deflators
    growth = (parts * deflators.shift()) @ signs / (values @ signs).shift()
    accounts = parts.join(values.drop(columns="stockbuilding"), rsuffix="_value")
    accounts["gdp"] = growth.fillna(parts.iloc[0] @ signs).cumprod()

    def measured(level: pd.Series, sd: float) -> pd.Series:
        return level * _level(_persistent(rng, 0, sd), 1)

    monthly = {
        "sales": measured(volumes["spending"] * prices, 0.0005),
        "orders": measured(volumes["investment"], 0.008),
        "arrivals": measured(volumes["imports"] * import_prices, 0.002),
        "jobs": _level(cycle + _persistent(rng, 0, 0.001)),
    }
    monthly = pd.DataFrame(monthly).assign(prices=prices, import_prices=import_prices)
    return _opened(folder, monthly, accounts, _STUDY + _PARTS)


def _of_prices(seed: int, folder: Path) -> LoadedStudy:
    """The target is a twelve-month rate, which climbs from 2% to 10% and falls back."""
    rng = np.random.default_rng([2, seed])
    surge = 0.007 * np.exp(-(((np.arange(len(_MONTHS)) - _MONTHS.get_loc("2016-06")) / 10) ** 2))
    energy = _persistent(rng, 0.3, 0.02) + 3 * surge
    index = _level(0.0016 + 0.06 * energy + _persistent(rng, 0.5, 0.001) + 0.8 * surge)
    monthly = pd.DataFrame({"energy": _level(energy), "jobs": _level(_persistent(rng, 0.5, 0.002))})
    study = _STUDY.replace('"gdp" }', '"prices", transform = "level" }').replace("lag_days = 20", "lag_days = 0")
    study = study.replace("lag_days = 30", "lag_days = 15") + "series.prices.year_on_year = true"
    return _opened(folder, monthly, index.to_frame("prices"), study)


def _opened(folder: Path, monthly: pd.DataFrame, accounts: pd.DataFrame, study: str) -> LoadedStudy:
    monthly.to_csv(folder / "monthly.csv", index_label="date")
    accounts.to_csv(folder / "accounts.csv", index_label="date")
    (folder / "study.toml").write_text(study, "utf-8")
    return open_study(folder / "study.toml")
