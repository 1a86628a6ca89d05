"""The paper's AGL-SS backtest through the command line, from an empty home. POSIX only, for the memory figure.

python benchmarks/backtest.py            the full 600,000 sweeps, two workers
python benchmarks/backtest.py workers    one worker against two, on 2016-2017
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from bmidas_tasks.store.results import Results
from common import DATA, show


def backtest(workers: int, *options: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as home:
        command = ["backtest", "paper", "--data-dir", f"{DATA}/us-2018", "--models", "agl-ss,rw", "--home", home]
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "bmidas_flows", *command, "--workers", str(workers), *options], check=True
        )
        wall, results = time.perf_counter() - started, Results(Path(home), "paper")
        run = results.latest_run("backtest")
        fitting = results.table("forecasts")["seconds"].sum() / workers
    return {
        "whole command s": wall,
        "backtest stage s": (run["finished_at"] - run["started_at"]).total_seconds(),
        "fitting s": fitting,
        "% not fitting": 100 * (1 - fitting / wall),
        "largest process MB": resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024,
    }


if __name__ == "__main__":
    if sys.argv[1:] == ["workers"]:
        table = pd.DataFrame({workers: backtest(workers, "--start", "2016Q1") for workers in (1, 2)})
        show("Workers", table.assign(ratio=table[1] / table[2])[:3])
    else:
        show("The full backtest", pd.DataFrame({2: backtest(2)}))
