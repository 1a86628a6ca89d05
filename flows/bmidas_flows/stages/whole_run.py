"""Every stage, in order."""

from pathlib import Path

from bmidas_flows.job import Options
from bmidas_flows.stages.forecasting import backtest, nowcast
from bmidas_flows.stages.ingesting import ingest
from bmidas_flows.stages.reporting import report
from bmidas_flows.stages.stage import stage
from bmidas_tasks.store.lock import run_lock


@stage("run")
def run(options: Options) -> Path:
    """Ingest, backtest what is missing, evaluate, nowcast and report."""
    with run_lock(options.home_folder, options.wait_seconds):
        ingest(options)
        backtest(options, required=False)
        nowcast(options)
        return report(options)
