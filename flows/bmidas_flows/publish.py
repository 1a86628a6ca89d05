"""Show a result in the terminal and in the Prefect UI."""

import re
from functools import lru_cache

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.runtime import flow_run

from bmidas_flows import terminal
from bmidas_flows.progress import artifact_key
from bmidas_tasks.report.summaries import Summary


def publish(study: str, summary: Summary, printed: bool = True) -> None:
    """Make the table an artifact of the run, and print it unless told not to."""
    if printed:
        terminal.print_table(summary)
    header, rule = list(summary.rows.columns), "|" + "---|" * summary.rows.shape[1]
    lines = ["| " + " | ".join(map(_plain, row)) + " |" for row in (header, *summary.rows.itertuples(index=False))]
    page = "\n".join([f"### {_plain(summary.title)}", "", lines[0], rule, *lines[1:], "", _plain(summary.note)])
    create_markdown_artifact(page, artifact_key(study, summary.key), _plain(summary.title))


def warn(category: str, text: str, printed: bool = True) -> None:
    """Log a warning of the run, and print it unless told not to."""
    if printed:
        # The stages of one run often have the same thing to say.
        _print_once(flow_run.root_flow_run_id, category, text)
    get_run_logger().warning("%s: %s", category, text)


def log(text: str) -> None:
    """A line for the Logs tab alone."""
    get_run_logger().info("%s", text)


def degraded(reason: str) -> None:
    """Mark the run as one that ends on stale data or with failed fits. Nothing is printed."""
    get_run_logger().warning("Degraded: %s", reason)


@lru_cache(maxsize=256)
def _print_once(run_id: str, category: str, text: str) -> None:
    terminal.warn(category, text)


def _plain(text: object) -> str:
    return re.sub(r"([\\`*_\[\]<>|&!])", r"\\\1", " ".join(str(text).split()))
