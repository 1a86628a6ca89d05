"""From a file, whatever its wrapping, to validated snapshots."""

from collections.abc import Iterator
from dataclasses import replace

from bmidas_core.errors import InputError, suggest
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import RawFile, Snapshot
from bmidas_schemas.tables import OBSERVATIONS, validated
from bmidas_tasks.sources.files import unpack
from bmidas_tasks.sources.publishers import READERS


def read_file(file: RawFile, reader: str = "table", options: ReadOptions | None = None) -> Iterator[Snapshot]:
    if reader not in READERS:
        raise InputError(f"unknown reader {reader!r}: {suggest(reader, [*READERS, 'fred-api'])}")
    remarks: list[str] = []
    for member in unpack(file, remarks):
        for snapshot in READERS[reader](member, options or ReadOptions()):
            validated(OBSERVATIONS, snapshot.observations, member.name)
            yield replace(snapshot, remarks=(*remarks, *snapshot.remarks))
            remarks.clear()
