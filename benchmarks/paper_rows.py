"""A group lasso's relative RMSFE in the paper's application, under the paper's tuning, by seed.

python benchmarks/paper_rows.py agl --sweeps 6000 --months 0 1 2
"""

import argparse

import numpy as np
import pandas as pd

from bmidas_core.models import make_model
from common import paper_designs, show

TARGETS = [str(target) for target in pd.period_range("2000Q1", "2017Q4", freq="Q")]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("--chains", type=int, default=1)
    parser.add_argument("--sweeps", type=int, default=20_000)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--months", type=int, nargs="+", default=[0, 1, 2, 3, 4, 5, 6, 12])
    options = parser.parse_args()
    model, table = make_model(options.model, {"tuning": "sa", "chains": options.chains}, sweeps=options.sweeps), {}
    outcomes = paper_designs([("2018Q1", 0)])[0].y[-len(TARGETS) :]
    for months in options.months:
        designs = paper_designs([(target, months) for target in TARGETS])
        walk_errors = np.array([design.ar[-1] for design in designs]) - outcomes
        for seed in range(options.seeds):
            first = 100_000 * months + 1000 * seed
            errors = np.array([model.fit(d, first + at).predictive.mean for at, d in enumerate(designs)]) - outcomes
            table[seed, months] = np.linalg.norm(errors) / np.linalg.norm(walk_errors)
    show("By seed and horizon in months", pd.Series(table).unstack())
