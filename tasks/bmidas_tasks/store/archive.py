"""Raw files, kept as they came under their SHA-256."""

import hashlib
from pathlib import Path


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def archive(home: Path, content: bytes) -> None:
    path = home / "raw" / checksum(content)
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".part")
        draft.write_bytes(content)
        draft.replace(path)
