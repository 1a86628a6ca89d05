"""Which forecasts a forecast needs, in what order, and under which key."""

from bmidas_core.models.graph import Forecast, Needs, World
from bmidas_core.planning.in_memory import run_in_memory
from bmidas_core.planning.planner import Node, Planner
from bmidas_core.planning.work import Assembly, Batch, Request, Result
