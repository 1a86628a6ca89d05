"""A source's series under their names in the study, with what their publisher's catalogue says of them."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from bmidas_core.errors import InputError, suggest
from bmidas_core.history.checks import is_typo
from bmidas_core.history.data import SeriesDefaults
from bmidas_core.history.revisions import SeriesInfo
from bmidas_core.history.treatment import Treatment, treatment_of
from bmidas_schemas.study import Source, Study
from bmidas_tasks.sources.catalog import CatalogEntry, conventions_of


class DatasetNames(NamedTuple):
    source: Source
    names_in_file: Sequence[str]
    names: Collection[str]


def name_in_study(source: Source, name_in_file: str) -> str | None:
    """None for a series that the source leaves out."""
    current = conventions_of(source.reader).successors.get(name_in_file, name_in_file)
    names = {name_in_file, current}
    if names & set(source.exclude) or (source.include and not names & set(source.include)):
        return None
    return source.rename.get(name_in_file) or source.rename.get(current, current)


def defaults_of(source: Source, name: str) -> SeriesDefaults:
    known = conventions_of(source.reader).catalog.get(name, CatalogEntry())
    lag_days = known.lag_days if source.lag_days is None else source.lag_days
    return SeriesDefaults(int(source.transform or 0) or None, lag_days, known.group or source.group, known.description)


def treatment(
    study: Study, source: Source, name: str, info: SeriesInfo, release_days: Mapping[date, date] | None = None
) -> Treatment:
    return treatment_of(study, source.name, name, info, defaults_of(source, name), release_days)


def optional_names(study: Study, absent: Collection[str] = ()) -> set[str]:
    """The series that optional sources promise, and those of the sources that are `absent`."""
    sources = [source for source in study.sources if source.optional or source.name in absent]
    names = (name_in_study(source, name) for source in sources for name in (*source.include, *source.rename))
    return set(filter(None, names))


def left_out_names(study: Study) -> set[str]:
    """The catalogued series that the study's sources leave out, and that a splice of the same name would bring back."""
    found = set()
    for name, settings in study.series.items():
        holders = [source for source in study.sources if name in conventions_of(source.reader).catalog]
        if name in (settings.splice_of or ()) and holders and not any(name_in_study(one, name) for one in holders):
            found.add(name)
    return found


def check_names(study: Study, datasets: Sequence[DatasetNames]) -> None:
    owners: dict[str, str] = {}
    for source in study.sources:
        own = [dataset for dataset in datasets if dataset.source is source]
        if own:
            _check_choices(source, [name for dataset in own for name in dataset.names_in_file])
        for name in (name for dataset in own for name in dataset.names):
            if owners.setdefault(name, source.name) != source.name:
                raise InputError(f"series {name} is in both {owners[name]} and {source.name}; exclude or rename one")


def _check_choices(source: Source, in_files: list[str]) -> None:
    plain = Source(name="", reader=source.reader)
    known = {*in_files, *(name_in_study(plain, name) for name in in_files)}
    # A catalogued panel drops series from time to time, so excluding one that is gone is no mistake.
    chosen = (*source.include, *source.rename, *(() if conventions_of(source.reader).catalog else source.exclude))
    for name in chosen:
        # An optional source may have come with only some of its files.
        if name not in known and (not source.optional or is_typo(name, set(in_files) - set(chosen))):
            raise InputError(f"source {source.name} has no series {name!r}: {suggest(name, in_files)}")
