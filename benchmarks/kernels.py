"""CPU time per group per sweep and effective draws per second, on one core, as ratios within this run."""

import time
from collections.abc import Callable

import numpy as np
import pandas as pd

from bmidas_core.design.regression import Design
from bmidas_core.models import make_model
from bmidas_core.samplers.chain import Chain, make_prior
from bmidas_core.samplers.compiled import kernel
from bmidas_core.samplers.diagnostics import convergence
from bmidas_core.samplers.problem import kernel_data, partial_out
from bmidas_core.testing.twin import twin_sample
from common import DATA, paper_designs, show, simulated_design

ROUNDS = 5
# name: spike, tuning, swaps, and the thinning that the model uses
KERNELS = {
    "AGL-SS, paper's tuning": (True, "sa", False, 10),
    "AGL-SS, hyperprior, Gibbs": (True, "hyperprior", False, 10),
    "AGL-SS, hyperprior": (True, "hyperprior", True, 8),
    "AGL, paper's tuning": (False, "sa", False, 10),
    "AGL, hyperprior": (False, "hyperprior", True, 10),
}


@kernel
def floor(rng: np.random.Generator, count: int) -> float:
    total = 0.0
    for _ in range(count):
        total += rng.random() + rng.standard_normal() + rng.standard_exponential()
    return total


def timed(work: Callable, *arguments: object) -> tuple[float, object]:
    started = time.process_time()
    result = work(*arguments)
    return time.process_time() - started, result


def warm_chain(design: Design, spike: bool, tuning: str, swaps: bool) -> Chain:
    problem = partial_out(design.Z, design.y, design.unpenalised)
    data, _ = kernel_data(problem.Z, problem.y, problem.z_new, design.group_sizes, problem.freedom, swaps=swaps)
    chain = Chain(data, make_prior(data, spike, tuning), spike, np.random.default_rng(0))
    chain.burn(5000)
    return chain


def speed(design: Design) -> pd.DataFrame:
    """The floor and the kernels take turns, so that the machine's moods cancel in the ratios."""
    rng, groups, sweeps = np.random.default_rng(0), len(design.predictors), 16_000
    chains = {name: warm_chain(design, *settings[:3]) for name, settings in KERNELS.items()}
    floor(rng, 1)
    rounds, forecasts = [], {name: [] for name in chains}
    for _ in range(ROUNDS):
        seconds = {"Floor": timed(floor, rng, groups * sweeps)[0]}
        for name, chain in chains.items():
            thin = KERNELS[name][3]
            seconds[name], record = timed(chain.run, 100, sweeps // 100 // thin, thin)
            forecasts[name].append(record)
        rounds.append(seconds)
    times = pd.DataFrame(rounds)
    table = pd.DataFrame(
        {"ns": times.median() * 1e9 / groups / sweeps, "x floor": times.div(times["Floor"], axis=0).median()}
    )
    for name, records in forecasts.items():
        variance = np.concatenate([record.theta @ chains[name].data.z_new for record in records]).var()
        error = convergence(np.concatenate([record.forecast for record in records])[None, :, None]).mcse[0]
        table.loc[name, "effective draws/s"] = variance / error**2 / times[name].sum()

    problem, prior = partial_out(design.Z, design.y, design.unpenalised), chains["AGL-SS, hyperprior"].prior
    seconds, _ = timed(twin_sample, problem.Z, problem.y, design.group_sizes, problem.freedom, prior, True, 300, rng)
    each = seconds * 1e9 / groups / 300
    table.loc["NumPy twin, Gibbs", ["ns", "x floor"]] = each, each / table["ns"]["Floor"]
    return table


def scaling(name: str, sweeps: int) -> pd.DataFrame:
    """Whole fits of four chains, set-up included."""
    model, rows = make_model(name, sweeps=sweeps), {}
    make_model(name, sweeps=30).fit(simulated_design(), 0)
    for predictors, periods in ((133, 151), (1330, 151), (133, 1510)):
        design = simulated_design(predictors, periods)
        rows[f"{predictors} predictors, {periods} quarters"] = min(timed(model.fit, design, seed)[0] for seed in (0, 1))
    return pd.Series(rows).to_frame("s").assign(ratio=lambda table: table["s"] / table["s"].iloc[0])


if __name__ == "__main__":
    show("Scaling: agl-ss, 20,000 sweeps", scaling("agl-ss", 20_000))
    show("Scaling: robust, 1,000 sweeps", scaling("robust", 1000))
    name, design = ("US panel, 2017Q4", *paper_designs([("2017Q4", 1)])) if DATA else ("Simulated", simulated_design())
    show(f"Per group per sweep: {name}, {len(design.predictors)} groups, {len(design.y)} quarters", speed(design))
