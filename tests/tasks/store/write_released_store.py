"""Pack a filled store, its study and its exports, as a released bmidas writes them from invented data.

python write_released_store.py PATH_OF_THAT_BMIDAS format_2.tar.xz

Format 2 also holds components, vintages and the eve of the release. Run it with the tests' folder on PYTHONPATH.
"""

import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from drawn_economy import drawn_economy

STUDY = """
name = "invented"
models = ["pool", "agl-ss", "ar1", "rw"]
model_options.agl-ss = { sweeps = 60 }
model_options.pool = { members = ["agl-ss", "ar1"], memory = 2 }
target = { series = "gdp" }
backtest = { start = "2017Q4", horizons = ["0", "1/3"], periods = ["2018Q1:2018Q4"] }
nowcast = { ahead = 1 }
series.gdp = { lag_days = 30 }
sources = [{ name = "quarterly", files = ["quarterly.csv"] }, { name = "monthly", files = ["monthly.csv"] }]
benchmarks = [{ name = "Survey", files = ["survey.csv"] }]
"""
COMMANDS = [
    "nowcast study.toml --as-of 2019-10-10",
    "backtest study.toml --start 2012Q1 --end 2012Q4 --models ar1,rw",
    "run study.toml",
]
TABLES = """nowcasts contributions news path nowcast_history forecasts scores tests period_scores period_tests
comparisons inclusion_by_group inclusion selection diagnostics warnings failures series freshness outcomes"""


def write_study(folder):
    rng, months = np.random.default_rng(1), pd.date_range("2003-01-01", "2019-11-30", freq="ME")
    monthly = pd.DataFrame(rng.normal(size=(len(months), 2)), months, ["orders", "noise"]).ewm(alpha=0.5).mean()
    growth = 2 + 4 * monthly["orders"].resample("QE").mean()[:-1] + rng.normal(0, 0.5, len(months) // 3)
    monthly.assign(flat=1.0).round(3).to_csv(folder / "monthly.csv", index_label="date")
    (100 * np.exp(growth.cumsum() / 400)).round(3).rename("gdp").to_csv(folder / "quarterly.csv", index_label="date")
    lines = [f"2018Q{quarter},2018-{3 * quarter - 1:02}-15,2" for quarter in (1, 2, 3, 4)]
    (folder / "survey.csv").write_text("\n".join(["target,made_on,value", *lines]), "utf-8")
    (folder / "study.toml").write_text(STUDY, "utf-8")


def write_second_study(folder):
    economy = drawn_economy(0, ("revisions", "holes", "late start", "seasons"))
    economy.outcome, economy.tables = "first", {name: rows.round({"value": 4}) for name, rows in economy.tables.items()}
    keys = {"name": "parts", "models": ["blend", "bottom-up", "pool", "accounts", "ar1"], "nowcast": {"ahead": 1}}
    economy.study(folder, backtest={"start": "2018Q4", "horizons": ["eve", "1/3"]}, **keys)


def main(bmidas, archive):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_study(folder)
        exports = [f"export {table} study.toml --output exports/{table}.csv" for table in TABLES.split()]
        if "format_2" in archive:
            write_second_study(folder)
            tables = [*TABLES.split(), "components", "component_scores", "releases"]
            exports += [
                "run drawn.toml",
                *(f"export {table} drawn.toml --output parts/{table}.csv" for table in tables),
            ]
        for command in COMMANDS + exports:
            subprocess.run([bmidas, *command.split(), "--home", "."], cwd=folder, check=True)
        with tarfile.open(archive, "w:xz") as packed:
            for path in [
                path for kept in ("*.csv", "*.toml", "store.duckdb", "exports", "parts") for path in folder.glob(kept)
            ]:
                packed.add(path, path.name)


if __name__ == "__main__":
    main(*sys.argv[1:])
