"""A made-up economy whose accounts add up exactly: gdp = spending + stockbuilding + state - imports."""

from datetime import date

import numpy as np
import pandas as pd

from bmidas_core.history.world import StudyWorld
from bmidas_tasks.fitting.study_planner import StudyPlanner
from knowing import knowledge_of

STUDY = """
name = "parts"
models = ["blend", "bottom-up", "rw"]
model_options = { blend = { memory = 6 }, bottom-up = { memory = 6 } }
target = { series = "gdp" }
sample = { start = "2002Q1", exclude = [] }
backtest = { start = "2019Q1", horizons = ["0", "eve"] }
nowcast = { ahead = 0 }
related = { purchases = ["shops"] }
sources = [
    { name = "accounts", files = ["accounts.csv"], lag_days = 30 },
    { name = "monthly", files = ["monthly.csv"], lag_days = 20, transform = "log-diff" },
]
series = { shops = { lag_days = 5 }, stocks = { transform = "diff" } }
components = [
    { name = "Spending", series = "spending", sources = { purchases = 1 } },
    { series = "stockbuilding", kind = "change", sources = { stocks = 1 } },
    { series = "state", predictors = [], models = ["ar1", "accounts"] },
    { series = "imports", sign = -1, sources = { arrivals = 1 } },
]
"""


def monthly_data(seed=0):
    """Most of a surprise in imports goes into stocks, so that their errors offset each other."""
    rng, months = np.random.default_rng(seed), pd.period_range("2000-01", "2019-12", freq="M")
    shops, cargo = 0.002 + 0.004 * rng.normal(size=len(months)), 6 * rng.normal(size=len(months))
    table = {
        "shops": 50 * np.exp(np.cumsum(shops)),
        "purchases": 700 * np.exp(np.cumsum(0.8 * shops + 0.001 * rng.normal(size=len(months)))),
        "arrivals": 200 * np.exp(0.002 * np.arange(len(months))) + cargo,
        "stocks": 2000 + np.cumsum(1 + (0.9 * cargo + 0.5 * rng.normal(size=len(months))) / 3),
    }
    return pd.DataFrame(table, months)


def accounts_of(monthly):
    quarters = monthly.groupby(monthly.index.asfreq("Q"))
    parts = pd.DataFrame({"spending": quarters["purchases"].mean(), "imports": quarters["arrivals"].mean()})
    parts["stockbuilding"] = quarters["stocks"].last().diff()
    parts["state"] = 200 * np.exp(np.cumsum(0.004 + 0.002 * np.random.default_rng(1).normal(size=len(parts))))
    return parts.assign(gdp=parts["spending"] + parts["stockbuilding"] + parts["state"] - parts["imports"]).dropna()


def write_economy(folder, monthly=None, accounts=None, study=STUDY):
    monthly = monthly_data() if monthly is None else monthly
    folder.mkdir(exist_ok=True)
    monthly.to_csv(folder / "monthly.csv", index_label="date")
    (accounts_of(monthly) if accounts is None else accounts).to_csv(folder / "accounts.csv", index_label="date")
    (folder / "parts.toml").write_text(study, "utf-8")
    return folder / "parts.toml"


def planner_for(folder, monthly=None, accounts=None, study=STUDY, today: date | None = None):
    path = write_economy(folder, monthly, accounts, study)
    knowledge = knowledge_of(folder, study)
    return StudyPlanner(StudyWorld(knowledge, today), path, knowledge.study.sample.spec(), 0, 300)
