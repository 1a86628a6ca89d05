"""The command line."""

from bmidas_flows.cli.entry import main
