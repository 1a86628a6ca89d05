"""Candidates for the default pool, compared with the AR(1) and with statsmodels' one-factor model.

    bmidas ingest us-realtime --data-dir DIR --home HOME
    python benchmarks/default_pool/compare.py HOME

The members' forecasts take about seven minutes and are kept in HOME, so further pools are tried in seconds. Delete
HOME/default_pool after changing a member.
"""

import pickle
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from economies import HORIZONS, UNSCORED, US_TARGETS, Problem, revised_us_problems, simulated_problems, us_problems
from threadpoolctl import threadpool_limits

from bmidas_core.design.align import build_design
from bmidas_core.design.calendar import cutoff
from bmidas_core.design.panel import Panel
from bmidas_core.models import make_model
from bmidas_core.models.combined.pool import Pool
from bmidas_core.models.protocol import Fit
from bmidas_flows.job import Job, Options

MEMBERS = {
    "ar1": make_model("ar1"),
    "robust": make_model("robust", {"chains": 1}, sweeps=900),
    "bridge": make_model("bridge"),
    "one-factor": make_model("one-factor"),
}
POOLS = {
    "default": Pool(),
    "two regressions": Pool(("robust", "bridge")),
    "no fallback": Pool(("robust", "bridge", "one-factor")),
    "no factor": Pool(("robust", "bridge", "ar1"), credits=(1, 1, 0.15)),
    "full credit to ar1": Pool(credits=(1, 1, 1, 1)),
}
DFM_EVERY = 8  # it is several times slower than all the members together, so it gets every eighth target
COMPONENTS_KEPT = 100


def us_panels(home: Path) -> tuple[dict[tuple[str, int], Panel], pd.DataFrame]:
    knowledge = Job(Options(study="us-realtime", home=home)).knowledge
    panels = {(str(t), months): knowledge.panel(cutoff(t, months))[0] for t in US_TARGETS for months in HORIZONS}
    return panels, knowledge.outcomes()


def member_forecasts(problem: Problem) -> pd.DataFrame:
    rows = []
    for number, (target, panel) in enumerate(problem.panels.items()):
        design = build_design(panel, target, problem.sample).in_data_order()
        row = {
            "steps": design.steps,
            "outcome": problem.outcomes[str(target)],
            "excluded": design.target_is_excluded,
            "reaches": design.reaches_hidden_values,
            "scored": number >= UNSCORED and not design.target_is_excluded,
            "dfm": np.nan,
        }
        for name, model in MEMBERS.items():
            fit = model.fit(design, number)
            row[name] = Fit(fit.predictive.thinned(COMPONENTS_KEPT), diagnostics=fit.diagnostics)
        if row["scored"] and (number + problem.number) % DFM_EVERY == 0:
            row["dfm"] = make_model("dfm").fit(design, number).predictive.mean
        rows.append(row)
    return pd.DataFrame(rows)


def errors(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Of every member and pool. A pool's track record is what had been published, as in the planner."""
    means = {name: [fit.predictive.mean for fit in forecasts[name]] for name in MEMBERS} | {"dfm": forecasts["dfm"]}
    scores = {
        name: [(fit.predictive.log_density(y), fit.predictive.cdf(y)) for fit, y in forecasts[[name, "outcome"]].values]
        for name in MEMBERS
    }
    learnable, reaches = np.flatnonzero(~forecasts["excluded"]), forecasts["reaches"].to_numpy()
    for label, pool in POOLS.items():
        track = np.stack([scores[name] for name in pool.members], axis=1)
        means[label] = [np.nan] * len(forecasts)
        for at in np.flatnonzero(forecasts["scored"]):
            past = learnable[learnable <= at - forecasts["steps"][at]][-pool.memory :]
            fits = [forecasts[name][at] for name in pool.members]
            means[label][at] = pool.combine(fits, track[past[~reaches[past]]]).predictive.mean
    found = pd.DataFrame(means).sub(forecasts["outcome"], axis=0)
    return found.assign(reaches=forecasts["reaches"])[forecasts["scored"]]


def kept(path: Path, compute: Callable[[], Any]) -> Any:
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(pickle.dumps(compute()))
    return pickle.loads(path.read_bytes())


def main(home: Path) -> None:
    threadpool_limits(1)
    folder = home / "default_pool"
    panels, outcomes = kept(folder / "us.pickle", partial(us_panels, home))
    problems = [
        *us_problems(panels, outcomes["first"].rename(str), 12),
        *revised_us_problems(panels[str(US_TARGETS[-1]), 0], 12),
        *simulated_problems(9),
    ]
    found = {
        (p.family, p.number): errors(kept(folder / f"{p.family} {p.number}.pickle", partial(member_forecasts, p)))
        for p in problems
    }
    table = pd.concat(found, names=["family", "number"])
    squares = table.drop(columns="reaches") ** 2
    rmse = squares.drop(columns="dfm").groupby(["family", "number"], sort=False).mean() ** 0.5
    ratios = rmse.div(rmse["ar1"], axis=0)
    shared = squares.dropna().groupby("family", sort=False).mean() ** 0.5
    after = squares.drop(columns="dfm")[table["reaches"]]
    for title, shown in {
        "RMSE over the AR(1)'s, mean": ratios.groupby("family", sort=False).mean(),
        "RMSE over the AR(1)'s, worst": ratios.groupby("family", sort=False).max(),
        "RMSE over dfm's, on its targets": shared.div(shared["dfm"], axis=0),
        "RMSE on the full US panel, by months to go": rmse.loc["US, full"],
        "RMSE in the year after the excluded spell": after.groupby("family", sort=False).mean() ** 0.5,
    }.items():
        print(f"\n{title}\n{shown.round(3).to_string()}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
