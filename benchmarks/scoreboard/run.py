"""The scoreboard of docs/accuracy.md: the default models on every panel, in memory.

Usage: python benchmarks/scoreboard/run.py [--only TEXT] [--rivals bridge,robust] [--save FILE.csv]

BMIDAS_TEST_DATA names the folder of the real data. Without it, only the simulated economies are scored.
"""

import argparse
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

from board import Board
from real import real_boards
from simulated import simulated_boards
from tables import by_board, by_span, over_outside

COMPARED = "2016Q4:2023Q4"


def forecasts_of(board: Board, scratch: str, rivals: list[str], sweeps: int | None) -> pd.DataFrame:
    """A process keeps one folder, so that it reads the US files once."""
    folder = Path(scratch, str(os.getpid()))
    folder.mkdir(exist_ok=True)
    return board.forecasts(folder, rivals, sweeps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", default="", help="the boards whose name has this text")
    parser.add_argument("--rivals", type=lambda text: text.split(","), default=[], help="further models to score")
    parser.add_argument("--sweeps", type=int, help="short chains, for a quick look")
    parser.add_argument("--workers", type=int, default=2, help="each needs about 1.5 GB")
    parser.add_argument("--save", type=Path, help="write every forecast to this CSV file")
    options, data = parser.parse_args(), os.environ.get("BMIDAS_TEST_DATA")
    boards = [*(real_boards(Path(data)) if data else []), *simulated_boards()]
    if not (boards := [board for board in boards if options.only in board.name]):
        parser.error(f"no board's name has {options.only!r}")
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(options.workers) as workers:
        make = partial(forecasts_of, scratch=scratch, rivals=options.rivals, sweeps=options.sweeps)
        forecasts = pd.concat(workers.map(make, boards), ignore_index=True)
    if options.save:
        forecasts.to_csv(options.save, index=False)
    tables = {
        "RMSE by horizon, CRPS and coverage": by_span(forecasts, {board.name: board.spans for board in boards}),
        "The default, all horizons together, without the pandemic": by_board(forecasts),
    }
    if "made_on" in forecasts:
        tables[f"RMSE over outside forecasters', {COMPARED} without the pandemic"] = over_outside(forecasts, COMPARED)
    for title, table in tables.items():
        print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format, na_rep='')}")


if __name__ == "__main__":
    main()
