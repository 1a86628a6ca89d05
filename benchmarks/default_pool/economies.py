"""The forecasting problems on which the default pool is chosen: US vintages to 2016Q3, and simulated economies."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from scipy import signal

from bmidas_core.design.calendar import as_days, cutoff, end_of_month, month_number
from bmidas_core.design.panel import Panel, Series, prepare_series
from bmidas_core.design.sample import SampleSpec
from bmidas_tasks.sources.catalog import fred_md_catalog

HORIZONS = (0, 1, 2)
PANEL_SIZE = 7
# The first five years of each give the pool its track record, and are not scored.
US_TARGETS = pd.period_range("1995Q1", "2016Q3", freq="Q")
SIMULATED_TARGETS = pd.period_range("2001Q1", "2016Q4", freq="Q")
UNSCORED = 20
SPELL = "2011Q1:2012Q2"
_ACTIVITY = ("Output and income", "Labour market", "Housing", "Consumption, orders and inventories")
_HEADLINES = (
    "INDPRO", "IPMANSICS", "CUMFNS", "RETAILx", "CMRMTSPLx", "AMDMNOx", "UNRATE", "PAYEMS", "CLAIMSx", "PERMIT",
    "W875RX1", "UMCSENTx", "S&P 500", "BAAFFM",
)  # fmt: skip
# How closely the series follow the cycle, and over how many quarters the target is growth.
_KINDS = {"useless series": (0.0, 1), "weak series": (0.3, 1), "good series": (0.7, 1), "year on year": (0.3, 4)}


@dataclass(frozen=True)
class Problem:
    """One economy's panels, `months` before the end of each target."""

    family: str
    number: int
    months: int
    sample: SampleSpec
    panels: dict[pd.Period, Panel]
    outcomes: pd.Series


def us_problems(panels: dict[tuple[str, int], Panel], outcomes: pd.Series, count: int) -> Iterator[Problem]:
    """The full panel, then `count` small ones drawn from the activity series and `count` drawn from all."""
    sample, rng = SampleSpec("1980Q1"), np.random.default_rng(0)
    always = sorted(set.intersection(*({series.name for series in panel.predictors} for panel in panels.values())))
    catalog = fred_md_catalog()
    activity = [name for name in always if name in catalog and catalog[name].group in _ACTIVITY]
    for months in HORIZONS:
        yield Problem("US, full", months, months, sample, {t: panels[str(t), months] for t in US_TARGETS}, outcomes)
    for family, names in (("US, 7 activity series", activity), ("US, any 7 series", always)):
        for number in range(count):
            months, chosen = HORIZONS[number % len(HORIZONS)], set(rng.choice(names, PANEL_SIZE, replace=False))
            small = {target: _only(panels[str(target), months], chosen) for target in US_TARGETS}
            yield Problem(family, number, months, sample, small, outcomes)


def revised_us_problems(last: Panel, count: int) -> Iterator[Problem]:
    """As most countries are tested: a few headline series in one vintage, cut back to the same ragged edge."""
    rng, outcomes = np.random.default_rng(1), pd.Series(last.target.values, pd.PeriodIndex(last.target.dates, freq="Q"))
    for number in range(count):
        months, small = (
            HORIZONS[number % len(HORIZONS)],
            _only(last, set(rng.choice(_HEADLINES, PANEL_SIZE, replace=False))),
        )
        panels = {target: _cut_back(small, cutoff(target, months)) for target in US_TARGETS[:-1]}
        yield Problem(
            "US revised, 7 headline series", number, months, SampleSpec("1985Q1"), panels, outcomes.rename(str)
        )


def simulated_problems(count: int) -> Iterator[Problem]:
    for kind, (name, (loading, quarters)) in enumerate(_KINDS.items()):
        for number in range(count):
            months = HORIZONS[number % len(HORIZONS)]
            growth, predictors, delays = _economy(np.random.default_rng([kind, number]), loading)
            growth = growth.rolling(quarters, min_periods=1).mean()
            panels = {t: _known(growth, predictors, delays, cutoff(t, months)) for t in SIMULATED_TARGETS}
            yield Problem(f"Simulated, {name}", number, months, SampleSpec(exclude=SPELL), panels, growth.rename(str))


def _only(panel: Panel, names: set[str]) -> Panel:
    return replace(panel, predictors=tuple(series for series in panel.predictors if series.name in names))


def _cut_back(panel: Panel, as_of: date) -> Panel:
    months = int(month_number(as_of) - month_number(panel.as_of))
    predictors = tuple(series.until(end_of_month(series.dates[-1], months)) for series in panel.predictors)
    return Panel(as_of, panel.target.until(end_of_month(as_of, -1)), predictors)


def _economy(rng: np.random.Generator, loading: float) -> tuple[pd.Series, pd.DataFrame, list[int]]:
    """A monthly cycle drives growth, and seven series follow it with about this correlation. All crash in the spell."""
    months = pd.period_range("1990-01", "2016-12", freq="M")

    def autoregression(persistence: float) -> np.ndarray:
        shocks = rng.normal(size=len(months) + 100) * np.sqrt(1 - persistence**2)
        return signal.lfilter([1], [1, -persistence], shocks)[100:]

    cycle, crash = autoregression(rng.uniform(0.4, 0.9)), np.zeros(len(months))
    onset = months.get_loc(pd.Period(SPELL[:6], "Q").asfreq("M", "end"))
    crash[onset : onset + 16] = rng.uniform(0.6, 1.4) * np.array(
        [-14, -30, 12, 16, 9, 3, 1, 1, -6, 3, -5, 1, 4, 3, 4, 4]
    )
    monthly = cycle + rng.uniform(0.5, 1.5) * autoregression(0.0) + crash
    quarters = months.asfreq("Q")
    growth = pd.Series(np.convolve(monthly, np.array([1, 2, 3, 2, 1]) / 9)[2 : len(months) : 3], quarters.unique())

    predictors = {}
    for number in range(PANEL_SIZE):
        own, is_survey = min(0.95, loading * rng.uniform(0.5, 1.5)), number < 2
        noise = autoregression(0.8 if is_survey else rng.uniform(-0.4, 0.2))
        shock = 0.3 * signal.lfilter([1], [1, -0.7], crash) if is_survey else rng.uniform(0.3, 1) * crash
        predictors[f"x{number}"] = own * cycle + np.sqrt(1 - own**2) * noise + shock
    return 2 + 2 * growth, pd.DataFrame(predictors, months), [0, 0, 1, 1, 1, 2, 2]


def _known(growth: pd.Series, predictors: pd.DataFrame, delays: list[int], as_of: date) -> Panel:
    month_ends = as_days(predictors.index.to_timestamp(how="end"))

    def known(name: str, frequency: str, dates: np.ndarray, values: pd.Series, delay: int) -> Series:
        return prepare_series(name, frequency, dates, values.to_numpy()).until(end_of_month(as_of, -delay))

    series = [
        known(name, "monthly", month_ends, x, delay)
        for (name, x), delay in zip(predictors.items(), delays, strict=True)
    ]
    return Panel(as_of, known("growth", "quarterly", month_ends[2::3], growth, 2), tuple(series))
