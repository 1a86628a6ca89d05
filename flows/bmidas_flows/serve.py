"""The deployments, served from this process."""

import os
from typing import Any

from prefect import serve
from prefect.types.entrypoint import EntrypointType

from bmidas_core.errors import InputError
from bmidas_flows import scheduled
from bmidas_flows.job import Job
from bmidas_flows.studies import BUILT_IN
from bmidas_flows.terminal import say


def serve_deployments(job: Job, url: str, quarterly: str, weekly: str) -> None:
    options = job.options
    # Runs start in another process and folder, so every path is absolute.
    parameters = {
        "home": str(options.home_folder),
        "study": options.study if options.study in BUILT_IN else str(job.path),
        "data_dir": str(options.data_dir.resolve()) if options.data_dir else "",
    }
    deployments: list[Any] = []
    for flow, cron in (
        (scheduled.quarterly_run, quarterly),
        (scheduled.weekly_nowcast, weekly),
        (scheduled.backfill, None),
    ):
        try:
            deployments.append(
                flow.to_deployment(
                    job.study.name, cron=cron, parameters=parameters, entrypoint_type=EntrypointType.MODULE_PATH
                )
            )
        except ValueError:
            raise InputError(f"{cron!r} is not a cron schedule, such as '0 6 * * 5'") from None
    say(f"Prefect UI: {url.removesuffix('/api')}")
    say(
        f"Serving {job.study.name}: quarterly-run ({quarterly}), weekly-nowcast ({weekly}) and backfill. Times are UTC."
    )
    os.environ["BMIDAS_HOME"] = parameters["home"]
    # Left unpaused, a run that fell due while this was down starts when it is back.
    serve(*deployments, pause_on_shutdown=False, print_starting_message=False, limit=1)
