"""The paper's illustration of penalty tuning (section 5.3)."""

from typing import NamedTuple

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.models.sparse.group_lasso import slope_draws
from bmidas_core.samplers.chain import EM_ROUNDS, Tuning, sample
from bmidas_core.simulation.processes import tuning_example

_TRACE_POINTS = 4000


class Trace(NamedTuple):
    """`penalties` is lambda^2 at each of `sweeps`; `slopes` are posterior draws."""

    sweeps: Floats
    penalties: Floats
    slopes: Floats


def tuning_traces(seed: int = 0, sweeps: int = 400_000, sweeps_per_em_round: int = 50_000) -> dict[str, Trace]:
    design = tuning_example(np.random.default_rng(seed)).design(restrictions=0)
    thin, traces = max(1, sweeps // _TRACE_POINTS), {}
    runs: list[tuple[str, bool, Tuning, int]] = [
        ("AGL, stochastic approximation", False, "sa", 0),
        ("AGL-SS, stochastic approximation", True, "sa", 0),
        ("AGL, Monte Carlo EM", False, "mcem", EM_ROUNDS * sweeps_per_em_round),
    ]
    for name, spike, tuning, burn in runs:
        options = {"sweeps": burn + sweeps, "burn": burn, "thin": thin, "seed": seed}
        draws = sample(design.Z[:-1], design.y, design.group_sizes, spike=spike, tuning=tuning, **options)
        settled = draws.theta[len(draws.theta) // 3 :]
        traces[name] = Trace(
            thin * np.arange(1.0, len(draws.theta) + 1), np.asarray(draws.penalties), slope_draws(design, settled)
        )
    return traces
