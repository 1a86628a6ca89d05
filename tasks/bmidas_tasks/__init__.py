"""Reading, downloading, storing and reporting as plain functions, and thin Prefect tasks over them."""

from bmidas_tasks import _aliases, telemetry
