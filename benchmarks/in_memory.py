"""us-components' 29 quarters at three horizons, in memory and through the command line. POSIX only.

python benchmarks/in_memory.py DIR    with the study's files in DIR
"""

import resource
import subprocess
import sys
import tempfile
import time
import warnings

import pandas as pd

from bmidas_core import BmidasWarning
from bmidas_flows import open_study
from common import show

END, HORIZONS = "2023Q4", "eve,0,1/3"


def in_memory(folder: str) -> dict[str, float]:
    started = time.perf_counter()
    study = open_study("us-components", folder)
    read = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=BmidasWarning):
        assert len(study.backtest(end=END, horizons=HORIZONS, progress=False).scores)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return {"reading s": read - started, "backtest s": time.perf_counter() - read, "MB": memory}


def in_the_pipeline(folder: str) -> dict[str, float]:
    found = {}
    with tempfile.TemporaryDirectory() as home:
        for name, command in (
            ("reading", ["ingest"]),
            ("backtest", ["backtest", "--end", END, "--horizons", HORIZONS]),
        ):
            started, place = time.perf_counter(), ["us-components", "--data-dir", folder, "--home", home]
            subprocess.run([sys.executable, "-m", "bmidas_flows", *command, *place], check=True, capture_output=True)
            found[f"{name} s"] = time.perf_counter() - started
    return found | {"MB": resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024}


if __name__ == "__main__":
    table = pd.DataFrame({"pipeline": in_the_pipeline(sys.argv[1]), "memory": in_memory(sys.argv[1])})
    show("The components' backtest", table.assign(ratio=table["memory"] / table["pipeline"]))
