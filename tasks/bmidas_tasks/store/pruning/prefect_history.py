"""Old flow runs in the home's Prefect database.

Prefect's own clean-up runs only inside a lasting server, and never shrinks the file.
"""

import sqlite3
from contextlib import closing
from datetime import datetime
from pathlib import Path

from bmidas_core.errors import StoreError

# A server that is serving the home writes in short bursts.
_BUSY_SECONDS = 60
_ENDED = """state_type IN ('COMPLETED', 'FAILED', 'CRASHED', 'CANCELLED') AND coalesce(end_time, updated) < :cutoff"""
# A flow run's states and task runs go with it. Its logs, artifacts and events are not tied to it.
_DELETIONS = (
    f"DELETE FROM log WHERE flow_run_id IN (SELECT id FROM flow_run WHERE {_ENDED})",
    f"DELETE FROM artifact WHERE flow_run_id IN (SELECT id FROM flow_run WHERE {_ENDED})",
    "DELETE FROM artifact_collection WHERE latest_id NOT IN (SELECT id FROM artifact)",
    f"DELETE FROM flow_run WHERE {_ENDED}",
    "DELETE FROM event_resources WHERE occurred < :cutoff",
    "DELETE FROM events WHERE occurred < :cutoff",
)


def prune(path: Path, cutoff: datetime, dry_run: bool) -> int:
    """Returns how many flow runs ended before the cutoff. Deployments, schedules and secrets stay."""
    if not path.exists():
        return 0
    values = {"cutoff": cutoff.isoformat(" ", "microseconds")}
    try:
        with closing(sqlite3.connect(path, timeout=_BUSY_SECONDS)) as connection:
            (count,) = connection.execute(f"SELECT count(*) FROM flow_run WHERE {_ENDED}", values).fetchone()
            if not dry_run:
                connection.execute("PRAGMA foreign_keys = ON")
                with connection:
                    for deletion in _DELETIONS:
                        connection.execute(deletion, values)
                connection.execute("VACUUM")
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    except sqlite3.Error as error:
        raise StoreError(f"Prefect's history in {path} cannot be pruned: {error}") from None
    return count
