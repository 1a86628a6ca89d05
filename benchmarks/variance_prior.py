"""The simulations behind the prior on sigma^2 that AGL and AL get under the paper's tuning.

The paper's three processes, with as many predictors as its application. Scores are on 200 further periods, against
the best weight in each design. A weight is the prior's observations for each column in excess of the rows.
"""

from itertools import product

import numpy as np
import pandas as pd

from bmidas_core.samplers.chain import VARIANCE_PRIOR, Chain, make_prior
from bmidas_core.samplers.problem import kernel_data, partial_out
from bmidas_core.simulation.processes import simulate
from common import show

WEIGHTS = (0, 0.125, 0.25, 0.5, 1, 2)
PREDICTORS, REPLICATIONS, HELD_OUT, SWEEPS = 133, 6, 200, 4500


def scores(grouped: bool, rows: int, correlation: float, noise: float, replication: int) -> list[tuple[float, float]]:
    """Mean squared error and log score by weight. `noise` is the error's variance over the signal's."""
    rng = np.random.default_rng([rows, replication])
    simulated = simulate(replication % 3 + 1, PREDICTORS, correlation, rng, rows + HELD_OUT)
    design = simulated.design()
    y = design.y + simulated.sigma * np.sqrt(noise / 0.2 - 1) * rng.standard_normal(len(design.y))
    problem = partial_out(design.Z[: rows + 1], y[:rows])
    later_Z = (design.Z[rows:-1] - design.Z[:rows].mean(axis=0)) / problem.z_scale
    later_y = (y[rows:] - y[:rows].mean()) / problem.y_scale
    sizes = design.group_sizes if grouped else np.ones(design.Z.shape[1], np.int64)
    data, rotation = kernel_data(problem.Z, problem.y, problem.z_new, sizes, problem.freedom, swaps=False)
    found = []
    for weight in WEIGHTS:
        strength = VARIANCE_PRIOR + weight * (design.Z.shape[1] - rows) / 2
        chain = Chain(data, make_prior(data, False, "sa")._replace(shape=strength, scale=strength), False, rng)
        chain.burn(SWEEPS // 3)
        record = chain.run(SWEEPS // 30, 1, 20)
        forecasts = rotation.back(record.theta) @ later_Z.T
        squares, variances = (later_y - forecasts.mean(axis=0)) ** 2, forecasts.var(axis=0) + record.sigma2.mean()
        found.append((squares.mean(), -0.5 * np.mean(np.log(variances) + squares / variances)))
    return found


if __name__ == "__main__":
    table = {}
    for model, *shape in product(("agl", "al"), (80, 150), (0.5, 0.95), (0.2, 1.0)):
        found = [scores(model == "agl", *shape, replication) for replication in range(REPLICATIONS)]
        squares, log_scores = np.mean(found, axis=0).T
        table["RMSE", model, *shape] = np.sqrt(squares / squares.min())
        table["log score", model, *shape] = log_scores - log_scores.max()
    frame = pd.DataFrame(table, WEIGHTS).T.rename_axis(["score", "model", "rows", "correlation", "noise"])
    show("By weight", frame.sort_index())
    show("Mean over the designs", frame.groupby(["score", "model"]).mean().round(3).astype(str))
