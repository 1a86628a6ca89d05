"""An earlier import path of `bmidas_tasks.report.export`."""

from bmidas_tasks.report.export import *  # noqa: F403
