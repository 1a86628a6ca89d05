"""Files from disk and out of archives, within the size limits."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from bmidas_core.errors import InputError
from bmidas_schemas.snapshot import RawFile

MAX_FILE_BYTES = 200 * 2**20
MAX_ARCHIVE_BYTES = 2**30
MAX_MEMBERS = 5000

_COMPRESSORS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open, b"BZh9": bz2.open}
_TABLES = {".csv", ".tsv", ".txt", ".tab", ".xls", ".xlsx", ".xlsm", ".ods", ".parquet"}
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


def too_large(name: str, limit: int = MAX_FILE_BYTES) -> InputError:
    return InputError(f"{name}: larger than the limit of {limit // 2**20} MB, unpacked; split it")


def load(path: Path) -> RawFile:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise too_large(str(path))
        with path.open("rb") as stream:
            return _limited(str(path), stream)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def stem(name: str) -> str:
    """The file's own name, without its folder or endings."""
    path = PurePosixPath(name.replace("\\", "/"))
    while path.suffix.lower() in _TABLES | {".gz", ".xz", ".bz2", ".zip", ".tar"}:
        path = path.with_suffix("")
    return path.name


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.isdisjoint(archive.namelist())


def unpack(file: RawFile, remarks: list[str]) -> Iterator[RawFile]:
    """The tables in a compressed file or archive, one at a time; any other file as it is."""
    try:
        found = 0
        for member in _members(file, remarks):
            found += 1
            yield member
    except _DAMAGE as error:
        raise InputError(f"{file.name}: the archive is damaged, cut short or locked ({error})") from None
    if not found:
        raise InputError(f"{file.name}: the archive holds no table ({', '.join(sorted(_TABLES))})")


def _members(file: RawFile, remarks: list[str]) -> Iterator[RawFile]:
    stream: Any = io.BytesIO(file.content)
    if file.content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(stream) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            limit = MAX_FILE_BYTES if is_workbook(archive) else MAX_ARCHIVE_BYTES
            _check_totals(file.name, len(entries), sum(entry.file_size for entry in entries), limit)
            if is_workbook(archive):
                yield file
                return
            for entry in entries:
                if _wanted(file.name, entry.filename, entry.file_size, remarks):
                    yield _limited(f"{file.name}/{entry.filename}", archive.open(entry))
        return
    opener = next((opener for magic, opener in _COMPRESSORS.items() if file.content.startswith(magic)), None)
    stream = opener(stream) if opener else stream
    is_tar = stream.read(262)[257:] == b"ustar"
    stream.seek(0)
    if not is_tar:
        yield _limited(file.name, stream) if opener else file
        return
    total = 0
    with tarfile.open(fileobj=stream, mode="r|") as tar:
        for count, member in enumerate(tar, 1):
            total += member.size
            _check_totals(file.name, count, total, MAX_ARCHIVE_BYTES)
            if member.isfile() and _wanted(file.name, member.name, member.size, remarks):
                yield _limited(f"{file.name}/{member.name}", tar.extractfile(member))


def _check_totals(name: str, count: int, size: int, limit: int) -> None:
    if size > limit:
        raise too_large(name, limit)
    if count > MAX_MEMBERS:
        raise InputError(f"{name}: more than the limit of {MAX_MEMBERS} files in one archive")


def _wanted(archive: str, name: str, size: int, remarks: list[str]) -> bool:
    path = PurePosixPath(name)
    if path.name.startswith(".") or "__MACOSX" in path.parts:
        return False
    if path.suffix.lower() not in _TABLES or path.name.lower().startswith(("readme", "licen")):
        remarks.append(f"{archive}: {name} is not a table and was not read")
        return False
    if size > MAX_FILE_BYTES:
        raise too_large(f"{archive}/{name}")
    return True


def _limited(name: str, stream: Any) -> RawFile:
    content = stream.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise too_large(name)
    return RawFile(name, content)
