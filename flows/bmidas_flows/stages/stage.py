"""What makes a function one of a study's flows."""

from pathlib import Path
from typing import Any

from prefect import flow

from bmidas_flows.job import Options


def stage(name: str) -> Any:
    def run_name() -> str:
        from prefect.runtime import flow_run

        return f"{name} {Path(Options.model_validate(flow_run.parameters['options']).study).stem}"

    return flow(name=name, flow_run_name=run_name, persist_result=False)
