"""Checks that a study's components name series that exist and can serve."""

from bmidas_core.design.components import Kind
from bmidas_core.design.transforms import NAMES
from bmidas_core.errors import InputError, suggest
from bmidas_schemas.study import Component, Study
from bmidas_tasks.knowledge import Knowledge
from bmidas_tasks.sources.catalog import fred_md_catalog


def optional_names(study: Study) -> set[str]:
    """The series that optional sources promise."""
    return {source.rename.get(name, name) for source in study.sources if source.optional for name in source.include}


def check_components(knowledge: Knowledge) -> None:
    study, known = knowledge.study, knowledge.latest
    may_be_absent = optional_names(study) | {name for name, settings in study.series.items() if settings.recipe()}
    if any(source.reader == "fred-md" for source in study.sources):
        may_be_absent |= fred_md_catalog().keys()

    places = {name: "related" for key, others in study.related.items() for name in (key, *others)}
    places[study.components_total or study.target.series] = "components_total"
    for component in study.components:
        names = (component.series, *component.sources, *(component.predictors or ()))
        places |= dict.fromkeys(names, f"component {component.label}")
    for name, place in places.items():
        if name not in known and name not in may_be_absent:
            raise InputError(f"{place}: no source has data for the series {name!r}: {suggest(name, known)}")
    for component in study.components:
        _check_series(component, knowledge)


def _check_series(component: Component, knowledge: Knowledge) -> None:
    known, place = knowledge.latest, f"component {component.label}"
    if (own := known.get(component.series)) and own.treatment.frequency != knowledge.frequency:
        raise InputError(
            f"{place}: {component.series} is {own.treatment.frequency}, but the target is {knowledge.frequency}"
        )
    allowed = ("log-diff", "diff", "level") if component.kind == Kind.CHANGE else ("log-diff",)
    for name in component.sources:
        if name in known and NAMES[known[name].treatment.transform] not in allowed:
            raise InputError(f"{place}: its source {name} needs transform = {' or '.join(allowed)}")
