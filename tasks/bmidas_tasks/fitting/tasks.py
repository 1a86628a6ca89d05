"""The Prefect tasks that fit."""

from collections.abc import Sequence
from typing import Any

from bmidas_tasks.fitting.records import STOP, run_batches
from bmidas_tasks.thin_task import thin_task


class Parcel:
    """Pieces of work in a wrapper that neither Prefect nor Dask looks inside, as they would a list."""

    def __init__(self, pieces: Sequence[Any]) -> None:
        self.pieces = pieces


@thin_task(name="fit", task_run_name="fit {label}")
def fit_batches(work: Parcel, label: str) -> list[dict[str, Any]]:
    return run_batches(work.pieces)


@thin_task(name="replicate", task_run_name="replicate {label}")
def run_replications(work: Parcel, label: str) -> list[dict[str, Any]]:
    from threadpoolctl import threadpool_limits

    from bmidas_core.simulation.replication import replicate

    threadpool_limits(1)
    identity = ("dgp", "predictors", "correlation", "replication")
    return [
        {name: arguments[name] for name in identity} | row
        for arguments in work.pieces
        if not STOP.is_set()
        for row in replicate(**arguments)
    ]
