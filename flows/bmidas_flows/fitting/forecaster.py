"""Making the forecasts that are asked for and not yet stored, one layer of the plan at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import islice
from typing import Any, NamedTuple

import pandas as pd

from bmidas_core.errors import InputError
from bmidas_core.history.world import StudyWorld
from bmidas_core.planning import Batch, Forecast, Node, choice
from bmidas_flows.feedback.progress import Meter
from bmidas_flows.fitting.fan_out import Rows, fan_out
from bmidas_flows.job import Job
from bmidas_tasks.fitting.records import run_assembly
from bmidas_tasks.fitting.stored import read_results
from bmidas_tasks.fitting.study_planner import StudyPlanner
from bmidas_tasks.fitting.tasks import fit_batches
from bmidas_tasks.store import fits

# With this few days to fit, as in a nowcast, each day's fits are spread over the workers too.
_FEW_DAYS = 8
# Forecasts that are built from others are made this many at a time, which bounds what is read into memory.
_ASSEMBLED_TOGETHER = 150


class Wanted(NamedTuple):
    """`series` names a component; without it the forecast is of the study's target."""

    as_of: date
    target: pd.Period
    model: str
    explained: bool = False
    series: str | None = None


class Made(NamedTuple):
    key: str
    data_kind: str


def planner_of(job: Job, today: date | None = None) -> StudyPlanner:
    return StudyPlanner(StudyWorld(job.knowledge, today), job.path, job.sample, job.seed, job.options.sweeps)


def usable_models(job: Job) -> tuple[list[str], str]:
    """The study's models less those whose components are absent, and a sentence on any left out."""
    try:
        return choice.usable_models(planner_of(job, job.as_of), job.study, job.options.models)
    except InputError as error:
        raise InputError(f"{job.path}: {str(error).removeprefix(f'{job.path}: ')}") from None


class Forecaster:
    """After `make`, `made` has every forecast that it took, and `fitted` counts those that were not stored."""

    def __init__(self, job: Job, title: str) -> None:
        self.job, self.title, self.planner = job, title, planner_of(job)
        self.made: dict[Wanted, Made] = {}
        self.fitted = 0
        self._finished: set[str] = set()
        self._failed: set[str] = set()

    def model(self, name: str) -> Any:
        return self.planner.model(self.job.study.target.series, name)

    def settings(self, name: str) -> str:
        """As stored with each fit: the options of the model and of all that it uses, and the code's version."""
        return self.planner.settings(self.job.study.target.series, name)

    def make(self, wanted: Sequence[Wanted]) -> list[Made]:
        nodes = [self._node(item) for item in wanted]
        plain, *built = self.planner.layers(nodes)
        self._finished = fits.finished_keys(self.job.database)
        self._fit(plain)
        for layer in built:
            self._assemble(layer)
        for node, key in self.planner.keys.items():
            self.made[self._wanted(node)] = Made(key, self.planner.data_kind(node))
        return [self.made[self._wanted(node)] for node in nodes]

    def _node(self, item: Wanted) -> Node:
        series = item.series or self.job.study.target.series
        return Node(Forecast(series, item.target, item.as_of, item.model), item.explained)

    def _wanted(self, node: Node) -> Wanted:
        series, period, as_of, model = node.forecast
        return Wanted(as_of, period, model, node.explained, None if series == self.job.study.target.series else series)

    def _fit(self, nodes: list[Node]) -> None:
        days_left = {node.forecast.as_of for node in nodes}
        few_days = len(days_left) <= _FEW_DAYS

        def missing_batches() -> Iterator[Batch]:
            for batch in self.planner.batches(nodes):
                days_left.discard(batch.panel.as_of)
                missing = [request for request in batch.requests if request.key not in self._finished]
                meter.skip(len(batch.requests) - len(missing))
                groups = [[request] for request in missing] if few_days else [missing]
                yield from (replace(batch, requests=group) for group in groups if group)

        with Meter(self.title, len(nodes)) as meter:
            fan_out(
                fit_batches,
                missing_batches(),
                label=_label,
                write=self._write,
                done=lambda rows: meter.advance(len(rows)),
                remaining=lambda: len(days_left) * (1 + len(self.job.study.components)),
                workers=self.job.options.workers,
                dask=self.job.options.dask,
            )

    def _assemble(self, nodes: list[Node]) -> None:
        """Building takes a millisecond or so, far less than a trip to a worker."""
        missing = (one for one in self.planner.assemblies(nodes, self._failed) if one.request.key not in self._finished)
        while chunk := list(islice(missing, _ASSEMBLED_TOGETHER)):
            needed = read_results(self.job.database, {key for one in chunk for key in one.keys.values()})
            self._write([run_assembly(one, needed) for one in chunk])

    def _write(self, rows: Rows) -> None:
        fits.write_fits(self.job.database, rows)
        self.fitted += len(rows)
        self._failed |= {row["key"] for row in rows if row["error"]}


def _label(batches: list[Batch]) -> str:
    first, last = batches[0], batches[-1]
    if len(batches) == len(first.requests) == 1:
        return f"{first.requests[0].name} {first.requests[0].target} as of {first.panel.as_of}"
    return f"as of {first.panel.as_of}" + ("" if first.panel.as_of == last.panel.as_of else f" to {last.panel.as_of}")
