"""An earlier import path of `bmidas_tasks.report.summaries`."""

from bmidas_tasks.report.summaries import *  # noqa: F403
