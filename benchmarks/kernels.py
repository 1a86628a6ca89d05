"""Time per group per sweep and effective draws per second, on one core, as ratios within this run."""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np
import pandas as pd

from bmidas_core.design.regression import Design
from bmidas_core.models import make_model
from bmidas_core.samplers.chain import Chain, make_prior
from bmidas_core.samplers.compiled import kernel
from bmidas_core.samplers.diagnostics import convergence
from bmidas_core.samplers.problem import kernel_data, partial_out
from bmidas_core.samplers.twin import twin_sample
from common import DATA, paper_designs, show, simulated_design

ROUNDS = 15
# name: spike, tuning, swaps, and the thinning that the model uses
KERNELS = {
    "AGL-SS, paper's tuning": (True, "sa", False, 10),
    "AGL-SS, hyperprior": (True, "hyperprior", True, 20),
    "AGL, paper's tuning": (False, "sa", False, 10),
    "AGL, hyperprior": (False, "hyperprior", False, 10),
}


@kernel
def floor(rng: np.random.Generator, count: int) -> float:
    total = 0.0
    for _ in range(count):
        total += rng.random() + rng.standard_normal() + rng.standard_exponential()
    return total


def timed(work: Callable, *arguments: object) -> tuple[float, object]:
    started = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - started, result


def warm_chain(design: Design, spike: bool, tuning: str, swaps: bool) -> Chain:
    problem = partial_out(design.Z, design.y, design.ar)
    data, _ = kernel_data(problem.Z, problem.y, problem.z_new, design.group_sizes, problem.freedom, swaps=swaps)
    chain = Chain(data, make_prior(data, spike, tuning), spike, np.random.default_rng(0))
    chain.burn(5000)
    return chain


def effective_draws(values: np.ndarray) -> np.ndarray:
    return convergence(values.reshape(1, len(values), -1) * 1.0).ess


def speed(design: Design) -> pd.DataFrame:
    """The floor and the kernels take turns, so that the machine's moods cancel in the ratios."""
    rng, groups, sweeps = np.random.default_rng(0), len(design.predictors), 20_000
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

    problem, prior = partial_out(design.Z, design.y, design.ar), chains["AGL-SS, hyperprior"].prior
    seconds, (theta, *_) = timed(
        twin_sample, problem.Z, problem.y, design.group_sizes, problem.freedom, prior, True, 3000, rng
    )
    each = seconds * 1e9 / groups / 3000
    table.loc["NumPy twin, AGL-SS"] = (
        each,
        each / table["ns"]["Floor"],
        effective_draws(theta[300:] @ problem.z_new)[0] / seconds,
    )
    return table


def swap_gain(designs: dict[str, Design]) -> pd.DataFrame:
    """Effective draws per second of the worst-mixing indicator among the groups in doubt."""
    found = {}
    for name, design in designs.items():
        for swaps in (False, True):
            seconds, record = timed(warm_chain(design, True, "hyperprior", swaps).run, 40_000, 1, 25)
            inside = record.theta[:, ::2] != 0
            doubtful = np.abs(inside.mean(axis=0) - 0.5) < 0.45
            found[name, "with swaps" if swaps else "without"] = effective_draws(inside[:, doubtful]).min() / seconds
    return pd.Series(found).unstack().assign(gain=lambda table: table["with swaps"] / table["without"])


def scaling() -> pd.DataFrame:
    """Whole AGL-SS fits of four chains of 20,000 sweeps, set-up included."""
    model, rows = make_model("agl-ss", sweeps=20_000), {}
    for predictors, periods in ((133, 151), (1330, 151), (133, 1510)):
        design = simulated_design(predictors, periods)
        seconds = min(timed(model.fit, design, seed)[0] for seed in range(3))
        tracemalloc.start()
        model.fit(design, 0)
        rows[f"{predictors} predictors, {periods} quarters"] = {
            "s": seconds,
            "peak MB": tracemalloc.get_traced_memory()[1] / 2**20,
        }
        tracemalloc.stop()
    return pd.DataFrame(rows).T.assign(ratio=lambda table: table["s"] / table["s"].iloc[0])


if __name__ == "__main__":
    real = (
        dict(zip(("US panel, 2017Q4", "US panel, 2008Q4"), paper_designs([("2017Q4", 1), ("2008Q4", 1)]), strict=True))
        if DATA
        else {}
    )
    name, design = next(iter(real.items()), None) or ("Simulated panel", simulated_design())
    show(f"Per group per sweep: {name}, {len(design.predictors)} groups, {len(design.y)} quarters", speed(design))
    show("Swap moves", swap_gain({"Simulated, correlation 0.95": simulated_design(50, 200, 0.95)} | real))
    show("Scaling", scaling())
