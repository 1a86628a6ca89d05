"""Our results beside the paper's, in full: writes paper/simulations.md and paper/us-gdp.md.

    python benchmarks/replication_tables.py HOME

HOME holds runs of `simulate`, of `paper` and of examples/paper-without-ads.toml. The figures in paper/ are from
Mogliani and Simoni, arXiv 1903.08025.
"""

import sys
from contextlib import redirect_stdout
from pathlib import Path

import pandas as pd

from bmidas_core.simulation.tables import DESIGN
from bmidas_tasks.report.summaries import figure, horizon_label
from bmidas_tasks.store.results import Results

PAPER = Path(__file__).with_name("paper")
HEADING = "Written by replication_tables.py. After ± is one Monte Carlo error, and in [brackets] the paper's figure.\n"


def markdown(title: str, table: pd.DataFrame) -> None:
    table = table.reset_index().rename(
        columns={"dgp": "DGP", "predictors": "K", "correlation": "Corr.", "model": "Model"}
    )
    rows = [table.columns, ["---"] * table.shape[1], *table.astype(str).to_numpy()]
    print(f"### {title}\n\n" + "\n".join("| " + " | ".join(row) + " |" for row in rows) + "\n")


def beside(ours: pd.Series, theirs: pd.Series) -> pd.Series:
    return ours.map(figure) + (" [" + theirs.reindex(ours.index).map(figure) + "]").replace(" []", "")


def monte_carlo(home: Path) -> None:
    def both(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        ours, theirs = (
            pd.read_csv(folder / f"{name}.csv", index_col=[*DESIGN, "model"]) for folder in (home / "simulation", PAPER)
        )
        return ours.loc[theirs.index], theirs

    def cells(ours: pd.DataFrame, theirs: pd.DataFrame, name: str, places: int = 2) -> pd.Series:
        number, error = f"{{:z.{places}f}}".format, f"{{:.{max(places, 3)}f}}".format
        return ours[name].map(number) + " ±" + ours[f"{name}_se"].map(error) + " [" + theirs[name].map(number) + "]"

    for title, name in (
        ("Estimation and selection", "selection"),
        ("Restricted less unrestricted lags", "restrictions"),
    ):
        ours, theirs = both(name)
        markdown(
            title,
            pd.DataFrame({c.upper(): cells(ours, theirs, c, 4 if c == "mse" else 2) for c in theirs}).sort_index(),
        )
    ours, theirs = both("forecasting")
    labels = {"rmsfe": "RMSFE", "log_score": "Log score", "crps": "CRPS"}
    for name, label in labels.items():
        table = cells(ours, theirs, name).str.replace(r"(±\d\.\d\d)\d", r"\1", regex=True)
        wide = table.unstack(["predictors", "correlation"], sort=False)
        markdown(f"Forecasting: {label}", wide.set_axis([f"K={k}, corr. {c}" for k, c in wide], axis=1))


def empirical(home: Path) -> None:
    def by_horizon(cells: pd.Series) -> pd.DataFrame:
        return cells.unstack().loc[cells.index.unique("model")].rename(columns=horizon_label)

    results, index = Results(home, "paper"), ["model", "horizon_months"]
    scores, theirs = results.table("scores").set_index(index), pd.read_csv(PAPER / "scores.csv", index_col=index)
    labels = {"rmsfe": "RMSFE", "log_score": "Log score", "crps": "CRPS"}
    for name, label in labels.items():
        markdown(
            f"{label} relative to the random walk", by_horizon(beside(scores[f"rel_{name}"], theirs[name])).drop("rw")
        )
    tests = (
        results.table("tests").query("model == 'agl-ss'").assign(model=lambda rows: rows["reference"]).set_index(index)
    )
    theirs = pd.read_csv(PAPER / "tests.csv", index_col=index)
    for loss, (name, label) in zip(("squared_error", "log_score", "crps"), labels.items(), strict=True):
        markdown(
            f"DMW p-values, agl-ss against each model: {label}",
            by_horizon(beside(tests["p_value"][tests["loss"] == loss], theirs[name])),
        )
    groups = results.table("inclusion_by_group").query("model == 'agl-ss'")
    groups = groups.pivot(index=["frequency", "group"], columns="horizon_months", values="expected_series")
    markdown(
        "Inclusion probabilities of agl-ss, summed by group",
        groups.map(figure).rename(columns=horizon_label).rename_axis(["Frequency", "Group"]),
    )
    without = Results(home, "paper-without-ads").table("scores").set_index(index)["rel_rmsfe"]
    markdown("Relative RMSFE without ADS", by_horizon(without.map(figure)).drop("rw"))
    seconds = results.table("forecasts").groupby("model", sort=False)["seconds"].sum()
    markdown("Time per model", seconds.map("{:.0f}".format).to_frame("Seconds for 576 fits"))


if __name__ == "__main__":
    for name, print_tables in (("simulations", monte_carlo), ("us-gdp", empirical)):
        with (PAPER / f"{name}.md").open("w", encoding="utf-8") as file, redirect_stdout(file):
            print(HEADING)
            print_tables(Path(sys.argv[1]))
