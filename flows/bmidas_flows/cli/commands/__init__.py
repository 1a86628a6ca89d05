"""One function a command."""

from bmidas_flows.cli.commands.checking import check
from bmidas_flows.cli.commands.drafting import init
from bmidas_flows.cli.commands.inspecting import inspect
from bmidas_flows.cli.commands.pruning import prune
from bmidas_flows.cli.commands.results import export, report, status
from bmidas_flows.cli.commands.running import backtest, evaluate, ingest, nowcast, run, serve, simulate
