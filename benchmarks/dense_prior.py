"""The simulations behind AGL's default hyperprior rate, constant / (rows x columns).

Out-of-sample RMSE on 200 further periods, relative to the best constant in each design.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

from bmidas_core import sample
from bmidas_core.simulation.processes import simulate
from common import show

CONSTANTS = (0.25, 1, 4, 16, 64, 256)
REPLICATIONS, HELD_OUT = 20, 200


def errors(rows: int, predictors: int, correlation: float, noise: float, replication: int) -> list[float]:
    """`noise` is the error's variance over the signal's; the paper's is 0.2, and GDP's nearer 1."""
    rng = np.random.default_rng([rows, predictors, replication])
    simulated = simulate(2, predictors, correlation, rng, rows + HELD_OUT)
    design = simulated.design()
    y = design.y + simulated.sigma * np.sqrt(noise / 0.2 - 1) * rng.standard_normal(len(design.y))
    Z, found = design.Z[:-1] - design.Z[:rows].mean(axis=0), []
    for rate in (*(constant / (rows * Z.shape[1]) for constant in CONSTANTS), 1.0):
        draws = sample(
            Z[:rows], y[:rows], design.group_sizes, spike=False, sweeps=2000, thin=5, seed=0, penalty_rate=rate
        )
        found.append(np.mean((y[rows:] - y[:rows].mean() - Z[rows:] @ draws.theta.mean(axis=0)) ** 2))
    return found


if __name__ == "__main__":
    table = {}
    with ThreadPoolExecutor() as pool:
        for shape in ((200, 30), (150, 133), (80, 133), (150, 400)):
            for correlation in (0.5, 0.95):
                for noise in (0.2, 1.0):
                    rmse = np.sqrt(
                        np.mean(
                            list(pool.map(partial(errors, *shape, correlation, noise), range(REPLICATIONS))), axis=0
                        )
                    )
                    table[*shape, correlation, noise] = rmse / rmse.min()
    frame = pd.DataFrame(table, [*CONSTANTS, "rate 1"]).T.rename_axis(["rows", "predictors", "correlation", "noise"])
    show("Relative RMSE by constant", frame)
    show("Over the designs", frame.agg(["mean", "max"]).round(3).astype(str))
