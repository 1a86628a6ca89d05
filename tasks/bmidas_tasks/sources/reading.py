"""From a file, whatever its wrapping, to validated snapshots."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

from bmidas_core.errors import InputError, suggest
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import RawFile, Snapshot
from bmidas_schemas.tables import OBSERVATIONS, validated
from bmidas_tasks.sources.files import stem, unpack
from bmidas_tasks.sources.grid import read_sheets
from bmidas_tasks.sources.publishers import DATED_READERS, READERS
from bmidas_tasks.sources.vintages import has_vintages


def read_file(file: RawFile, reader: str = "table", options: ReadOptions | None = None) -> Iterator[Snapshot]:
    return read_files([file], reader, options)


def read_files(files: Iterable[RawFile], reader: str, options: ReadOptions | None) -> Iterator[Snapshot]:
    """A second copy of a file, such as an archive's beside its unpacked one, is passed over."""
    if reader not in READERS:
        raise InputError(f"unknown reader {reader!r}: {suggest(reader, [*READERS, 'fred-api'])}")
    remarks: list[str] = []
    seen: set[tuple[str, bytes]] = set()
    for member in (member for file in files for member in unpack(file, remarks)):
        if (identity := (stem(member.name), hashlib.sha256(member.content).digest())) in seen:
            continue
        seen.add(identity)
        for snapshot in READERS[reader](member, options or ReadOptions()):
            validated(OBSERVATIONS, snapshot.observations, member.name)
            yield replace(snapshot, remarks=(*remarks, *snapshot.remarks))
            remarks.clear()


def carries_vintages(files: Iterable[RawFile], reader: str, options: ReadOptions) -> bool:
    """Whether these files' snapshots will have `known_on`, told from their headings without reading them whole."""
    if options.vintages or reader in DATED_READERS:
        return True
    if reader not in ("table", "fred-csv"):
        return False
    members = (member for file in files for member in unpack(file, []))
    return any(has_vintages(sheet) for member in members for sheet in read_sheets(member, options, []))
