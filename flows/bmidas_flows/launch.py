"""Running a study's flows, from the command line or from Python."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any

from bmidas_core.errors import InputError, suggest
from bmidas_flows.server.connection import prefect_server
from bmidas_flows.server.environment import home_folder, tuned_for_a_run
from bmidas_tasks.store.lock import run_lock

if TYPE_CHECKING:
    from bmidas_flows.job import Job, Options
    from bmidas_tasks.store.results import Results


def run_study(study: str | PathLike[str] = "quickstart", **options: Any) -> "Results":
    """Do what `bmidas run` does, and return the stored results.

    It may be called again, for any home, and inside a running event loop, as in a notebook. It changes the process's
    environment while it runs, so call it from one thread at a time.

    Parameters
    ----------
    study : str or path
        A study file, or the name of a built-in study.
    **options
        The options of `bmidas run` in Python's spelling, such as ``home="nowcasts"``, ``data_dir="downloads"``,
        ``as_of="2020-06-30"`` or ``models=["agl-ss", "rw"]``.

    Returns
    -------
    Results
        Its ``table(name)`` gives any table of `bmidas export` as a data frame.

    Examples
    --------
    >>> results = run_study("quickstart", models=["agl-ss", "rw"])  # doctest: +SKIP
    >>> results.table("nowcasts")[["model", "target", "mean"]]  # doctest: +SKIP
    """
    with tuned_for_a_run():
        from bmidas_flows.job import Job, Options

        if unknown := [name for name in options if name not in Options.model_fields]:
            raise InputError(f"unknown option {unknown[0]!r}: {suggest(unknown[0], Options.model_fields)}")
        with launched("run", options | {"study": fspath(study)}) as checked:
            from bmidas_flows import stages

            stages.run(checked)
        return Job(checked).results


@contextmanager
def launched(command: str, values: Mapping[str, Any], fits: bool = True) -> Iterator["Options"]:
    """Check the options among `values` and the study, take the home's lock, and find or start a server."""
    home = home_folder(values.get("home"))
    job = None

    def prepare() -> None:
        nonlocal job
        job = job or checked_job(command, values, fits)
        import bmidas_flows.stages  # noqa: F401

    # The checks take seconds of imports, which a server can spend starting. But a mistake must not make a new home,
    # nor be reported only after a wait.
    if values.get("wait") or not (home / "prefect").exists():
        job = checked_job(command, values, fits)
    with run_lock(home, job.options.wait_seconds if job else 0), prefect_server(home, meanwhile=prepare):
        from bmidas_flows.feedback.outcome import watched

        assert job is not None
        with watched(job.options.study, command):
            yield job.options


def checked_job(command: str, values: Mapping[str, Any], fits: bool = True) -> "Job":
    from bmidas_flows.job import Job, Options

    job = Job(Options.checked(**{name: value for name, value in values.items() if name in Options.model_fields}))
    if command == "evaluate":
        job.results.require_run("backtest")
    if fits:
        for name in job.models:
            job.model(name)
    return job
