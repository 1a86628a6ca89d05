"""The Prefect flows, the command line and the built-in studies."""

from typing import TYPE_CHECKING

import bmidas_tasks  # turns telemetry off before any module here imports Prefect
from bmidas_core.aliasing import found_in
from bmidas_flows import _aliases

if TYPE_CHECKING:
    from bmidas_flows.in_memory import open_study
    from bmidas_flows.launch import run_study

__all__ = ["open_study", "run_study"]
# Lazy, since the command line and the server's process import this package too.
__getattr__ = found_in(__name__, "in_memory:open_study", "launch:run_study")
