"""The Prefect tasks of an ingest."""

from collections.abc import Sequence

from bmidas_schemas.study import Source
from bmidas_tasks.ingestion import Collected, Ingestion
from bmidas_tasks.thin_task import thin_task


@thin_task(name="read source", task_run_name="read {source.name}")
def collect_source(ingestion: Ingestion, source: Source) -> Collected:
    return ingestion.collect(source)


@thin_task(name="store observations", task_run_name="check and store")
def store_sources(ingestion: Ingestion, collected: Sequence[Collected]) -> list[str]:
    return ingestion.store(collected)
