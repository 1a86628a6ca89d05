"""An earlier import path of the Prefect tasks, which are in each stage's `tasks` module."""

from bmidas_tasks.fitting.tasks import Parcel, fit_batches, run_replications
from bmidas_tasks.ingestion.tasks import collect_source, store_sources

__all__ = ["Parcel", "collect_source", "fit_batches", "run_replications", "store_sources"]
