"""CPU seconds times the variance of the default nowcast over seeds, beside another version's in the same run.

    python benchmarks/seeds.py                     this checkout alone
    python benchmarks/seeds.py --against fde6c54   a git revision, or a folder with a checkout

The versions take turns, so that the machine's moods cancel in the ratios.
"""

import argparse
import json
import os
import subprocess
import sys
import warnings
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from bmidas_core import BMIDAS
from bmidas_core.design.align import SampleSpec
from bmidas_core.design.regression import Design
from bmidas_core.errors import LateStartWarning
from common import paper_designs, paper_files, show

HERE = Path(__file__).resolve().parent


def fred_md_design(target: str) -> Design:
    """All of FRED-MD and nothing else, at the target's end."""
    table = pd.read_csv(next(paper_files().glob("*2019-09*.csv")), index_col=0)
    codes, panel = table.iloc[0].astype(int).to_dict(), table.iloc[1:].dropna(how="all")
    levels = pd.read_csv(next(paper_files().glob("GDPC1*")), index_col=0, parse_dates=True).iloc[:, 0]
    growth, period = 400 * np.log(levels.to_period("Q")).diff().dropna(), pd.Period(target)
    result = BMIDAS("rw").fit(
        growth[: period - 1],
        panel.set_axis(pd.to_datetime(panel.index)),
        transforms=codes,
        as_of=period.end_time.date(),
        sample=SampleSpec(date(1980, 1, 1)),
    )
    return replace(result.designs[0], late=())


def save_designs(folder: Path, fred_md: list[str], paper: list[str]) -> dict[str, str]:
    designs = {f"FRED-MD, {target}": fred_md_design(target) for target in fred_md}
    designs |= {f"Paper's, {design.target}": design for design in paper_designs([(target, 1) for target in paper])}
    paths = {name: str(folder / f"{number}.npz") for number, name in enumerate(designs)}
    for name, design in designs.items():
        arrays = {"Z": design.Z, "y": design.y, "ar": design.ar, "dates": design.dates, "sizes": design.group_sizes}
        np.savez(paths[name], target=str(design.target), **arrays)
    return paths


def checkout(revision_or_folder: str, scratch: Path) -> Path:
    if Path(revision_or_folder).is_dir():
        return Path(revision_or_folder)
    archive = subprocess.run(["git", "archive", revision_or_folder], cwd=HERE.parent, capture_output=True, check=True)
    subprocess.run(["tar", "x"], cwd=scratch, input=archive.stdout, check=True)
    return scratch


def start_fitter(root: Path, **environment: str) -> subprocess.Popen:
    environment = os.environ | {"PYTHONPATH": str(root), "OPENBLAS_NUM_THREADS": "1"} | environment
    command = [sys.executable, str(HERE / "fitter.py")]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment)


def ask(fitter: subprocess.Popen, *request: object) -> dict:
    print(json.dumps(request), file=fitter.stdin, flush=True)
    return json.loads(fitter.stdout.readline())


def summary(fits: pd.DataFrame) -> dict[str, float]:
    seconds, sd, stated = fits["seconds"].mean(), fits["nowcast"].std(), np.sqrt(np.mean(fits["error"] ** 2))
    return {
        "seeds": len(fits),
        "mean": fits["nowcast"].mean(),
        "sd": sd,
        "stated": stated,
        "warned": fits["warned"].sum(),
        "s": seconds,
        "s x variance": seconds * sd**2,
        "s x stated": seconds * stated**2,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against")
    parser.add_argument("--cache", help="a folder that keeps the other version's compiled kernels between runs")
    parser.add_argument("--models", nargs="+", default=["agl-ss", "robust"])
    parser.add_argument("--fred-md", nargs="*", default=["2001Q3", "2008Q4", "2012Q1", "2017Q4"])
    parser.add_argument("--paper", nargs="*", default=["2008Q4", "2017Q4"])
    parser.add_argument("--seeds", type=int, default=12)
    options = parser.parse_args()
    warnings.simplefilter("ignore", LateStartWarning)
    with TemporaryDirectory() as scratch, ExitStack() as running:
        paths = save_designs(Path(scratch), options.fred_md, options.paper)
        fitters = {"this": running.enter_context(start_fitter(HERE.parent))}
        if options.against:
            other = start_fitter(checkout(options.against, Path(scratch)), NUMBA_CACHE_DIR=options.cache or scratch)
            fitters["other"] = running.enter_context(other)
        for model in options.models:
            for name, path in paths.items():
                for fitter in fitters.values():
                    ask(fitter, path, model, 30, 0)  # compiles
                fits = [[ask(f, path, model, None, seed) for f in fitters.values()] for seed in range(options.seeds)]
                table = pd.DataFrame([summary(pd.DataFrame(own)) for own in zip(*fits, strict=True)], list(fitters))
                if options.against:
                    table.loc["gain", "s":] = table.loc["other", "s":] / table.loc["this", "s":]
                show(f"{model}: {name}", table)


if __name__ == "__main__":
    main()
