"""Fits on request with whichever checkout is on the path, for seeds.py. It uses nothing that 0.1.0 lacks.

Each line read is JSON: [file of one design's arrays, model, sweeps, seed]. Each line written answers one.
"""

import json
import sys
import time

import numpy as np
import pandas as pd

from bmidas_core.design.panel import Series
from bmidas_core.design.regression import Design, Predictor
from bmidas_core.models import make_model


def read_design(path: str) -> Design:
    with np.load(path) as arrays:
        history = Series("y", "quarterly", arrays["dates"], arrays["y"])
        blocks = np.split(arrays["Z"], np.cumsum(arrays["sizes"])[:-1], axis=1)
        predictors = tuple(
            Predictor(Series(f"x{j}", "quarterly", history.dates, z[:-1, 0]), np.arange(len(z)), z, np.eye(len(z.T)), 0)
            for j, z in enumerate(blocks)
        )
        target = pd.Period(str(arrays["target"]))
        return Design(target, 1, history.dates, history.values, arrays["ar"], predictors, history)


if __name__ == "__main__":
    for line in sys.stdin:
        path, name, sweeps, seed = json.loads(line)
        design, model = read_design(path), make_model(name, sweeps=sweeps)
        started = time.process_time()
        fit = model.fit(design, seed)
        seconds, error = time.process_time() - started, fit.diagnostics["forecast_mcse"]
        answer = {"seconds": seconds, "nowcast": fit.predictive.mean, "error": error, "warned": bool(fit.notes)}
        print(json.dumps(answer), flush=True)
