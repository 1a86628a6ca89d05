"""Show a result in the terminal and in the Prefect UI."""

import logging
import re
from functools import lru_cache

from prefect.artifacts import create_markdown_artifact
from prefect.runtime import flow_run

from bmidas_flows.feedback import terminal
from bmidas_flows.feedback.outcome import degraded, log
from bmidas_flows.feedback.progress import artifact_key
from bmidas_flows.server.blocks import redacted
from bmidas_tasks.report.summaries import Summary

__all__ = ["degraded", "log", "publish", "warn"]

# The artifact has them all.
_ROWS_LOGGED = 20


def publish(study: str, summary: Summary, printed: bool = True) -> None:
    """Make the table an artifact of the run, and print it unless told not to."""
    if printed:
        terminal.print_table(summary)
    header, rule = list(summary.rows.columns), "|" + "---|" * summary.rows.shape[1]
    lines = ["| " + " | ".join(map(_plain, row)) + " |" for row in (header, *summary.rows.itertuples(index=False))]
    page = "\n".join([f"### {_plain(summary.title)}", "", lines[0], rule, *lines[1:], "", _plain(summary.note)])
    log(f"{summary.title}\n{summary.rows.to_string(index=False, max_rows=_ROWS_LOGGED)}")
    create_markdown_artifact(redacted(page), artifact_key(study, summary.key), _plain(summary.title))


def warn(category: str, text: str, printed: bool = True) -> None:
    """Log a warning of the run, and print it unless told not to."""
    if printed:
        # The stages of one run often have the same thing to say.
        _print_once(flow_run.root_flow_run_id, category, redacted(text))
    log(f"{category}: {text}", logging.WARNING)


@lru_cache(maxsize=256)
def _print_once(run_id: str, category: str, text: str) -> None:
    terminal.warn(category, text)


def _plain(text: object) -> str:
    return re.sub(r"([\\`*_\[\]<>|&!])", r"\\\1", " ".join(str(text).split()))
