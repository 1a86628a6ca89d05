"""How far the default nowcast moves from one seed to the next."""

import time

import numpy as np
import pandas as pd

from bmidas_core.models import make_model
from common import paper_designs, show

if __name__ == "__main__":
    rows, model = {}, make_model("agl-ss")
    for design in paper_designs([("2008Q4", 1), ("2017Q4", 1)]):
        make_model("agl-ss", sweeps=30).fit(design, 0)
        fits, seconds = [], []
        for seed in range(8):
            started = time.perf_counter()
            fits.append(model.fit(design, seed))
            seconds.append(time.perf_counter() - started)
        rows[str(design.target)] = {
            "sd of nowcast": np.std([fit.predictive.mean for fit in fits], ddof=1),
            "stated error": np.mean([fit.diagnostics["forecast_mcse"] for fit in fits]),
            "largest inclusion gap": np.ptp([list(fit.inclusion.values()) for fit in fits], axis=0).max(),
            "mean s": np.mean(seconds),
            "slowest s": max(seconds),
        }
    show("Eight seeds, h = 1/3", pd.DataFrame(rows).T)
