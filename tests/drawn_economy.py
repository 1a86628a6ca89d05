"""A small economy with the flaws of real data, as a study's files and as the estimator's arguments."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import tomli_w

from economy_of_parts import accounts_of, monthly_data

FLAWS = (
    "revisions",
    "holes",
    "late start",
    "sentinels",
    "repeats",
    "sparse years",
    "seasons",
    "fast series",
    "no lags",
)
COMPONENTS = [
    {"name": "Spending", "series": "spending", "sources": {"purchases": 1}},
    {"series": "stockbuilding", "kind": "change", "sources": {"stocks": 1}},
    {"series": "state", "predictors": ["real"], "models": ["accounts", "ar1"]},
    {"series": "imports", "sign": -1, "sources": {"arrivals": 1}},
]
SHORT_RECORDS = {name: {"memory": 2} for name in ("blend", "bottom-up")} | {
    "pool": {"memory": 2, "members": ["bridge", "one-factor", "ar1"]},
    "dfm": {"iterations": 2},
}


@dataclass
class Economy:
    """`tables` are wide frames, or long ones of vintages. `keys` are what a study and the estimator both take."""

    tables: dict
    keys: dict
    sample: dict
    outcome: str

    def study(self, folder, **more):
        for name, table in self.tables.items():
            table.to_csv(folder / f"{name}.csv", index="vintage" not in table, index_label="date")
        study = {
            "target": {"series": "gdp", "outcome": self.outcome},
            "sources": [{"name": name, "files": [f"{name}.csv"]} for name in self.tables],
            "sample": self.sample,
            "model_options": SHORT_RECORDS,
        }
        (folder / "drawn.toml").write_text(tomli_w.dumps(study | self.keys | more), "utf-8")
        return folder / "drawn.toml"

    def arguments(self):
        y, *predictors = self.tables.values()
        given = {"y": y, "predictors": predictors, "target_transform": "log-diff"}
        return given | {"sample": self.sample, "outcome": self.outcome} | self.keys


def vintages_of(table, lag_days, rng):
    """Each value comes out near its lag with an error, which a revision halves and another removes."""
    rows = table.rename_axis("date").reset_index().melt("date", var_name="series").dropna()
    out = rows["date"].dt.end_time.dt.normalize() + pd.Timedelta(days=lag_days)
    out += pd.to_timedelta(rng.integers(-3, 4, 400)[rows["date"].astype(int) % 400], "D")
    error = 0.002 * rng.normal(size=len(rows)) * (rows["value"] != -999)
    estimates = [
        rows.assign(vintage=(out + pd.Timedelta(days=days)).clip(lower=pd.Timestamp("2017-01-05")), value=value)
        for days, value in (
            (0, rows["value"] * (1 + error)),
            (31, rows["value"] * (1 + error / 2)),
            (300, rows["value"]),
        )
    ]
    found = pd.concat(estimates).drop_duplicates(["series", "date", "vintage"], keep="last")
    return found[found["vintage"] <= "2020-01-10"]


def drawn_economy(seed, flaws=FLAWS[:-1]):
    rng, monthly = np.random.default_rng(seed), monthly_data(seed)["2006-01":]
    accounts, months = accounts_of(monthly), monthly.index
    monthly["prices"] = np.exp(np.cumsum(0.002 + 0.002 * rng.normal(size=len(months))))
    monthly["survey"] = 50 + 500 * np.log(monthly["shops"]).diff().fillna(0) + rng.normal(size=len(months))
    series = {name: {"transform": "log-diff", "lag_days": 20} for name in ("purchases", "arrivals", "prices")}
    series |= {"shops": {"transform": "log-diff", "lag_days": 5}, "stocks": {"transform": "diff", "lag_days": 40}}
    series |= {"survey": {"lag_days": -8}, "real": {"deflate": ["shops", "prices"], "transform": "log-diff"}}
    series |= {name: {"lag_days": 0 if "no lags" in flaws else 30} for name in accounts}
    if "seasons" in flaws:
        monthly["shops"] *= 1 + 0.05 * np.sin(months.month)
        series["shops"]["seasonal"] = True
    if "holes" in flaws:
        for name in ("shops", "survey", "arrivals"):
            monthly.loc[rng.choice(months[30:-3], 3), name] = np.nan
        accounts.loc[rng.choice(accounts.index[10:-8]), "gdp"] = np.nan
    if "late start" in flaws:
        monthly.loc[: months[rng.integers(20, 100)], "prices"] = np.nan
    if "sparse years" in flaws:
        monthly.loc[(months.year < 2009) & (months.month % 3 > 0), "survey"] = np.nan
    if "sentinels" in flaws:
        monthly.loc[rng.choice(months[60:-3], 2), "survey"] = -999

    tables = {"gdp": accounts[["gdp"]], "accounts": accounts.drop(columns="gdp"), "monthly": monthly}
    if "revisions" in flaws:
        tables = {name: vintages_of(table, 20 if name == "monthly" else 30, rng) for name, table in tables.items()}
    if "repeats" in flaws:
        mood = pd.Series(rng.normal(size=len(months)), months.to_timestamp(how=("start", "end")[seed % 2]).normalize())
        tables["repeated"], series["mood"] = mood.resample("D").ffill().to_frame("mood"), {"lag_days": 3}
    if "fast series" in flaws:
        for name, frequency in (("claims", "W-SAT"), ("spread", "B")):
            days = pd.date_range("2006", "2019-12-20", freq=frequency)
            tables[name] = pd.DataFrame({name: rng.normal(size=len(days))}, days).ewm(alpha=0.3).mean()
            series[name] = {"lag_days": int(rng.integers(0, 6))}
    sample = {"exclude": ["2012Q1:2012Q2"] * rng.integers(2)} | ({"start": "2008Q1"} if rng.integers(2) else {})
    keys = {"components": COMPONENTS, "related": {"purchases": ["shops"]}, "series": series}
    return Economy(tables, keys, sample, "first" if "revisions" in flaws and rng.integers(3) else "latest")
