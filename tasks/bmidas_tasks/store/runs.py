"""Choosing among a study's runs: those that `--run N` means, and those that make up its track record."""

import json
from dataclasses import dataclass
from typing import Any

from bmidas_core.errors import InputError
from bmidas_tasks.store.database import Database

# The options that change what a backtest forecasts, or how.
_OVERRIDES = ("start", "end", "horizons", "models", "window", "sweeps", "seed")


@dataclass(frozen=True)
class StoredRun:
    number: int
    study: str
    kind: str
    status: str
    invocation: str | None
    options: dict[str, Any]

    @property
    def overrides(self) -> dict[str, Any]:
        return {name: self.options[name] for name in _OVERRIDES if name in self.options}

    def came_with(self, other: "StoredRun") -> bool:
        """Whether one command made both."""
        return self.invocation is not None and self.invocation == other.invocation


def runs_at(database: Database, study: str, number: int) -> dict[str, int]:
    """By kind, the study's latest runs as they stood when the command that made run `number` had ended."""
    runs = _runs(database)
    asked = next((run for run in runs if run.number == number), None)
    if asked is None:
        raise InputError(f"--run: there is no run {number}; `bmidas status` lists them")
    if asked.study != study:
        raise InputError(f"--run: run {number} is of the study {asked.study}, not {study}")
    if asked.status != "done":
        raise InputError(f"--run: run {number} did not finish")
    finished = [run for run in runs if (run.study, run.status) == (study, "done")]
    last = max((run.number for run in finished if run.came_with(asked)), default=number)
    chosen = {run.kind: run.number for run in finished if run.number <= last} | {asked.kind: number}
    # A path is recorded straight after its nowcast.
    paths = [run.number for run in finished if run.kind == "path" and run.number - 1 == chosen.get("nowcast")]
    chosen.pop("path", None)
    return chosen | {"path": paths[0]} if paths else chosen


def track_record(
    database: Database, study: str, last: int, leading: int | None = None
) -> tuple[StoredRun, list[StoredRun]]:
    """Among the backtests up to run `last`: the study's own, and the latest of each backfill, newest first.

    The study's own is the latest that was given no options, or that `run` made without a start or an end. If there
    is none, the latest stands in. `leading` names a run to take its place.
    """
    finished = [run for run in _runs(database) if (run.study, run.status) == (study, "done")]
    nowcasts = [run for run in finished if run.kind == "nowcast"]
    backtests = [run for run in reversed(finished) if run.kind == "backtest" and run.number <= last]

    def is_own(run: StoredRun) -> bool:
        if "start" in run.overrides or "end" in run.overrides:
            return False
        return not run.overrides or any(map(run.came_with, nowcasts))

    candidates = [run for run in backtests if run.number == leading] or list(filter(is_own, backtests)) or backtests
    own = candidates[0]
    backfills: list[StoredRun] = []
    for run in backtests:
        if not is_own(run) and all(run.overrides != shown.overrides for shown in (own, *backfills)):
            backfills.append(run)
    return own, backfills


def _runs(database: Database) -> list[StoredRun]:
    sql = "SELECT run, study, kind, status, invocation, settings -> 'options' FROM runs ORDER BY run"
    with database.reading() as connection:
        rows = connection.execute(sql).fetchall()
    return [
        StoredRun(number, study, kind, status, invocation, json.loads(options or "{}"))
        for number, study, kind, status, invocation, options in rows
    ]
