"""Spreading work over threads or a Dask cluster. Workers return rows; only the flow writes."""

import os
import queue
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import islice
from typing import Any

from prefect import Task
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from bmidas_core.errors import BmidasError
from bmidas_tasks.fitting import STOP
from bmidas_tasks.fitting.tasks import Parcel

# A task costs the Prefect server some hundredths of a second, so short pieces of work share one.
TASK_SECONDS = 3.0
MOST_PIECES_PER_TASK = 12
WRITE_EVERY_SECONDS = 5.0
Rows = list[dict[str, Any]]


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def fan_out(
    task: Task,
    pieces: Iterator[Any],
    *,
    label: Callable[[list[Any]], str],
    write: Callable[[Rows], None],
    done: Callable[[Rows], None],
    remaining: Callable[[], int],
    workers: int | None,
    dask: str | None,
) -> None:
    """Run `task` on all pieces, a few at a time so that memory stays flat. What finished is written even if stopped."""
    if not (work := list(islice(pieces, 1))):
        return
    finished: queue.SimpleQueue[tuple[Any, int]] = queue.SimpleQueue()
    unwritten: Rows = []
    running = completed = 0
    STOP.clear()
    with _runner(workers, dask) as (runner, slots):
        started = written = time.monotonic()
        try:
            while work or running:
                while work and running <= slots:
                    future = runner.submit(task, {"work": Parcel(work), "label": label(work)})
                    future.add_done_callback(partial(_put, finished, len(work)))
                    running += 1
                    by_time = TASK_SECONDS * completed / slots / (time.monotonic() - started + 1e-9)
                    # Smaller tasks towards the end keep every worker busy to the last.
                    size = min(by_time, MOST_PIECES_PER_TASK, remaining() / (3 * slots))
                    work = list(islice(pieces, max(1, int(size))))
                future, count = finished.get()
                rows = future.result()
                running, completed = running - 1, completed + count
                unwritten += rows
                done(rows)
                if time.monotonic() - written > WRITE_EVERY_SECONDS:
                    rows, unwritten, written = unwritten, [], time.monotonic()
                    write(rows)
        except BaseException:
            STOP.set()
            raise
        finally:
            if unwritten:
                write(unwritten)


def _put(finished: queue.SimpleQueue, count: int, future: Any) -> None:
    finished.put((future, count))


@contextmanager
def _runner(workers: int | None, dask: str | None) -> Iterator[tuple[TaskRunner, int]]:
    if not dask:
        threads: TaskRunner = ThreadPoolTaskRunner(max_workers=workers or available_cores())
        with threads:
            yield threads, workers or available_cores()
        return
    try:
        from distributed import KilledWorker
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise BmidasError("--dask needs the dask extra: pip install '.[dask]' in the bmidas checkout") from None
    with ExitStack() as stack:
        try:
            cluster = stack.enter_context(DaskTaskRunner(address=dask, client_kwargs={"timeout": 15}))
            cluster.client.wait_for_workers(1, timeout=60)
        except (OSError, ValueError) as error:
            raise BmidasError(f"--dask {dask}: no scheduler with workers answers there ({error})") from None
        try:
            yield cluster, max(workers or 0, sum(cluster.client.nthreads().values()))
        except (KilledWorker, CancelledError) as error:
            raise BmidasError(f"--dask {dask}: the cluster was lost; the same command resumes ({error})") from None
