"""Stored results as data frames."""

import json
from collections.abc import Sequence
from copy import copy
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from bmidas_core.errors import InputError, StoreError, suggest
from bmidas_core.explanation import BASELINE, Explanation, news, releases
from bmidas_tasks.store.database import Database
from bmidas_tasks.store.names import TABLES
from bmidas_tasks.store.runs import runs_at

_RELEASE_COLUMNS = ["model", "target", "since", "as_of", "series", "date", "value", "expectation", "weight", "impact"]


class Results:
    """One study's results: `Results(".bmidas", "quickstart").table("nowcasts")`.

    They are those of its latest runs or, given `run`, of that one and of the others that were then the latest.
    """

    def __init__(self, home: str | Path, study: str = "quickstart", run: int | None = None) -> None:
        self.database, self.study, self.run = Database(Path(home)), study, run
        self._runs = None if run is None else runs_at(self.database, study, run)

    def table(self, name: str) -> pd.DataFrame:
        if name not in TABLES:
            raise InputError(f"unknown table {name!r}: {suggest(name, TABLES)}")
        if name in ("contributions", "news", "path", "releases"):
            with self.database.reading():
                return getattr(self, f"_{name}")()
        view = "study_series" if name == "series" else name
        return self.query(f"SELECT * EXCLUDE (study) FROM {view} WHERE study = $study")

    def query(self, sql: str, **parameters: Any) -> pd.DataFrame:
        """SQL on the views, which must use `$study`."""
        with self.database.reading() as connection:
            if self._runs is not None:
                numbers = ", ".join(str(int(number)) for number in self._runs.values())
                connection.execute(f"CREATE TEMP VIEW latest_runs AS SELECT * FROM runs WHERE run IN ({numbers})")
            return connection.execute(sql, {"study": self.study, **parameters}).df()

    def with_backtest(self, run: int) -> "Results":
        """The same results, but for that backtest's."""
        latest = self.query("SELECT kind, run FROM latest_runs WHERE study = $study")
        other = copy(self)
        other._runs = dict(zip(latest["kind"], latest["run"], strict=True)) | {"backtest": run}
        return other

    def latest_run(self, kind: str) -> dict[str, Any] | None:
        """The last finished backtest or nowcast: its number, as-of date and settings."""
        rows = self.query("SELECT * FROM latest_runs WHERE study = $study AND kind = $kind", kind=kind)
        return rows.iloc[0].to_dict() | {"settings": json.loads(rows["settings"][0])} if len(rows) else None

    def require_run(self, *kinds: str) -> None:
        if any(map(self.latest_run, kinds)):
            return
        advice = "; run it first" if self.run is None else f" up to run {self.run}"
        raise StoreError(f"{self.database.home} has no finished {' or '.join(kinds)} of {self.study}{advice}")

    def explanation(self, key: str) -> Explanation | None:
        return self._explanations([key])[0]

    def notes(self, kind: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The warnings and the failures of a run's fits, each once. A component's model is named with it."""
        warnings = self.query(
            """SELECT DISTINCT * EXCLUDE (study, horizon) FROM warnings
               WHERE study = $study AND kind = $kind AND model IS NOT NULL ORDER BY ALL""",
            kind=kind,
        )
        failures = self.query(
            """SELECT DISTINCT concat_ws(' of ', model, component) AS model, target, fits.as_of, error
               FROM latest_runs JOIN run_fits USING (run) JOIN fits USING (key)
               WHERE study = $study AND kind = $kind AND error IS NOT NULL ORDER BY ALL""",
            kind=kind,
        )
        return warnings, failures

    def own_warnings(self) -> list[tuple[str, str]]:
        """The category and text of each warning that is about the nowcast's data, and not about one of its fits."""
        rows = self.query(
            """SELECT category, concat_ws(': ', series, message) FROM warnings
               WHERE study = $study AND kind = 'nowcast' AND model IS NULL ORDER BY ALL"""
        )
        return list(rows.itertuples(index=False, name=None))

    def labelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        labels = self.table("series").set_index("series")
        group = rows["series"].map(labels["group"]).fillna("Other").mask(rows["series"] == BASELINE, "Baseline")
        description = rows["series"].map(labels["description"]).fillna(rows["series"]).astype(str)
        description = description.mask(group == "Own past", description + ", last published")
        description = description.mask(group == "Baseline", "Baseline")
        return rows.assign(group=group, description=description)

    def _explanations(self, keys: Sequence[str]) -> list[Explanation | None]:
        sql = "SELECT key, explanation FROM fits WHERE explanation IS NOT NULL AND key IN (SELECT unnest(?::TEXT[]))"
        texts = dict(self.database.query(sql, [list(keys)]).to_numpy())
        return [Explanation.from_json(texts[key]) if key in texts else None for key in keys]

    def _path(self) -> pd.DataFrame:
        """The headline model's forecasts of the leading target on earlier days, then the latest."""
        return self.query(
            """SELECT model, target, horizon_months, as_of, mean, sd, q05, q16, q50, q84, q95, data_kind, key,
                   horizon, days_to_release
               FROM latest_forecasts
               WHERE study = $study AND kind = 'path' AND error IS NULL AND run > (
                   SELECT max(run) FROM latest_runs WHERE study = $study AND kind = 'nowcast'
               ) ORDER BY as_of"""
        )

    def _contributions(self) -> pd.DataFrame:
        about, nowcasts = ["model", "target", "horizon_months", "as_of"], self.table("nowcasts")
        explanations = self._explanations(nowcasts["key"])
        rows = [
            (*nowcast, series, value)
            for nowcast, explanation in zip(nowcasts[about].itertuples(index=False), explanations, strict=True)
            if explanation
            for series, value in explanation.contributions().items()
        ]
        return self.labelled(pd.DataFrame(rows, columns=[*about, "series", "contribution"]))

    def _news(self) -> pd.DataFrame:
        """From the day given as `--since`, or else the path's last but one, to its last."""
        path = self._path()
        since = (self.latest_run("path") or {}).get("settings", {}).get("options", {}).get("since")
        earlier = path.iloc[:-1] if since is None else path[path["as_of"] <= since]
        ends = pd.concat([earlier.tail(1), path.tail(1)]).drop_duplicates("as_of")
        old, new = self._explanations(ends["key"]) if len(ends) == 2 else (None, None)
        if not (old and new):
            return pd.DataFrame(columns=["model", "target", "since", "as_of", "series", "total"])
        about = {"model": ends["model"].iloc[0], "target": ends["target"].iloc[0]}
        about |= dict(zip(("since", "as_of"), ends["as_of"], strict=True))
        changes = news(old, new).reset_index()
        return self.labelled(changes.assign(**about)[[*about, *changes]])

    def _releases(self) -> pd.DataFrame:
        """The values that came out between each day of the path and the next."""
        path = self._path()
        days = zip(path.itertuples(), self._explanations(path["key"]), strict=True)
        steps = [
            releases(old, new).assign(model=day.model, target=day.target, since=before.as_of, as_of=day.as_of)
            for (before, old), (day, new) in pairwise(days)
            if old and new
        ]
        found = [step for step in steps if len(step)] or [pd.DataFrame(columns=_RELEASE_COLUMNS)]
        return self.labelled(pd.concat(found, ignore_index=True)[_RELEASE_COLUMNS])
