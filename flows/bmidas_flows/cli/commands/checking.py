"""The command that tries a study's sources, keys and folders."""

import os
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from functools import cache, partial
from itertools import chain
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from bmidas_core.errors import BmidasError
from bmidas_flows.cli.commands.common import options_of
from bmidas_flows.feedback import terminal

if TYPE_CHECKING:
    from bmidas_flows.job import Job
    from bmidas_tasks.ingestion.checking import Finding


def check(arguments: Namespace) -> None:
    from bmidas_flows.job import Job
    from bmidas_tasks.ingestion.checking import Verdict, check_home, check_study

    job = Job(options_of(arguments))
    for name in job.models:
        job.model(name)
    findings = check_study(job.study, job.path.parent, job.options.data_dir, cache(partial(_fred_key, job)))
    counts = Counter[Verdict]()
    for verdict, subject, text in chain([check_home(job.options.home_folder)], findings, _check_notifications(job)):
        terminal.say(f"{verdict:<8}{subject}: {text}")
        counts[verdict] += 1
    if counts[Verdict.FAILED]:
        raise BmidasError(f"{counts[Verdict.FAILED]} of {counts.total()} checks failed; nothing was stored")
    caveat = ", but see the warnings" if counts[Verdict.WARNING] else ""
    terminal.say(f"{job.study.name} is ready to run{caveat}. Nothing was stored.")


def _has_own_blocks(job: "Job") -> bool:
    """Otherwise only the user's own Prefect database can have any, and a server would leave files in the home."""
    return bool(os.environ.get("PREFECT_API_URL")) or (job.options.home_folder / "prefect").exists()


def _fred_key(job: "Job") -> str | None:
    from bmidas_flows.server.blocks import secret
    from bmidas_flows.server.connection import prefect_server

    name = job.study.downloads.fred_secret_block
    if key := os.environ.get("FRED_API_KEY", "").strip():
        return key
    if not _has_own_blocks(job):
        return secret(name, ask_server=False)
    with prefect_server(job.options.home_folder):
        return secret(name)


def _check_notifications(job: "Job") -> Iterator["Finding"]:
    from bmidas_flows.server.connection import prefect_server
    from bmidas_tasks.ingestion.checking import Finding, Verdict

    if not job.study.notifications.blocks:
        return
    with TemporaryDirectory() as scratch, prefect_server(job.options.home_folder if _has_own_blocks(job) else scratch):
        from bmidas_flows.feedback.notifying import notification_block

        for slug in job.study.notifications.blocks:
            try:
                notification_block(slug)
            except BmidasError as error:
                yield Finding(Verdict.FAILED, "notification", str(error))
            else:
                yield Finding(Verdict.OK, "notification", f"{slug} is saved; no message was sent")
