"""Prefect's server, and the process's settings while it is used."""

from bmidas_flows.server.connection import prefect_server
