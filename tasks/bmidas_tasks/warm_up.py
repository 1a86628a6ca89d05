"""An earlier import path of `bmidas_tasks.fitting.warm_up`."""

from bmidas_tasks.fitting.warm_up import *  # noqa: F403
