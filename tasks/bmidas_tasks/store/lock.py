"""One run at a time in a home. The system frees the lock when its process ends, however it ends."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from bmidas_core.errors import StoreError


@contextmanager
def run_lock(home: Path, wait_seconds: float = 0) -> Iterator[None]:
    """Re-entrant within a thread, so that a flow may call other flows."""
    home.mkdir(parents=True, exist_ok=True)
    lock = FileLock(home / "run.lock", is_singleton=True)
    try:
        lock.acquire(timeout=wait_seconds)
    except Timeout:
        raise StoreError(f"another run is using {home}; try again when it ends, or pass --wait") from None
    try:
        yield
    finally:
        lock.release()


def is_locked(home: Path) -> bool:
    try:
        with run_lock(home):
            return False
    except StoreError:
        return True
