"""The Prefect flows, the command line and the built-in studies."""

from typing import TYPE_CHECKING, Any

import bmidas_tasks  # noqa: F401  (turns telemetry off before any module here imports Prefect)

if TYPE_CHECKING:
    from bmidas_flows.launch import run_study

__all__ = ["run_study"]


def __getattr__(name: str) -> Any:
    # Lazy, since the command line and the server's process import this package too.
    if name == "run_study":
        from bmidas_flows.launch import run_study

        return run_study
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
