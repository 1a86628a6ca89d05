"""The ingest flow."""

import os

from prefect.utilities.annotations import quote

from bmidas_core.errors import StaleDataWarning
from bmidas_flows.job import Job, Options
from bmidas_flows.publish import publish, warn
from bmidas_flows.stages.stage import stage
from bmidas_tasks.ingestion import Ingestion
from bmidas_tasks.ingestion.tasks import collect_source, store_sources
from bmidas_tasks.report import summaries
from bmidas_tasks.store.lock import run_lock

_REMARKS_SHOWN = 12


@stage("ingest")
def ingest(options: Options, refresh: bool = True, quiet: bool = False) -> None:
    """Read or download the study's sources, validate them and store what changed."""
    job = Job(options)
    with run_lock(options.home_folder, options.wait_seconds):
        ingestion = Ingestion(
            job.database, job.study, job.path.parent, options.data_dir, refresh=refresh, fred_key=lambda: _fred_key(job)
        )
        with job.database.reading():
            collected = [collect_source(quote(ingestion), source) for source in job.study.sources]
        remarks = store_sources(quote(ingestion), quote(collected))
        freshness = job.results.table("freshness")
    for remark in remarks[:_REMARKS_SHOWN]:
        warn("Note", remark)
    if len(remarks) > _REMARKS_SHOWN:
        warn("Note", f"and {len(remarks) - _REMARKS_SHOWN} more; `bmidas inspect FILE` shows all of a file's")
    for row in freshness.dropna(subset="stale").itertuples():
        warn(StaleDataWarning.__name__, f"{row.source} is the copy of {summaries.day(row.checked_on)}: {row.stale}")
    if not quiet:
        publish(job.study.name, summaries.freshness_table(freshness))


def _fred_key(job: Job) -> str | None:
    from prefect.blocks.system import Secret

    if key := os.environ.get("FRED_API_KEY", "").strip():
        return key
    try:
        return str(Secret.load(job.study.downloads.fred_secret_block).get()).strip()  # type: ignore[union-attr]
    except ValueError:
        return None
