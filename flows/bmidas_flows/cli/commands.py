"""One function a command."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import pandas as pd
from pydantic import ValidationError

from bmidas_core.errors import InputError
from bmidas_flows import terminal
from bmidas_schemas.read_options import ReadOptions

if TYPE_CHECKING:
    from bmidas_flows.job import Options


def _options(arguments: Namespace) -> "Options":
    from bmidas_flows.job import Options

    return Options.checked(**{name: value for name, value in vars(arguments).items() if name in Options.model_fields})


@contextmanager
def _pipeline(arguments: Namespace, fits: bool = True) -> Iterator["Options"]:
    """Check what can be checked at once, take the lock, and only then pay for a server."""
    from bmidas_flows.job import Job
    from bmidas_flows.server import prefect_server
    from bmidas_tasks.store.lock import run_lock
    from bmidas_tasks.warm_up import warm_up

    options = _options(arguments)
    job = Job(options)
    if arguments.command == "evaluate":
        job.results.require_run("backtest")
    models = [job.model(name) for name in job.models] if fits else []
    models += [job.model(name) for model in models for name in getattr(model, "members", ())]

    def meanwhile() -> None:
        import bmidas_flows.stages  # noqa: F401

        if not options.dask:
            warm_up(models)
        if arguments.command in ("run", "backtest", "evaluate"):
            import arch.bootstrap  # noqa: F401

    with run_lock(options.home_folder, options.wait_seconds), prefect_server(options.home_folder, meanwhile=meanwhile):
        yield options


def run(arguments: Namespace) -> None:
    with _pipeline(arguments) as options:
        from bmidas_flows import stages

        stages.run(options)


def ingest(arguments: Namespace) -> None:
    with _pipeline(arguments, fits=False) as options:
        from bmidas_flows import stages

        stages.ingest(options)


def nowcast(arguments: Namespace) -> None:
    with _pipeline(arguments) as options:
        from bmidas_flows import stages

        stages.ingest(options, refresh=False, quiet=True)
        stages.nowcast(options)


def backtest(arguments: Namespace) -> None:
    with _pipeline(arguments) as options:
        from bmidas_flows import stages

        stages.ingest(options, refresh=False, quiet=True)
        stages.backtest(options)


def evaluate(arguments: Namespace) -> None:
    with _pipeline(arguments, fits=False) as options:
        from bmidas_flows import stages

        stages.evaluate(options)


def simulate(arguments: Namespace) -> None:
    with _pipeline(arguments, fits=False) as options:
        from bmidas_flows import simulate

        simulate.simulate(options, arguments.replications, arguments.dgps, arguments.predictors, arguments.correlations)


def serve(arguments: Namespace) -> None:
    from bmidas_flows.job import Job
    from bmidas_flows.server import prefect_server

    job = Job(_options(arguments))
    with prefect_server(job.options.home_folder, arguments.port) as url:
        from bmidas_flows.serve import serve_deployments

        serve_deployments(job, url, arguments.quarterly, arguments.weekly)


def report(arguments: Namespace) -> None:
    from bmidas_flows.job import Job
    from bmidas_tasks.report.page import write_report

    terminal.say(f"Report: {write_report(Job(_options(arguments)).results, arguments.output)}")


def export(arguments: Namespace) -> None:
    from bmidas_flows.job import Job
    from bmidas_tasks.export import as_csv, write_table
    from bmidas_tasks.store.names import TABLES

    results = Job(_options(arguments)).results
    table = results.table(arguments.table)
    if kinds := TABLES[arguments.table]:
        results.require_run(*kinds)
    if arguments.output:
        write_table(table, arguments.output)
    else:
        _print_csv(as_csv(table))


def status(arguments: Namespace) -> None:
    from bmidas_flows.job import Job
    from bmidas_tasks import summaries
    from bmidas_tasks.store import fits
    from bmidas_tasks.store.database import Database
    from bmidas_tasks.store.lock import is_locked
    from bmidas_tasks.store.results import Results

    options = _options(arguments)
    database, only = Database(options.home_folder), Job(options).study.name if arguments.study else None
    if not database.path.exists():
        return terminal.say(f"Nothing is stored in {database.home} yet.")
    terminal.say(f"Home: {database.home}")
    with database.reading():
        studies = [study for study in fits.studies(database) if only in (None, study)]
        sources = {study: Results(database.home, study).table("freshness") for study in studies}
        runs = fits.recent_runs(database, only)
    for study, freshness in sources.items():
        causes = "\n".join(f"{row.source}: {row.stale}" for row in freshness.dropna(subset="stale").itertuples())
        terminal.print_table(summaries.freshness_table(freshness)._replace(title=f"Data of {study}", note=causes))
    if (runs["status"] == "running").any() and not is_locked(database.home):
        runs["status"] = runs["status"].replace("running", "interrupted")
    if len(runs):
        terminal.print_table(summaries.Summary("runs", "Recent runs", summaries.run_table(runs)))


def inspect(arguments: Namespace) -> None:
    from bmidas_tasks.export import as_csv
    from bmidas_tasks.sources.files import load
    from bmidas_tasks.sources.reading import read_file

    snapshots = list(read_file(load(arguments.file), arguments.reader, _read_options(arguments)))
    vintages = len({snapshot.known_on for snapshot in snapshots}) > 1
    tables = []
    for snapshot in snapshots:
        rows = snapshot.observations.astype({"series": str})
        rows["frequency"] = rows["series"].map({name: info.frequency for name, info in snapshot.series.items()})
        tables.append(rows.assign(known_on=snapshot.known_on) if vintages else rows)
        for remark in snapshot.remarks:
            terminal.warn("Note", remark)
    table = pd.concat(tables)
    counts = table.drop_duplicates("series")["frequency"].value_counts()
    kinds = ", ".join(f"{count} {frequency}" for frequency, count in counts.items())
    terminal.warn("Read", f"{kinds} series, {table['date'].min():%Y-%m-%d} to {table['date'].max():%Y-%m-%d}")
    _print_csv(as_csv(table))


def init(arguments: Namespace) -> None:
    from bmidas_tasks.scaffold.draft import draft_study
    from bmidas_tasks.summaries import Summary

    if arguments.output.exists() and not arguments.force:
        raise InputError(f"{arguments.output} exists; pass --force to replace it, or another --output")
    draft = draft_study(arguments.files, arguments.target, arguments.output, _read_options(arguments))
    arguments.output.parent.mkdir(parents=True, exist_ok=True)
    arguments.output.write_text(draft.text, "utf-8")
    terminal.print_table(Summary("guesses", "What was guessed", draft.guesses))
    for remark in draft.remarks:
        terminal.warn("Note", remark)
    terminal.say(f"\nWrote {arguments.output}. Check the guesses there, then: bmidas run {arguments.output}")


def _read_options(arguments: Namespace) -> ReadOptions:
    given = {name: value for name, value in vars(arguments).items() if name in ReadOptions.model_fields}
    try:
        return ReadOptions.model_validate(
            given | ({"delimiter": "\t"} if given.get("delimiter") in ("tab", "\\t") else {})
        )
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"--{str(problem['loc'][0]).replace('_', '-')}: {problem['msg']}") from None


def _print_csv(text: str) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())
