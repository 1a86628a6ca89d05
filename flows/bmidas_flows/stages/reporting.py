"""The report flow."""

from pathlib import Path

from prefect.artifacts import create_link_artifact

from bmidas_flows.feedback.progress import artifact_key
from bmidas_flows.feedback.terminal import say
from bmidas_flows.job import Job, Options
from bmidas_flows.stages.stage import stage


@stage("report")
def report(options: Options, output: Path | None = None) -> Path:
    """Write the latest results as one HTML page."""
    from bmidas_tasks.report.page import write_report

    job = Job(options)
    path = write_report(job.chosen_results(), output)
    create_link_artifact(path.as_uri(), str(path), artifact_key(job.study.name, "report"), "The HTML report")
    say(f"\nReport: {path}")
    return path
