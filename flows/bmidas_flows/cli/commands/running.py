"""The commands that run flows."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bmidas_flows.job import Options
from bmidas_flows.cli.commands.common import options_of


@contextmanager
def pipeline(arguments: Namespace, fits: bool = True) -> Iterator["Options"]:
    """Check what can be checked at once, take the lock, and only then pay for a server."""
    from bmidas_flows.job import Job
    from bmidas_flows.server import prefect_server
    from bmidas_tasks.store.lock import run_lock

    options = options_of(arguments)
    job = Job(options)
    if arguments.command == "evaluate":
        job.results.require_run("backtest")
    if fits:
        for name in job.models:
            job.model(name)

    def meanwhile() -> None:
        import bmidas_flows.stages  # noqa: F401

        if arguments.command in ("run", "backtest", "evaluate"):
            import arch.bootstrap  # noqa: F401

    with run_lock(options.home_folder, options.wait_seconds), prefect_server(options.home_folder, meanwhile=meanwhile):
        yield options


def run(arguments: Namespace) -> None:
    with pipeline(arguments) as options:
        from bmidas_flows import stages

        stages.run(options)


def ingest(arguments: Namespace) -> None:
    with pipeline(arguments, fits=False) as options:
        from bmidas_flows import stages

        stages.ingest(options)


def nowcast(arguments: Namespace) -> None:
    with pipeline(arguments) as options:
        from bmidas_flows import stages

        stages.ingest(options, refresh=False, quiet=True)
        stages.nowcast(options)


def backtest(arguments: Namespace) -> None:
    with pipeline(arguments) as options:
        from bmidas_flows import stages

        stages.ingest(options, refresh=False, quiet=True)
        stages.backtest(options)


def evaluate(arguments: Namespace) -> None:
    with pipeline(arguments, fits=False) as options:
        from bmidas_flows import stages

        stages.evaluate(options)


def simulate(arguments: Namespace) -> None:
    with pipeline(arguments, fits=False) as options:
        from bmidas_flows import simulate

        simulate.simulate(options, arguments.replications, arguments.dgps, arguments.predictors, arguments.correlations)


def serve(arguments: Namespace) -> None:
    from bmidas_flows.job import Job
    from bmidas_flows.server import prefect_server

    job = Job(options_of(arguments))
    with prefect_server(job.options.home_folder, arguments.port) as url:
        from bmidas_flows.serve import serve_deployments

        serve_deployments(job, url, arguments.quarterly, arguments.weekly)
