"""The paper's Monte Carlo study as a resumable flow."""

import json
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
from prefect import flow

from bmidas_core.errors import InputError
from bmidas_core.models import make_model
from bmidas_core.simulation import tables
from bmidas_core.simulation.replication import SIMULATED_MODELS
from bmidas_core.simulation.tuning import tuning_traces
from bmidas_flows.feedback.progress import Meter
from bmidas_flows.feedback.publish import publish
from bmidas_flows.feedback.terminal import say
from bmidas_flows.fitting.fan_out import fan_out
from bmidas_flows.job import Options
from bmidas_tasks.fitting import code_version
from bmidas_tasks.fitting.tasks import run_replications
from bmidas_tasks.report.export import write_table
from bmidas_tasks.report.summaries import Summary, figure
from bmidas_tasks.report.tuning_figure import write_tuning_figure
from bmidas_tasks.store import fits
from bmidas_tasks.store.database import Database
from bmidas_tasks.store.lock import run_lock

DEFAULT_SWEEPS = 30_000
_TITLES = {
    "selection": "Estimation and selection",
    "restrictions": "Restricted less unrestricted lags",
    "forecasting": "Forecasting, relative to the oracle",
}


@flow(name="simulate", flow_run_name="simulate {replications} replications", persist_result=False)
def simulate(
    options: Options,
    replications: int = 100,
    dgps: tuple[int, ...] = (1, 2, 3),
    predictors: tuple[int, ...] = (30, 50),
    correlations: tuple[float, ...] = (0.5, 0.95),
) -> Path:
    """Run the replications that are not yet stored, and write the three tables and the tuning figure."""
    models, sweeps, seed = options.models or SIMULATED_MODELS, options.sweeps or DEFAULT_SWEEPS, options.seed or 0
    if unknown := set(models) - set(SIMULATED_MODELS):
        raise InputError(f"--models: {min(unknown)} is not simulated; choose from {', '.join(SIMULATED_MODELS)}")
    if not (1 <= replications <= 100_000 and set(dgps) <= {1, 2, 3} and all(9 <= k <= 1000 for k in predictors)):
        raise InputError("replications must be 1 to 100,000, DGPs 1, 2 or 3, and predictors 9 to 1,000")
    if not all(0 <= correlation < 1 for correlation in correlations):
        raise InputError("--correlations must be at least 0 and below 1")
    versions = {name: make_model(name).version for name in sorted(models)}
    settings = json.dumps({"sweeps": sweeps, "seed": seed, "models": versions, "code": code_version()})
    database = Database(options.home_folder)
    identity = [*tables.DESIGN, "replication"]
    wanted = pd.DataFrame(
        product(dgps, predictors, correlations, range(replications)), columns=identity
    ).drop_duplicates()

    with (
        run_lock(options.home_folder, options.wait_seconds),
        fits.recorded_run(database, "simulation", "simulate", None, settings),
    ):
        have = set(fits.simulations(database, settings)[identity].itertuples(index=False, name=None))
        missing = [row for row in wanted.to_dict("records") if tuple(row.values()) not in have][::-1]
        say(f"Simulation: {len(wanted)} replications, {len(missing)} to run, {sweeps:,} sweeps each.")

        def pieces() -> Iterator[dict[str, Any]]:
            while missing:
                yield missing.pop() | {"seed": seed, "sweeps": sweeps, "models": tuple(versions)}

        with Meter("simulate", len(missing)) as meter:
            fan_out(
                run_replications,
                pieces(),
                label=lambda work: "DGP {dgp}, K {predictors}, correlation {correlation}, from {replication}".format(
                    **work[0]
                ),
                write=lambda rows: fits.write_simulations(database, settings, rows),
                done=lambda rows: meter.advance(sum(row["model"] == "oracle" for row in rows)),
                remaining=lambda: len(missing),
                workers=options.workers,
                dask=options.dask,
            )
        rows = fits.simulations(database, settings).merge(wanted)

    folder = options.home_folder / "simulation"
    makers = (tables.selection_table, tables.restriction_table, tables.forecast_table)
    for (name, title), make in zip(_TITLES.items(), makers, strict=True):
        table = make(rows)
        for ending in (".csv", ".tex"):
            write_table(table, folder / f"{name}{ending}")
        if len(table):
            publish("simulation", Summary(name, title, _as_text(table)))
    write_tuning_figure(tuning_traces(seed), folder / "tuning.png")
    say(f"\nTables with Monte Carlo errors, and the tuning figure: {folder}")
    return folder


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    shown = table[[name for name in table if not name.endswith(("_se", "active")) and name != "replications"]].copy()
    for name in shown.select_dtypes(float):
        shown[name] = shown[name].map("{:.4f}".format if name in ("mse", "variance", "bias2") else figure)
    return shown.astype(str).rename(columns={"predictors": "K", "correlation": "corr"})
