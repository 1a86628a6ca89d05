"""Ingesting a workbook of revision triangles of the ONS's size, and one with ten times the vintages. POSIX only.

python benchmarks/triangles.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from openpyxl import Workbook

from common import show

SERIES, QUARTERS, VINTAGES, FIRST_LENGTH = 10, pd.period_range("1970Q1", "2025Q4", freq="Q"), 250, 80
STUDY = 'name = "triangles"\ntarget.series = "s0"\n[[sources]]\nname = "office"\nfiles = ["book.xlsx"]\n'


def write_workbook(path: Path, vintages: int) -> None:
    """Each vintage revises its last eight quarters."""
    book, rng = Workbook(write_only=True), np.random.default_rng(0)
    days = pd.date_range(QUARTERS[FIRST_LENGTH].end_time, (QUARTERS[-1] + 1).end_time, vintages).normalize()
    lengths = QUARTERS.end_time.searchsorted(days - pd.Timedelta(days=40))
    age = lengths - np.arange(len(QUARTERS))[:, None]
    for number in range(SERIES):
        revisions = np.where((age > 0) & (age <= 8), rng.integers(-50, 50, age.shape), 0).cumsum(axis=1)
        levels = (50_000 + rng.normal(900, 600, len(QUARTERS)).cumsum()).round()[:, None] + revisions
        sheet = book.create_sheet(f"s{number}")
        sheet.append(["period", *days.strftime("%Y-%m-%d")])
        for quarter, row in zip(QUARTERS, np.where(age > 0, levels, None).tolist(), strict=True):
            sheet.append([str(quarter), *row])
    book.save(path)


def ingest(vintages: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        write_workbook(Path(folder, "book.xlsx"), vintages)
        Path(folder, "study.toml").write_text(STUDY)
        started = time.perf_counter()
        command = [sys.executable, "-m", "bmidas_flows", "ingest", "study.toml", "--home", "home"]
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert not status
        return {"seconds": time.perf_counter() - started, "MB": usage.ru_maxrss / 1024}


if __name__ == "__main__":
    table = pd.DataFrame({f"{count:,} vintages": ingest(count) for count in (VINTAGES, 10 * VINTAGES)})
    show("Ten triangles of 224 quarters", table.assign(ratio=table.iloc[:, 1] / table.iloc[:, 0]))
