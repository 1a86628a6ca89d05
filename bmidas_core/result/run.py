"""The planner, run in memory on a dataset."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from bmidas_core.design.regression import Note
from bmidas_core.design.sample import SampleSpec
from bmidas_core.errors import FitError
from bmidas_core.inputs.dataset import Dataset
from bmidas_core.models import make_model
from bmidas_core.models.protocol import Fit
from bmidas_core.planning import Forecast, Planner, Result, run_in_memory


@dataclass(frozen=True, eq=False)
class Run:
    """All that forecasts depend on, and their `results`. `models` has those with options; others get `sweeps` alone."""

    data: Dataset
    sample: SampleSpec
    seed: int
    sweeps: int | None
    models: dict[str, Any]
    results: dict[Forecast, Result] = field(default_factory=dict)

    def model(self, name: str) -> Any:
        if name not in self.models:
            self.models[name] = make_model(name, sweeps=self.sweeps)
        return self.models[name]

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
        planner = Planner(self.data, lambda series, name: self.model(name), self.sample, self.seed)
        self.results.update(run_in_memory(planner, wanted, explained=explained, progress=progress))
        return [self.results[forecast] for forecast in wanted]


def warn_of(notes: Iterable[Note], model: str) -> None:
    """Once for each kind and series, at the line that called the public method. Series with one message share it."""
    series: dict[tuple[type[Warning], str], list[str]] = {}
    for note in {(note.category, note.series): note for note in notes}.values():
        series.setdefault((note.category, note.message), []).append(note.series or model)
    for (category, message), names in series.items():
        warnings.warn(f"{', '.join(names)}: {message}", category, stacklevel=3)
