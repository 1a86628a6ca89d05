"""The top level of a study file."""

from typing import Self

from pydantic import Field, model_validator

from bmidas_core.errors import InputError
from bmidas_core.models import MODELS
from bmidas_core.study.spec import StudySpec
from bmidas_schemas.study.notifications import Notifications
from bmidas_schemas.study.sources import Benchmark, Downloads, Source


class Study(StudySpec):
    """A study with its name and the places that its data comes from."""

    name: str = Field(pattern=r"^\w[\w.-]{0,79}$")
    title: str = ""
    sources: tuple[Source, ...] = Field(min_length=1)
    benchmarks: tuple[Benchmark, ...] = ()
    downloads: Downloads = Downloads()
    notifications: Notifications = Notifications()

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        sources = [source.name for source in self.sources]
        forecasters = [*MODELS, *(benchmark.name for benchmark in self.benchmarks)]
        for kind, names in (("source", sources), ("model or benchmark", forecasters)):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise InputError(f"more than one {kind} is named {repeated[0]!r}")
        return self
