"""One panel of the scoreboard, and its forecasts beside the yardsticks'."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from bmidas_core.estimator.loaded_study import LoadedStudy
from bmidas_core.evaluation.outside import MAX_OUTSIDE_AGE_DAYS, latest_outside
from bmidas_core.history.knowledge import Knowledge

Arithmetic = Callable[[Knowledge, pd.Period, date], float]
QUARTERLY = ("1/3", "0", "eve")


@dataclass(frozen=True)
class Board:
    """`load` is given an empty folder to write in. Boards of one `name` are scored together, in each of `spans`.

    The first of `models` is the default that is judged.
    """

    name: str
    load: Callable[[Path], LoadedStudy]
    spans: tuple[str, ...]
    horizons: tuple[str, ...] = QUARTERLY
    models: tuple[str, ...] = ("pool",)
    arithmetic: Arithmetic | None = None
    is_real: bool = True

    def forecasts(self, folder: Path, rivals: Sequence[str], sweeps: int | None) -> pd.DataFrame:
        """A row for each forecaster, target and horizon. Only our models' rows have a density's scores."""
        warnings.simplefilter("ignore")
        study, ends = self.load(folder), sorted(end for span in self.spans for end in span.split(":"))
        models = list(dict.fromkeys([*self.models, *rivals, "ar1"]))
        record = study.backtest(
            models, start=ends[0], end=ends[-1], horizons=list(self.horizons), sweeps=sweeps, progress=False
        )
        if len(record.failures):
            raise SystemExit(f"{self.name}: {record.failures.iloc[0].to_dict()}")
        ours = record.forecasts.dropna(subset="actual").replace({"horizon": {"0m": "0"}})
        days = ours.loc[ours["model"] == models[0], ["target", "horizon", "as_of", "actual"]]
        found = [ours, _outside(study, days)]
        if self.arithmetic:
            knowledge = Knowledge(study.spec, study.data)
            means = [self.arithmetic(knowledge, row.target, row.as_of.date()) for row in days.itertuples()]
            found.append(days.assign(model="arithmetic", mean=means))
        rows = pd.concat(found)
        rows = rows.assign(error=rows["actual"] - rows["mean"], end=[one.end_time for one in rows["target"]])
        about = {"board": self.name, "is_real": self.is_real, "is_default": rows["model"] == models[0]}
        return rows.assign(**about).astype({"target": str})


def _outside(study: LoadedStudy, days: pd.DataFrame) -> pd.DataFrame | None:
    if study.outside is None or study.outside.empty:
        return None
    theirs = study.outside.assign(target=study.outside["target"].dt.to_period(days["target"].dt.freq))
    latest = latest_outside(days, theirs, MAX_OUTSIDE_AGE_DAYS)
    return days.merge(latest.rename(columns={"benchmark": "model", "value": "mean"}))
