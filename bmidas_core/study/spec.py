"""A study apart from where its data comes from."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from bmidas_core.design.transforms import CODES
from bmidas_core.errors import InputError
from bmidas_core.models import make_model
from bmidas_core.study.components import Component, check_components, check_related
from bmidas_core.study.countries import Country
from bmidas_core.study.fields import ModelName
from bmidas_core.study.runs import BacktestSettings, Nowcast
from bmidas_core.study.sample import Sample
from bmidas_core.study.series import Lags, SeriesSettings, Target
from bmidas_core.study.settings import Settings, merged


class StudySpec(Settings):
    """The first of `models` is the headline. `timing = "revised"` ignores vintages and publication lags.

    `related` names, for a monthly series, the others that tell its value before it is out. `components_total`
    is the components' own publisher's copy of the target, where the target comes from another. `country`,
    such as "DE" or "DE-BY", gives the weekends and holidays of the series that are seasonally adjusted.
    """

    seed: int = Field(0, ge=0, lt=2**63)
    timing: Literal["published", "revised"] = "published"
    models: tuple[ModelName, ...] = Field(("agl-ss", "ar1", "rw"), min_length=1)
    reference: ModelName = "rw"
    model_options: dict[ModelName, dict[str, Any]] = Field(default_factory=dict)
    country: Country = ""
    target: Target
    series: dict[str, SeriesSettings] = Field(default_factory=dict)
    lags: Lags = Lags()
    sample: Sample = Sample()
    backtest: BacktestSettings = BacktestSettings()
    nowcast: Nowcast = Nowcast()
    components: tuple[Component, ...] = ()
    components_total: str = ""
    related: dict[str, tuple[str, ...]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _components_fit_together(self) -> Self:
        check_components(self.components, self.target)
        check_related(self.related)
        for name in (name for part in self.components for name in part.weight_series):
            if (own := self.series.get(name)) and own.known_ahead and own.lag_days is not None:
                raise InputError(
                    f"series {name}: a weight known ahead has no lag_days; give it vintages, if it comes out late"
                )
        if self.related and not self.components:
            raise InputError("related is read only by the models of components; name some components, or drop it")
        return self


def model_of(study: StudySpec, path: Path | None, series: str, name: str, sweeps: int | None) -> Any:
    """A component's own options go over the study's. `path` is the study's file, for messages."""
    options = dict(study.model_options.get(name, {}))
    for component in study.components:
        if component.series == series:
            options |= component.model_options.get(name, {})
    try:
        return make_model(name, options, sweeps=sweeps)
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None


def extended(inherited: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A study's keys over those that it inherits. The parts of one total say nothing about another."""
    if _changes_target(own, inherited) or own.get("components") == []:
        lost = ("components",) if own.get("components") else ("components", "related")
        inherited = {key: value for key, value in inherited.items() if key not in lost}
    return merged(inherited, own)


def _changes_target(settings: dict[str, Any], inherited: dict[str, Any]) -> bool:
    own, theirs = settings.get("target"), inherited.get("target")
    if not isinstance(own, dict) or not isinstance(theirs, dict):
        return False
    usual = Target.model_fields["transform"].default
    transforms = [table.get("transform", theirs.get("transform", usual)) for table in (own, theirs)]
    codes = [CODES.get(str(transform), transform) for transform in transforms]
    return own.get("series", theirs.get("series")) != theirs.get("series") or codes[0] != codes[1]
