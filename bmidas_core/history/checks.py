"""Checks that a study names series that exist and can serve."""

from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches

from bmidas_core.design.calendar import MONTHS_IN
from bmidas_core.design.components import ComponentKind
from bmidas_core.design.transforms import NAMES
from bmidas_core.errors import InputError, suggest
from bmidas_core.explanation import BASELINE
from bmidas_core.history.adjustment import last_before_a_hole
from bmidas_core.history.cleaning import check_size
from bmidas_core.history.data import StudyData
from bmidas_core.history.levels import Levels
from bmidas_core.history.seasonal import YEARS_FOR_SEASONS
from bmidas_core.study.components import Component
from bmidas_core.study.series import Operation
from bmidas_core.study.spec import StudySpec

_TYPO_LIKENESS = 0.85


def is_typo(name: str, others: Iterable[str]) -> bool:
    return bool(get_close_matches(name, others, cutoff=_TYPO_LIKENESS))


def check_series_names(study: StudySpec, data: StudyData) -> None:
    held = [name for source in data.sources for name in source.series]
    recipes = {name: recipe for name, settings in study.series.items() if (recipe := settings.recipe())}
    parts = [part for recipe in recipes.values() for part in recipe.parts]
    # A splice goes on without a series that this edition or the study's own choice leaves out.
    spliced = {part for recipe in recipes.values() if recipe.operation is Operation.SPLICE for part in recipe.parts}
    accounted_for = {*held, *data.optional, *(spliced & data.catalogued)}
    for name in (*study.series, *parts):
        if name in accounted_for or (name in recipes and name not in recipes[name].parts):
            continue
        if not data.unlisted or (name not in parts and is_typo(name, set(held) - {*study.series, *parts})):
            raise InputError(f"series: the study names a series {name!r} that no source has: {suggest(name, held)}")


def check_series(study: StudySpec, latest: Mapping[str, Levels], held: Collection[str]) -> None:
    for name, settings in study.series.items():
        if settings.seasonal and name in latest and not len(latest[name].dates):
            raise InputError(
                f"series {name}: seasonal adjustment needs {YEARS_FOR_SEASONS} years of values; give more, or drop it"
            )
    for name, found in latest.items():
        if not found.treatment.used:
            continue
        if name == BASELINE:
            raise InputError(f"{found.file}: results use the name {name!r} themselves; rename that series")
        check_size(found.values, f"{found.file}: series {name}")
        # To interpolate would turn a dummy into fractions.
        if found.treatment.known_ahead and (before := last_before_a_hole(found.dates, found.treatment.frequency)):
            raise InputError(
                f"{found.file}: series {name} is known ahead, but has a gap after {before}; "
                "give it a value in every period, 0 where it does not apply"
            )
    target = study.target.series
    if target not in latest:
        others = sorted({*held, *latest} - {target})
        raise InputError(f"the target {target!r} is in no source's latest data: {suggest(target, others)}")
    if (frequency := latest[target].treatment.frequency) not in MONTHS_IN:
        raise InputError(f"the target {target} is {frequency}; it must be annual, quarterly or monthly")
    if not len(latest[target].dates):
        raise InputError(f"the target {target} has no values left once it is derived or adjusted")


def check_component_series(study: StudySpec, data: StudyData, latest: Mapping[str, Levels]) -> None:
    derived = {name for name, settings in study.series.items() if settings.recipe()}
    places = {name: "related" for key, others in study.related.items() for name in (key, *others)}
    places[study.components_total or study.target.series] = "components_total"
    for component in study.components:
        names = (component.series, *component.sources, *(component.predictors or ()), *component.weight_series)
        places |= dict.fromkeys(names, f"components: component {component.label}")
    for name, place in places.items():
        if name not in latest and name not in data.optional | data.catalogued | derived:
            raise InputError(f"{place}: no source has data for the series {name!r}: {suggest(name, latest)}")
    for component in study.components:
        _check_component(component, latest, latest[study.target.series].treatment.frequency)


def _check_component(component: Component, latest: Mapping[str, Levels], frequency: str) -> None:
    place = f"components: component {component.label}"
    if (own := latest.get(component.series)) and own.treatment.frequency != frequency:
        raise InputError(
            f"{place}: {component.series} is {own.treatment.frequency}, but the target is {frequency}; "
            "give its level by the target's periods"
        )
    for weight in (latest[name] for name in component.weight_series if name in latest):
        name, own_frequency = weight.treatment.name, weight.treatment.frequency
        if MONTHS_IN.get(own_frequency, 0) < MONTHS_IN[frequency]:
            raise InputError(f"{place}: its weight {name} is {own_frequency}; it must be {frequency} or slower")
        if (negative := weight.values < 0).any():
            raise InputError(
                f"{weight.file}: series {name}, {weight.dates[negative][0]}: the weight of {component.label} is "
                "negative; give it as positive, with sign = -1"
            )
    allowed = ("log-diff", "diff", "level") if component.kind == ComponentKind.CHANGE else ("log-diff",)
    for name in component.sources:
        if name in latest and NAMES[latest[name].treatment.transform] not in allowed:
            raise InputError(f"{place}: its source {name} needs transform = {' or '.join(allowed)}")
