"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tenacity import retry, retry_if_exception_type, stop_after_attempt, wait_fixed

from bmidas_core.errors import BmidasError


class WriteError(BmidasError, OSError):
    """A file could not be written. What was there before is untouched."""


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, and move what is written there to `path`.

    Missing folders are made. Close the file before the block ends: Windows cannot move an open one.
    """
    try:
        if path.exists() and not path.is_file():
            # A pipe or a device, such as /dev/stdout, must be written to and not replaced.
            yield path
            return
        # A link stays a link.
        target = Path(os.path.realpath(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".draft-{secrets.token_hex(4)}{path.suffix}")
        try:
            yield draft
            _flush_to_disk(draft)
            if target.exists():
                shutil.copymode(target, draft)
            _replace(draft, target)
        finally:
            with suppress(OSError):
                draft.unlink()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise WriteError(f"{path} cannot be written: {_cause(error)}") from None


def _flush_to_disk(path: Path) -> None:
    """A network drive may report a full disk only now, and a power cut must not leave an empty file."""
    with path.open("r+b") as stream:
        os.fsync(stream.fileno())


# Windows refuses to replace a file that is open, as it is for a moment when a virus scanner reads it.
@retry(retry=retry_if_exception_type(PermissionError), stop=stop_after_attempt(10), wait=wait_fixed(0.2), reraise=True)
def _replace(draft: Path, target: Path) -> None:
    os.replace(draft, target)


def _cause(error: OSError) -> str:
    cause = os.strerror(error.errno) if error.errno else str(error)
    if isinstance(error, PermissionError):
        return f"{cause}; if another program has it open, close it there"
    return cause
