"""An earlier import path of `bmidas_tasks.knowledge.treatment`."""

from bmidas_tasks.knowledge.treatment import *  # noqa: F403
