"""Thin Prefect tasks over the plain functions.

Prefect's own cache is off, since it would hash every panel; the store is the cache.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from bmidas_core.simulation.replication import replicate
from bmidas_schemas.study import Source
from bmidas_tasks.fitting import STOP, run_batches
from bmidas_tasks.ingestion import Collected, Ingestion

_task = partial(task, cache_policy=NO_CACHE, persist_result=False)


class Parcel:
    """Pieces of work in a wrapper that neither Prefect nor Dask looks inside, as they would a list."""

    def __init__(self, pieces: Sequence[Any]) -> None:
        self.pieces = pieces


@_task(name="read source", task_run_name="read {source.name}")
def collect_source(ingestion: Ingestion, source: Source) -> Collected:
    return ingestion.collect(source)


@_task(name="store observations", task_run_name="check and store")
def store_sources(ingestion: Ingestion, collected: Sequence[Collected]) -> list[str]:
    return ingestion.store(collected)


@_task(name="fit", task_run_name="fit {label}")
def fit_batches(work: Parcel, label: str) -> list[dict[str, Any]]:
    return run_batches(work.pieces)


@_task(name="replicate", task_run_name="replicate {label}")
def run_replications(work: Parcel, label: str) -> list[dict[str, Any]]:
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    identity = ("dgp", "predictors", "correlation", "replication")
    return [
        {name: arguments[name] for name in identity} | row
        for arguments in work.pieces
        if not STOP.is_set()
        for row in replicate(**arguments)
    ]
