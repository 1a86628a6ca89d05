"""Which of `init`'s settings each file is read with."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bmidas_core.errors import InputError
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import RawFile, Snapshot
from bmidas_tasks.sources.faults import NotInFileError
from bmidas_tasks.sources.files import load, stem, unpack
from bmidas_tasks.sources.grid import WORKBOOK_STARTS
from bmidas_tasks.sources.reading import read_file
from bmidas_tasks.sources.sheets import OWN_SOURCE, sheets_by_kind

_NAMING = {"sheet": ("sheet",), "column": ("date_column", "series_column", "vintage_column", "name_columns")}


@dataclass(frozen=True, eq=False)
class ReadFile:
    path: Path
    reader: str
    options: ReadOptions
    snapshots: list[Snapshot]
    rename: Mapping[str, str] = field(default_factory=dict)


def read_each(paths: Sequence[Path], shared: ReadOptions, own: Mapping[Path, ReadOptions]) -> list[ReadFile]:
    """A shared setting that names a sheet, a column or a date in the name is for the files that have it."""
    given = {path.resolve(): options for path, options in own.items()}
    if strangers := given.keys() - {path.resolve() for path in paths}:
        raise InputError(f"--for: {min(strangers).name} is not one of the files")
    if shared.triangle in ("across", "down") and len(set(paths)) > 1:
        raise InputError("--triangle would make a triangle of every file; give it after --for FILE")
    found, lacking = {}, list[NotInFileError]()
    for path in dict.fromkeys(paths):
        file, settings = load(path), shared.model_dump(exclude_defaults=True)
        its_own = given.get(path.resolve(), ReadOptions()).model_dump(exclude_defaults=True)
        while path not in found:
            try:
                found[path] = list(_sources_in(path, file, ReadOptions(**settings | its_own)))
            except NotInFileError as error:
                fewer = _without(settings, error)
                if fewer | its_own == settings | its_own:
                    raise
                settings = fewer
                lacking.append(error)
            except InputError as error:
                # A misspelt name is the likelier cause.
                unmet = next((miss for miss in lacking if str(miss).startswith(file.name)), None)
                raise InputError(f"{error}; {unmet}" if unmet else str(error)) from None
    read = [one for own in found.values() for one in own]
    in_use = [one.options.model_dump(exclude_defaults=True) for one in read]
    for miss in lacking:
        if all(_without(settings, miss) == settings for settings in in_use):
            raise miss
    return read


def _sources_in(path: Path, file: RawFile, options: ReadOptions) -> Iterator[ReadFile]:
    """Two for a workbook in which only some sheets have vintages."""
    snapshots = list(read_file(file, options=options))
    if not any(member.content.startswith(WORKBOOK_STARTS) for member in unpack(file, [])):
        options = options.model_copy(update={"sheet": None})
    elif any(OWN_SOURCE in remark for remark in snapshots[0].remarks) and all(kinds := sheets_by_kind(file, options)):
        for sheets in kinds:
            (part,) = _sources_in(path, file, ReadOptions(**options.model_dump() | {"sheet": sheets}))
            # A sheet that is read alone gives an unnamed series the file's name, not its own.
            unnamed = len(sheets) == 1 and stem(file.name) in part.snapshots[-1].series
            yield replace(part, rename={stem(file.name): sheets[0]} if unnamed else {})
        return
    reader = "table"
    if len(snapshots) > 2 and len(snapshots[-1].series) == 1 and not snapshots[0].presumed:
        # The Philadelphia Fed's headings, such as ROUTPUT09Q1, have a timing of their own.
        with suppress(InputError):
            reader, snapshots = "gdp-vintages", list(read_file(file, "gdp-vintages", options))
    yield ReadFile(path, reader, options, snapshots)


def _without(settings: dict[str, Any], error: NotInFileError) -> dict[str, Any]:
    """The settings less what the file lacks."""
    kept = {key: value for key, value in settings.items() if key != error.setting or not isinstance(value, bool)}
    for key in kept.keys() & set(_NAMING.get(error.setting, ())):
        if error.value in (named := (kept[key],) if isinstance(kept[key], str) else kept[key]):
            rest = tuple(name for name in named if name != error.value)
            kept = {other: value for other, value in kept.items() if other != key} | ({key: rest} if rest else {})
    return kept
