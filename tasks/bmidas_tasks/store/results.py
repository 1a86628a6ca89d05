"""Stored results as data frames."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from bmidas_core.errors import InputError, StoreError, suggest
from bmidas_core.explanation import BASELINE, Explanation, news
from bmidas_tasks.store.database import Database
from bmidas_tasks.store.names import TABLES


class Results:
    """One study's results: `Results(".bmidas", "quickstart").table("nowcasts")`."""

    def __init__(self, home: str | Path, study: str = "quickstart") -> None:
        self.database, self.study = Database(Path(home)), study

    def table(self, name: str) -> pd.DataFrame:
        if name not in TABLES:
            raise InputError(f"unknown table {name!r}: {suggest(name, TABLES)}")
        if name in ("contributions", "news", "path"):
            with self.database.reading():
                return getattr(self, f"_{name}")()
        view = "study_series" if name == "series" else name
        return self.database.query(f"SELECT * EXCLUDE (study) FROM {view} WHERE study = ?", [self.study])

    def latest_run(self, kind: str) -> dict[str, Any] | None:
        """The last finished backtest or nowcast: its number, as-of date and settings."""
        rows = self.database.query("SELECT * FROM latest_runs WHERE study = ? AND kind = ?", [self.study, kind])
        return rows.iloc[0].to_dict() | {"settings": json.loads(rows["settings"][0])} if len(rows) else None

    def require_run(self, *kinds: str) -> None:
        if not any(map(self.latest_run, kinds)):
            raise StoreError(f"{self.database.home} has no finished {' or '.join(kinds)} of {self.study}; run it first")

    def explanation(self, key: str) -> Explanation | None:
        (text,) = self.database.query("SELECT explanation FROM fits WHERE key = ?", [key])["explanation"]
        return Explanation.from_json(text) if isinstance(text, str) else None

    def _path(self) -> pd.DataFrame:
        """The headline model's forecasts of the leading target on earlier days, then the latest."""
        sql = """SELECT model, target, horizon_months, as_of, mean, sd, q05, q16, q50, q84, q95, data_kind, key
                 FROM latest_forecasts
                 WHERE study = $study AND kind = 'path' AND error IS NULL AND run > (
                     SELECT max(run) FROM latest_runs WHERE study = $study AND kind = 'nowcast'
                 ) ORDER BY as_of"""
        with self.database.reading() as connection:
            return connection.execute(sql, {"study": self.study}).df()

    def _contributions(self) -> pd.DataFrame:
        about = ["model", "target", "horizon_months", "as_of"]
        rows = [
            (*nowcast[about], series, value)
            for _, nowcast in self.table("nowcasts").iterrows()
            if (explanation := self.explanation(nowcast["key"]))
            for series, value in explanation.contributions().items()
        ]
        return self.labelled(pd.DataFrame(rows, columns=[*about, "series", "contribution"]))

    def _news(self) -> pd.DataFrame:
        """Between the path's last two days."""
        path = self._path().tail(2)
        old, new = map(self.explanation, path["key"]) if len(path) == 2 else (None, None)
        if not (old and new):
            return pd.DataFrame(columns=["model", "target", "since", "as_of", "series", "total"])
        about = {"model": path["model"].iloc[0], "target": path["target"].iloc[0]}
        about |= dict(zip(("since", "as_of"), path["as_of"], strict=True))
        changes = news(old, new).reset_index()
        return self.labelled(changes.assign(**about)[[*about, *changes]])

    def labelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        labels = self.table("series").set_index("series")
        group = rows["series"].map(labels["group"]).fillna("Other").mask(rows["series"] == BASELINE, "Baseline")
        description = rows["series"].map(labels["description"]).fillna(rows["series"])
        description = description.mask(group == "Own past", description + ", last published")
        description = description.mask(group == "Baseline", "Baseline")
        return rows.assign(group=group, description=description)
