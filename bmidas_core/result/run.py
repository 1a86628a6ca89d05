"""The planner, run in memory on a dataset."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bmidas_core.design.regression import Note
from bmidas_core.design.sample import SampleSpec
from bmidas_core.errors import FitError
from bmidas_core.history.world import StudyWorld
from bmidas_core.inputs.dataset import Dataset
from bmidas_core.models.protocol import Fit
from bmidas_core.planning import Forecast, Planner, Result, run_in_memory
from bmidas_core.study.spec import model_of


@dataclass(frozen=True, eq=False)
class Estimation:
    """All that forecasts depend on, and their `results`. The target's `models` go over those of the data's study."""

    data: Dataset
    sample: SampleSpec
    seed: int
    sweeps: int | None
    models: dict[str, Any]
    results: dict[Forecast, Result] = field(default_factory=dict)

    def model(self, name: str, series: str | None = None) -> Any:
        if series in (None, self.data.target.name) and name in self.models:
            return self.models[name]
        return model_of(self.data.study, None, series or self.data.target.name, name, self.sweeps)

    def planner(self, world: StudyWorld | None = None) -> Planner:
        return Planner(world or self.data.world, lambda series, name: self.model(name, series), self.sample, self.seed)

    def fit_of(self, forecast: Forecast) -> Fit:
        result = self.results[forecast]
        if result.fit is None:
            raise FitError(str(result.error))
        return result.fit

    def make(
        self,
        wanted: Sequence[Forecast],
        *,
        explained: bool = False,
        progress: Callable[[int, int], None] = lambda done, total: None,
    ) -> list[Result]:
        planner = self.planner()
        self.results.update(run_in_memory(planner, wanted, explained=explained, progress=progress))
        for node in planner.keys:
            kind = self.data.world.data_kind(planner.panels_of(node))
            self.results[node.forecast] = replace(self.results[node.forecast], data_kind=kind)
        return [self.results[forecast] for forecast in wanted]


def warn_of(notes: Iterable[Note], model: str, depth: int = 0) -> None:
    """Once for each kind and series, at the line that called the public method. Series with one message share it."""
    series: dict[tuple[type[Warning], str], list[str]] = {}
    for note in {(note.category, note.series): note for note in notes}.values():
        series.setdefault((note.category, note.message), []).append(note.series or model)
    for (category, message), names in series.items():
        warnings.warn(f"{', '.join(names)}: {message}", category, stacklevel=3 + depth)
