"""The commands that run flows."""

from argparse import Namespace
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bmidas_flows.job import Options


def pipeline(arguments: Namespace, fits: bool = True) -> AbstractContextManager["Options"]:
    from bmidas_flows.launch import launched

    return launched(arguments.command, vars(arguments), fits)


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
    from tempfile import TemporaryDirectory

    from bmidas_flows.launch import checked_job
    from bmidas_flows.server.connection import prefect_server
    from bmidas_flows.server.environment import prefect_settings

    job = checked_job("serve", vars(arguments))
    # Importing Prefect makes its folder, and a mistake should leave nothing behind.
    with TemporaryDirectory() as folder, prefect_settings({"PREFECT_HOME": folder}):
        from bmidas_flows.serve import check_schedule, serve_deployments

        check_schedule("--quarterly", arguments.quarterly)
        check_schedule("--weekly", arguments.weekly)
    with prefect_server(job.options.home_folder, arguments.port) as url:
        serve_deployments(job, url, arguments.quarterly, arguments.weekly)
