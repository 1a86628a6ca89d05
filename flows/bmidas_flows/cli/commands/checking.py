"""The command that tries a study's sources, keys and folders."""

import os
from argparse import Namespace
from collections import Counter
from functools import cache, partial
from itertools import chain
from typing import TYPE_CHECKING

from bmidas_core.errors import BmidasError
from bmidas_flows import terminal
from bmidas_flows.cli.commands.common import options_of

if TYPE_CHECKING:
    from bmidas_flows.job import Job


def check(arguments: Namespace) -> None:
    from bmidas_flows.job import Job
    from bmidas_tasks.ingestion.checking import Verdict, check_home, check_study

    job = Job(options_of(arguments))
    for name in job.models:
        job.model(name)
    findings = check_study(job.study, job.path.parent, job.options.data_dir, cache(partial(_fred_key, job)))
    counts = Counter[Verdict]()
    for verdict, subject, text in chain([check_home(job.options.home_folder)], findings):
        terminal.say(f"{verdict:<8}{subject}: {text}")
        counts[verdict] += 1
    if counts[Verdict.FAILED]:
        raise BmidasError(f"{counts[Verdict.FAILED]} of {counts.total()} checks failed; nothing was stored")
    terminal.say(f"{job.study.name} is ready to run. Nothing was stored.")


def _fred_key(job: "Job") -> str | None:
    """A server is started only where there may be a secret to read."""
    from bmidas_flows.server import prefect_server

    if key := os.environ.get("FRED_API_KEY", "").strip():
        return key
    if not os.environ.get("PREFECT_API_URL") and not (job.options.home_folder / "prefect").exists():
        return None
    with prefect_server(job.options.home_folder):
        from bmidas_flows.stages.ingesting import fred_key

        return fred_key(job)
