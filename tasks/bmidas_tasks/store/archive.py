"""Raw files, kept as they came under their SHA-256."""

import hashlib
from pathlib import Path

from bmidas_tasks.atomic import whole_file


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def archive(home: Path, content: bytes) -> None:
    path = home / "raw" / checksum(content)
    if not path.exists():
        with whole_file(path) as draft:
            draft.write_bytes(content)
