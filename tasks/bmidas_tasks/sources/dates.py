"""An earlier import path of `bmidas_core.dates`."""

from bmidas_core.dates import *  # noqa: F403
