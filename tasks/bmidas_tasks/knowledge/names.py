"""Checks that the names in a study are those of its sources' series."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from bmidas_core.errors import InputError, suggest
from bmidas_schemas.study import Source, Study
from bmidas_schemas.study.series import Operation
from bmidas_tasks.knowledge.treatment import name_in_study
from bmidas_tasks.knowledge.vintages import SourceVintages
from bmidas_tasks.sources.catalog import fred_md_catalog

_TYPO_LIKENESS = 0.85


def check_names(study: Study, datasets: Sequence[SourceVintages]) -> None:
    owners: dict[str, str] = {}
    for source in study.sources:
        own = [dataset for dataset in datasets if dataset.source is source]
        if own:
            _check_choices(source, [name for dataset in own for name in dataset.names_in_file])
        for name in (name for dataset in own for name in dataset.names):
            if owners.setdefault(name, source.name) != source.name:
                raise InputError(f"series {name} is in both {owners[name]} and {source.name}; exclude or rename one")
    _check_settings(study, list(owners), {dataset.source.name for dataset in datasets})


def _check_choices(source: Source, in_files: list[str]) -> None:
    plain = Source(name="", reader=source.reader)
    known = {*in_files, *(name_in_study(plain, name) for name in in_files)}
    # FRED-MD drops series from time to time, so excluding one that is gone is no mistake.
    chosen = (*source.include, *source.rename, *(() if source.reader == "fred-md" else source.exclude))
    for name in chosen:
        # An optional source may have come with only some of its files.
        if name not in known and (not source.optional or _is_typo(name, set(in_files) - set(chosen))):
            raise InputError(f"source {source.name} has no series {name!r}: {suggest(name, in_files)}")


def _check_settings(study: Study, held: list[str], present: set[str]) -> None:
    recipes = {name: recipe for name, settings in study.series.items() if (recipe := settings.recipe())}
    parts = [part for recipe in recipes.values() for part in recipe.parts]
    optional = [source for source in study.sources if source.optional or source.name not in present]
    promised = {name_in_study(source, name) for source in optional for name in (*source.include, *source.rename)}
    # An absent source that does not list its series may hold any name.
    anything_goes = any(source.name not in present and not source.include for source in study.sources)
    # A splice goes on without a FRED-MD series that this edition or the study's own choice leaves out.
    if any(source.reader == "fred-md" for source in study.sources):
        splices = [recipe for recipe in recipes.values() if recipe.operation is Operation.SPLICE]
        promised |= {part for recipe in splices for part in recipe.parts if part in fred_md_catalog()}
    unmentioned = set(held) - {*study.series, *parts}
    for name in (*study.series, *parts):
        derived = name in recipes and name not in recipes[name].parts
        if name in held or name in promised or derived:
            continue
        if not anything_goes or (name not in parts and _is_typo(name, unmentioned)):
            raise InputError(f"the study names a series {name!r} that no source has: {suggest(name, held)}")


def _is_typo(name: str, others: Iterable[str]) -> bool:
    return bool(get_close_matches(name, others, cutoff=_TYPO_LIKENESS))
