"""The commands that read the store."""

from argparse import Namespace

from bmidas_flows.cli.commands.common import options_of, print_csv
from bmidas_flows.feedback import terminal

_RECENT_RUNS = 10
# Of one study, every run that `--run` may want.
_ALL_RUNS = 2**31


def report(arguments: Namespace) -> None:
    from bmidas_flows.job import Job
    from bmidas_tasks.report.page import write_report

    terminal.say(f"Report: {write_report(Job(options_of(arguments)).chosen_results(), arguments.output)}")


def export(arguments: Namespace) -> None:
    from bmidas_flows.job import Job
    from bmidas_tasks.report.export import as_csv, write_table
    from bmidas_tasks.store.names import TABLES

    results = Job(options_of(arguments)).chosen_results()
    table = results.table(arguments.table)
    if kinds := TABLES[arguments.table]:
        results.require_run(*kinds)
    if arguments.output:
        write_table(table, arguments.output)
    else:
        print_csv(as_csv(table))


def status(arguments: Namespace) -> None:
    from bmidas_flows.job import Job
    from bmidas_tasks.report import summaries
    from bmidas_tasks.store import fits
    from bmidas_tasks.store.database import Database
    from bmidas_tasks.store.lock import is_locked
    from bmidas_tasks.store.results import Results

    options = options_of(arguments)
    database, only = Database(options.home_folder), Job(options).study.name if arguments.study else None
    if not database.path.exists():
        return terminal.say(f"Nothing is stored in {database.home} yet.")
    terminal.say(f"Home: {database.home}")
    with database.reading():
        studies = [study for study in fits.studies(database) if only in (None, study)]
        sources = {study: Results(database.home, study).table("freshness") for study in studies}
        runs = fits.recent_runs(database, only, _ALL_RUNS if only else _RECENT_RUNS)
    for study, freshness in sources.items():
        causes = "\n".join(f"{row.source}: {row.stale}" for row in freshness.dropna(subset="stale").itertuples())
        terminal.print_table(summaries.freshness_table(freshness)._replace(title=f"Data of {study}", note=causes))
    if (runs["status"] == "running").any() and not is_locked(database.home):
        runs["status"] = runs["status"].replace("running", "interrupted")
    if len(runs):
        note = "`export` and `report` take a run's number as --run N. `status STUDY` lists all of a study's runs."
        terminal.print_table(summaries.Summary("runs", "Recent runs", summaries.run_table(runs), note))
