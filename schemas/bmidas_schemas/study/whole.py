"""The top level of a study file."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from bmidas_core.errors import InputError
from bmidas_core.models import MODELS
from bmidas_schemas.settings import Settings
from bmidas_schemas.study.components import Component, check_components, check_related
from bmidas_schemas.study.fields import ModelName
from bmidas_schemas.study.notifications import Notifications
from bmidas_schemas.study.runs import Backtest, Nowcast
from bmidas_schemas.study.sample import Sample
from bmidas_schemas.study.series import Lags, SeriesSettings, Target
from bmidas_schemas.study.sources import Benchmark, Downloads, Source


class Study(Settings):
    """The first of `models` is the headline. `timing = "revised"` ignores vintages and publication lags.

    `related` names, for a monthly series, the others that tell its value before it is out. `components_total`
    is the components' own publisher's copy of the target, where the target comes from another.
    """

    name: str = Field(pattern=r"^\w[\w.-]{0,79}$")
    title: str = ""
    seed: int = Field(0, ge=0, lt=2**63)
    timing: Literal["published", "revised"] = "published"
    models: tuple[ModelName, ...] = Field(("agl-ss", "ar1", "rw"), min_length=1)
    reference: ModelName = "rw"
    model_options: dict[ModelName, dict[str, Any]] = Field(default_factory=dict)
    target: Target
    sources: tuple[Source, ...] = Field(min_length=1)
    series: dict[str, SeriesSettings] = Field(default_factory=dict)
    lags: Lags = Lags()
    sample: Sample = Sample()
    backtest: Backtest = Backtest()
    nowcast: Nowcast = Nowcast()
    benchmarks: tuple[Benchmark, ...] = ()
    downloads: Downloads = Downloads()
    notifications: Notifications = Notifications()
    components: tuple[Component, ...] = ()
    components_total: str = ""
    related: dict[str, tuple[str, ...]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        sources = [source.name for source in self.sources]
        forecasters = [*MODELS, *(benchmark.name for benchmark in self.benchmarks)]
        for kind, names in (("source", sources), ("model or benchmark", forecasters)):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise InputError(f"more than one {kind} is named {repeated[0]!r}")
        return self

    @model_validator(mode="after")
    def _components_fit_together(self) -> Self:
        check_components(self.components, self.target)
        check_related(self.related)
        return self
