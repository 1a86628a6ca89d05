"""The Prefect flows, the command line and the built-in studies."""

import bmidas_tasks  # noqa: F401  (turns telemetry off before any module here imports Prefect)
