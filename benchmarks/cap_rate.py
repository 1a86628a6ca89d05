"""How many default fits of the real-time backtest stop at their cap.

    python benchmarks/cap_rate.py FOLDER [MODEL ...]

FOLDER holds the FRED-MD vintages and routputMvQd.xlsx.
"""

import sys
import time
from pathlib import Path

import pandas as pd

from bmidas_core.models import make_model
from common import show, study_designs

if __name__ == "__main__":
    points = [(str(target), months) for target in pd.period_range("2000Q1", "2021Q4", freq="Q") for months in (0, 1, 2)]
    designs, table = study_designs("us-realtime", Path(sys.argv[1]), points), {}
    for name in sys.argv[2:] or ("agl-ss", "robust"):
        model, started = make_model(name), time.process_time()
        capped = sum(bool(model.fit(design, 0).notes) for design in designs)
        table[name] = {"fits": len(designs), "at the cap": capped, "CPU s": time.process_time() - started}
    show("Default fits", pd.DataFrame(table).T)
