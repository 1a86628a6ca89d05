"""The parts that a study's target is the sum of."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Literal

from pydantic import Field

from bmidas_core.design.transforms import CODES, NAMES
from bmidas_core.errors import InputError
from bmidas_core.study.fields import ModelName
from bmidas_core.study.series import Target
from bmidas_core.study.settings import Settings


class Component(Settings):
    """A `level`, forecast by its growth, or a `change` in stocks, which may be negative.

    `sources` are the monthly series that the part is compiled from, each with its share in the part.
    Without `predictors` or `sources`, it has the study's predictors. The first of `models` is the one added up.
    `weight` is a number or a series, such as the part at current prices. Only the weights' proportions matter.
    """

    series: str
    name: str = ""
    sign: Literal[1, -1] = 1
    kind: Literal["level", "change"] = "level"
    sources: dict[str, float] = Field(default_factory=dict)
    predictors: tuple[str, ...] | None = None
    models: tuple[ModelName, ...] = Field(("accounts",), min_length=1)
    model_options: dict[ModelName, dict[str, Any]] = Field(default_factory=dict)
    weight: Annotated[float, Field(gt=0)] | str | None = None

    @property
    def weight_series(self) -> tuple[str, ...]:
        return (self.weight,) if isinstance(self.weight, str) else ()

    @property
    def label(self) -> str:
        return self.name or self.series


def check_components(components: Sequence[Component], target: Target) -> None:
    if components and target.transform not in (CODES["log-diff"], CODES["diff"]):
        chosen = NAMES[int(target.transform)]
        raise InputError(
            f"components add up to a level, so target.transform (target_transform in Python) must be log-diff or diff, "
            f"not {chosen}"
        )
    for names in ([part.series for part in components], [part.label for part in components]):
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"components: more than one component is {repeated[0]!r}; drop or rename one")
    for part in components:
        if part.series == target.series:
            raise InputError(f"components: the target {target.series} cannot be its own component; drop it")
        if part.series in (*part.sources, *(part.predictors or ())):
            raise InputError(f"components: component {part.label} cannot be its own source or predictor; drop it there")
    _check_weights(components)


def _check_weights(components: Sequence[Component]) -> None:
    levels = [part for part in components if part.kind == "level"]
    for part in components:
        if part.kind == "change" and part.weight is not None:
            raise InputError(f"components: {part.label} is a change, so it is in the target's units; drop its weight")
        if part.kind == "level" and type(part.weight) is not type(levels[0].weight):
            raise InputError(
                f"components: {levels[0].label} and {part.label} are weighted differently; "
                "give every level a number as its weight, or every one a series, or none"
            )


def check_related(related: Mapping[str, Sequence[str]]) -> None:
    try:
        TopologicalSorter(related).prepare()
    except CycleError as error:
        circle = " -> ".join(error.args[1])
        raise InputError(f"related: {circle} is a circle; name only series that come out earlier") from None
