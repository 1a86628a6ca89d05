"""The problems that the benchmarks share. Import this first: it holds BLAS to one thread."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from bmidas_core.design.regression import Design
from bmidas_core.simulation.processes import simulate

threadpool_limits(1)
DATA = os.environ.get("BMIDAS_TEST_DATA")


def study_designs(study: str, folder: Path, points: list[tuple[str, int]]) -> list[Design]:
    """A study's regressions for these targets and horizons in months, from the files in `folder`."""
    from bmidas_core.design.align import build_design
    from bmidas_core.design.calendar import cutoff
    from bmidas_core.history.knowledge import Knowledge
    from bmidas_flows import open_study

    loaded = open_study(study, folder)
    knowledge, targets = Knowledge(loaded.spec, loaded.data), [(pd.Period(target), months) for target, months in points]
    return [build_design(knowledge.panel(cutoff(t, months))[0], t, loaded.spec.sample.spec()) for t, months in targets]


def paper_files() -> Path:
    if not DATA:
        raise SystemExit("set BMIDAS_TEST_DATA to a folder with the paper's files in us-2018/")
    return Path(DATA) / "us-2018"


def paper_designs(points: list[tuple[str, int]]) -> list[Design]:
    return study_designs("paper", paper_files(), points)


def simulated_design(predictors: int = 133, periods: int = 151, correlation: float = 0.5) -> Design:
    design = simulate(1, predictors, correlation, np.random.default_rng(0), periods).design()
    return replace(design, ar=np.append(0, design.y))


def show(title: str, table: pd.DataFrame) -> None:
    print(
        f"\n{title}\n{table.to_string(float_format=lambda x: f'{x:,.0f}' if abs(x) >= 100 else f'{x:.3g}')}", flush=True
    )
