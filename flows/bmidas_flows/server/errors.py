"""A Prefect server's failures, as errors that a user can act on."""

import errno
import os
import shutil
from pathlib import Path
from typing import Any

from bmidas_core.errors import BmidasError

# A write that failed gives back what it had taken, so a full disk seldom shows nothing free.
_FULL_BELOW_BYTES = 5_000_000


def not_started(folder: Path) -> BmidasError:
    log = folder / "server.log"
    lines = log.read_text("utf-8", errors="replace").strip().splitlines()
    cause = f" ({lines[-1]})" if lines else ""
    return _full_disk(folder) or BmidasError(f"the Prefect server did not start{cause}; see {log}")


def explained(error: BaseException | None, url: str, folder: Path | None) -> BmidasError | None:
    """A request that the server failed, as an error for the user. On a full disk, Prefect's database may fail first."""
    import httpx

    chain = []
    while error and error not in chain:
        chain.append(error)
        error = error.__cause__ or error.__context__
    failed = [one for one in chain if isinstance(one, httpx.HTTPError) and _is_servers_fault(one, url)]
    if not failed or isinstance(chain[0], BmidasError):
        return None
    # The server may have failed while recording the run's own error, which matters more.
    if own := [one for one in chain if isinstance(one, BmidasError)]:
        return own[0]
    if folder is None:
        return BmidasError(f"the Prefect server at {url} failed ({type(failed[0]).__name__}); the same command resumes")
    log = folder / "server.log"
    return _full_disk(folder) or BmidasError(f"the Prefect server failed; see {log}. The same command resumes")


def _full_disk(folder: Path) -> BmidasError | None:
    if shutil.disk_usage(folder).free >= _FULL_BELOW_BYTES:
        return None
    return BmidasError(f"{folder / 'prefect.db'} cannot be written: {os.strerror(errno.ENOSPC)}")


def _is_servers_fault(error: Any, url: str) -> bool:
    response = getattr(error, "response", None)
    try:
        return str(error.request.url).startswith(url) and (response is None or response.is_server_error)
    except RuntimeError:
        # httpx says so of an error that has no request.
        return False
