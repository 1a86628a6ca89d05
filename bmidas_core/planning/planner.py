"""From the forecasts that are asked for to all that they need, keyed and in order. Nothing here fits or stores."""

import json
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from datetime import date
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from bmidas_core.design.align import SampleSpec
from bmidas_core.design.calendar import as_days, horizon_at
from bmidas_core.design.panel import Panel, Series
from bmidas_core.errors import FitError, InputError
from bmidas_core.models.graph import Forecast, Needs, World
from bmidas_core.models.protocol import BuiltModel
from bmidas_core.planning.keys import fit_seed, fit_settings, key_of
from bmidas_core.planning.work import Assembly, Batch, Request, cause_of, make_request


class Node(NamedTuple):
    """An `explained` forecast keeps its weights on each series, and so do those it needs of the same day."""

    forecast: Forecast
    explained: bool = False


class Planner:
    """`model(series, name)` gives a model with its options. `context` is recorded in, and keys, every forecast.

    Make the first of `layers` from `batches`, and each later one from `assemblies`. Bad input stops the plan; any other
    error fails only the forecasts that it was raised for.
    """

    def __init__(
        self, world: World, model: Callable[[str, str], Any], sample: SampleSpec, seed: int = 0, **context: Any
    ) -> None:
        self.world, self.model, self.sample, self.seed, self.context = world, cache(model), sample, seed, context
        self.keys: dict[Node, str] = {}
        self.settings = cache(self._settings)
        self._depths: dict[tuple[str, str], int] = {}
        self._needs: dict[Forecast, Needs] = {}
        self._digests: dict[Node, str] = {}

    def layers(self, wanted: Iterable[Node]) -> list[list[Node]]:
        """Every node that `wanted` needs, and those, each in a later layer than its needs and in order of days."""
        waiting: dict[date, set[Node]] = defaultdict(set)
        for node in wanted:
            waiting[node.forecast.as_of].add(node)
        found: set[Node] = set()
        while waiting:
            # Needs lie on the same or an earlier day, so the world is asked about each day in one go.
            for node in waiting.pop(max(waiting)) - found:
                found.add(node)
                for needed in self.needed(node):
                    waiting[needed.forecast.as_of].add(needed)
        depths = {node: self.depth(node.forecast.series, node.forecast.model) for node in found}
        layers: list[list[Node]] = [[] for _ in range(max(depths.values(), default=0) + 1)]
        for node in sorted(found, key=lambda node: (node.forecast.as_of, node)):
            layers[depths[node]].append(node)
        return layers

    def needed(self, node: Node) -> list[Node]:
        forecast = node.forecast
        if not self.depth(forecast.series, forecast.model):
            return []
        if forecast not in self._needs:
            self._needs[forecast] = self._ask(forecast)
        names = self._needs[forecast].forecasts
        return [Node(name, node.explained and name.as_of == forecast.as_of) for name in names]

    def batches(self, nodes: Sequence[Node]) -> Iterator[Batch]:
        """The first layer's requests. Panels are asked for one at a time, so memory stays flat."""
        for (as_of, series), group in groupby(nodes, lambda node: (node.forecast.as_of, node.forecast.series)):
            (panel, error), requests = self._panel(series, as_of), []
            for node in group:
                _, period, _, name = node.forecast
                model, settings = self.model(series, name), self.settings(series, name)
                requests.append(make_request(panel, period, name, model, settings, self.seed, node.explained))
                self.keys[node], self._digests[node] = requests[-1].key, panel.digest
            yield Batch(panel, self.sample, requests, error)

    def assemblies(self, nodes: Sequence[Node], failed: Container[str]) -> Iterator[Assembly]:
        """A later layer's work. A forecast built without a `failed` one is another than that built with it."""
        for node in nodes:
            forecast, needed = node.forecast, self.needed(node)
            series, period, as_of, name = forecast
            keys, needs = {other.forecast: self.keys[other] for other in needed}, self._needs[forecast]
            settings, seed = self.settings(series, name), fit_seed(self.seed, name, period, horizon_at(period, as_of))
            inputs = [(key, key in failed) for key in keys.values()]
            self.keys[node] = key_of(forecast, settings, seed, node.explained, needs.error or needs.facts, inputs)
            digests = sorted({self._digests[other] for other in needed if other.forecast.as_of == as_of})
            self._digests[node] = digests[0] if len(digests) == 1 else key_of(digests)
            request = Request(self.keys[node], name, self.model(series, name), period, seed, settings, node.explained)
            yield Assembly(forecast, request, needs, keys, self._digests[node])

    def depth(self, series: str, name: str, above: tuple[tuple[str, str], ...] = ()) -> int:
        """How many layers lie below a model: none below a plain regression."""
        if (series, name) in above:
            circle = [model for _, model in above[above.index((series, name)) :]]
            raise InputError(f"model {name} needs itself: {' needs '.join([*circle, name])}")
        if (series, name) not in self._depths:
            below = [self.depth(*used, (*above, (series, name))) for used in self.uses(series, name)]
            self._depths[series, name] = max(below, default=-1) + 1
        return self._depths[series, name]

    def uses(self, series: str, name: str) -> list[tuple[str, str]]:
        model = self.model(series, name)
        return model.uses(series, self.world) if isinstance(model, BuiltModel) else []

    def regressions(self, series: str, name: str) -> set[tuple[str, str]]:
        """The series and models that a model is built from in the end, or itself."""
        if not self.depth(series, name):
            return {(series, name)}
        return {found for used in self.uses(series, name) for found in self.regressions(*used)}

    def panels_of(self, node: Node) -> set[tuple[str, date]]:
        """The series whose panels a forecast rests on, of its own day."""
        series, _, as_of, _ = node.forecast
        today = [other for other in self.needed(node) if other.forecast.as_of == as_of]
        if not today:
            return {(series, as_of)}
        own = {(name, as_of) for name in self._needs[node.forecast].reads}
        return own.union(*map(self.panels_of, today))

    def _panel(self, series: str, as_of: date) -> tuple[Panel, str | None]:
        try:
            return self.world.panel(series, as_of), None
        except InputError:
            raise
        except Exception as error:
            return Panel(as_of, Series(series, "", as_days([]), np.empty(0)), ()), cause_of(error)

    def _ask(self, forecast: Forecast) -> Needs:
        try:
            needs = self.model(forecast.series, forecast.model).needs(forecast, self.world, self.sample)
        except InputError:
            raise
        except Exception as error:
            return Needs((), error=cause_of(error))
        if later := [name for name in needs.forecasts if name.as_of > forecast.as_of]:
            raise FitError(f"model {forecast.model} as of {forecast.as_of} asks for a forecast as of {later[0].as_of}")
        return needs

    def _settings(self, series: str, name: str) -> str:
        """A model's options with those of all that it uses, so that a change anywhere below shows."""
        self.depth(series, name)
        used = {}
        for own, model in self.uses(series, name):
            below = json.loads(self.settings(own, model))
            used[model if own == series else f"{own}: {model}"] = below["options"] | below.get("uses", {})
        more = self.context | ({"uses": used} if used else {})
        return fit_settings(self.model(series, name), self.sample, **more)
