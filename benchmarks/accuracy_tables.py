"""The figure and the table of contributions in docs/accuracy.md, from a home with the backtest that the page gives.

Usage: python benchmarks/accuracy_tables.py HOME STUDY [FIGURE.png]
"""

import sys

import pandas as pd

from bmidas_core import plots
from bmidas_core.evaluation.periods import in_period
from bmidas_tasks.store.results import Results

HORIZONS = ["2/3", "1/3", "0", "eve"]
PANDEMIC = "2020Q1:2021Q2"


def show(title: str, rows: pd.DataFrame, index: list[str], value: str) -> None:
    rows = rows[rows["horizon"].isin(HORIZONS)]
    table = rows.pivot_table(value, index, "horizon", sort=False)
    print(f"\n{title}\n{table.reindex(columns=HORIZONS).dropna(axis=1, how='all').to_string(float_format='%.2f')}")


def main(home: str, study: str, figure: str | None = None) -> None:
    results = Results(home, study)
    scores, comparisons = results.table("period_scores"), results.table("comparisons")
    headline = scores["model"].iloc[0]
    show("RMSE", scores, ["period", "model"], "rmsfe")
    for column in ("crps", "coverage_68", "coverage_90"):
        show(f"{column} of {headline}", scores[scores["model"] == headline], ["period"], column)
    ours = comparisons[comparisons["model"] == headline]
    for column in ("rmsfe", "benchmark_rmsfe", "n", "p_value"):
        show(f"{headline} against others: {column}", ours, ["period", "benchmark"], column)

    parts = results.table("components").query("kind == 'backtest' and model == 'bottom-up'")
    if len(parts):
        parts = parts[~in_period(parts["target"], PANDEMIC)]
        errors = parts.assign(error=(parts["contribution"] - parts["actual_contribution"]) ** 2)
        rmse = errors.groupby(["component", "horizon"], sort=False)["error"].mean() ** 0.5
        show("RMSE of contributions, without the pandemic", rmse.reset_index(), ["component"], "error")
    if figure:
        plots.error_by_days_to_release(scores, comparisons, period=f"without {PANDEMIC}").savefig(figure, dpi=130)


if __name__ == "__main__":
    main(*sys.argv[1:])
