"""Dropping what can be made again. Observations, raw files and every published nowcast always stay."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from bmidas_tasks.store.database import Database, now
from bmidas_tasks.store.lock import run_lock
from bmidas_tasks.store.pruning import prefect_history, results

# `report` and `export` hold no lock, so a younger draft may still be in the writing.
_DRAFT_LIFE = timedelta(days=1)


@dataclass(frozen=True)
class Pruned:
    runs: int
    fits: int
    files: int
    flow_runs: int
    bytes_before: int
    bytes_after: int


def prune(home: Path, keep_days: int, *, dry_run: bool = False, wait_seconds: float = 0) -> Pruned:
    """Nothing from the last `keep_days` days is touched. A dry run only counts."""
    database, cutoff = Database(home), now() - timedelta(keep_days)
    database.query("SELECT 1")  # refuses a folder that is no home, before the lock would create it
    with run_lock(home, wait_seconds):
        before = size_of(home)
        runs = results.spent_runs(database, cutoff)
        fits = results.spent_fits(database, cutoff, runs)
        files = _spent_files(database, cutoff)
        flow_runs = prefect_history.prune(home / "prefect" / "prefect.db", cutoff, dry_run)
        if not dry_run:
            for path in files:
                path.unlink(missing_ok=True)
            results.drop(database, runs, fits)
            # Last, since it needs room for a copy.
            results.compact(database)
        return Pruned(len(runs), len(fits), len(files), flow_runs, before, size_of(home))


def size_of(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def _spent_files(database: Database, cutoff: datetime) -> list[Path]:
    """Drafts that a kill left behind, and the pages of `report --run N` for a nowcast, whose run always stays.

    A run's own report stays: it shows the outcomes and the state of the data on its day, which the store does not keep.
    """
    home = database.home
    nowcasts = set(database.query("SELECT run FROM runs WHERE kind = 'nowcast' AND status = 'done'")["run"])
    drafts = [path for folder in (home, home / "raw", home / "reports") for path in folder.glob(".draft-*")]
    pages = [
        path
        for path in (home / "reports").glob("*.html")
        if (named := re.search(r"-\d{4}-\d\d-\d\d-run-(\d+)$", path.stem)) and int(named[1]) in nowcasts
    ]
    return [path for path in drafts if _written(path) < now() - _DRAFT_LIFE] + [
        path for path in pages if _written(path) < cutoff
    ]


def _written(path: Path) -> datetime:
    return datetime.fromtimestamp(path.stat().st_mtime, UTC).replace(tzinfo=None)
