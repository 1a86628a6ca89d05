"""How a run is going: its log, the reasons that make it degraded, and the notification at its end."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from prefect import get_run_logger
from prefect.context import FlowRunContext, TaskRunContext
from prefect.states import Completed

from bmidas_flows.feedback import terminal
from bmidas_flows.feedback.notifying import notify
from bmidas_flows.server.blocks import redacted

DEGRADED = "Degraded"


@dataclass
class _Run:
    """One command or scheduled run, which may be several flows."""

    reasons: list[str] = field(default_factory=list)
    outermost_logger: Any = None


_current: ContextVar[_Run | None] = ContextVar("bmidas_run", default=None)


@contextmanager
def watched(study: str, title: str) -> Iterator[_Run]:
    """Tell the study's notification blocks how this ends, unless it is part of something that is watched already."""
    if run := _current.get():
        yield run
        return
    run = _Run()
    token = _current.set(run)
    try:
        with terminal.copied_to(log):
            yield run
    except Exception as error:
        _notify(study, title, "failed", [str(error) or type(error).__name__])
        raise
    else:
        _notify(study, title, "degraded" if run.reasons else "completed", run.reasons)
    finally:
        _current.reset(token)


def run_as_flow(body: Callable[[], Any], study: str, title: str) -> Any:
    """Call a flow's body. If the run is degraded by then, its result comes in a state that says so."""
    with watched(study, title) as run:
        outer = run.outermost_logger
        if outer:
            outer.info("Stage: %s", title)
        run.outermost_logger = outer or get_run_logger()
        try:
            result = body()
        finally:
            run.outermost_logger = outer
    return Completed(name=DEGRADED, message="; ".join(run.reasons), data=result) if run.reasons else result


def degraded(reason: str) -> None:
    """Mark the run as one that ends on stale data or with failed fits. Nothing is printed."""
    run, reason = _current.get(), redacted(reason)
    if run and reason not in run.reasons:
        run.reasons.append(reason)
    log(f"{DEGRADED}: {reason}", logging.WARNING)


def log(text: str, level: int = logging.INFO) -> None:
    """A line for the Logs tab of this flow, and of the outermost one, which is where people look first."""
    if not (FlowRunContext.get() or TaskRunContext.get()):
        return
    run, own = _current.get(), get_run_logger()
    loggers: list[Any] = [own]
    if run and run.outermost_logger and run.outermost_logger.extra["flow_run_id"] != own.extra["flow_run_id"]:  # type: ignore[union-attr,index]
        loggers.append(run.outermost_logger)
    for logger in loggers:
        logger.log(level, "%s", redacted(text.strip()))


def _notify(study: str, title: str, ending: str, details: list[str]) -> None:
    for problem in notify(study, title, ending, redacted("\n".join(details))):
        terminal.warn("Notification", problem)
        log(f"Notification: {problem}", logging.ERROR)
