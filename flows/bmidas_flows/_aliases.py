"""The import paths of earlier releases. `bmidas_core.aliasing` says how to read the table."""

from bmidas_core.aliasing import keep_working

ALIASES: dict[str, str | list[str]] = {
    "blocks": "server.blocks",
    "cli": ["cli.entry"],
    "environment": "server.environment",
    "fan_out": "fitting.fan_out",
    "forecasting": "fitting.forecaster",
    "notifying": "feedback.notifying",
    "outcome": "feedback.outcome",
    "progress": "feedback.progress",
    "publish": "feedback.publish",
    "server": ["server.connection"],
    "server_errors": "server.errors",
    "server_process": "server.process",
    "stages.forecasting": ["Column=stages.forecasting:Asked"],
    "studies": ["studies.loading", "bmidas_core.study.settings:describe_problem"],
    "terminal": "feedback.terminal",
}
keep_working("bmidas_flows", ALIASES)
