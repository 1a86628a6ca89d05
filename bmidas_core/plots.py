"""Charts from data frames. Each returns a figure that belongs to no window; users' names stay plain text."""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bmidas_core.design.horizons import is_weekly
from bmidas_core.precision import Figures, figures_for

INK, BLUE, ORANGE, GREY = "#1c2733", "#1f5fa8", "#c4571a", "#8a94a0"
_HISTORY_SHOWN = 12
# Paul Tol's muted colours, which stay apart for colour-blind readers.
_PALETTE = ("#332288", "#88ccee", "#44aa99", "#117733", "#ddcc77", "#cc6677", "#882255", "#aa4499", "#999933")
_GREYS = ("#c3c9d1", GREY)
# A horizon that many periods lack has another sample, and its error would jump for that reason alone.
_LEAST_SHARE_OF_PERIODS = 0.75


def styled(axes: Axes) -> Axes:
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(GREY)
    axes.tick_params(length=0, labelsize=10, colors=INK)
    axes.grid(axis="y", color="#e3e7ec")
    axes.set_axisbelow(True)
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-7, 10))
    return axes


def _new(height: float = 3.0) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(5.2, height), layout="constrained")
    return figure, styled(figure.subplots())


def label_ticks(axes: Axes, labels: Sequence[str], anchor: int = 0) -> None:
    step = -(-len(labels) // 5)
    ticks = range(anchor % step, len(labels), step)
    axes.set_xticks(ticks, [labels[at] for at in ticks])


def _label_days(axes: Axes, days: pd.Series) -> tuple[np.ndarray, list[int]]:
    """The days' places on the axis, and which of them had room for a label. The last always has."""
    x = (days - days.iloc[0]).dt.days.to_numpy()
    shown = [len(x) - 1]
    for at in range(len(x) - 2, -1, -1):
        if x[shown[-1]] - x[at] > x[-1] / 7:
            shown.append(at)
    axes.set_xticks(x[shown], [f"{day.day} {day:%b}" for day in days.iloc[shown]])
    return x, shown


def _label_figures(spread: float) -> Figures:
    """A digit fewer than in tables, since labels are close together."""
    return Figures(max(figures_for(spread).decimals - 1, 0))


def add_legend(figure: Figure, columns: int = 4, size: float = 10) -> None:
    legend = figure.legend(
        loc="outside lower center", ncols=columns, frameon=False, fontsize=size, handlelength=1.3, columnspacing=1.1
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def draw_bands(axes: Axes, x: np.ndarray, rows: pd.DataFrame) -> None:
    for low, high, alpha, label in (("q16", "q84", 0.25, "68%"), ("q05", "q95", 0.13, "90%")):
        axes.fill_between(x, rows[low], rows[high], color=BLUE, alpha=alpha, linewidth=0, label=label)


def fan_chart(history: pd.Series, forecasts: pd.DataFrame) -> Figure:
    """Both are indexed by period labels; `forecasts` has the mean and quantiles."""
    figure, axes = _new()
    history = history[-_HISTORY_SHOWN:]
    # The last periods may have no value, after one that was never published.
    last = np.flatnonzero(history.notna())[-1:]
    start = pd.DataFrame(dict.fromkeys(["mean", "q05", "q16", "q84", "q95"], history.to_numpy()[last]))
    fan, x = pd.concat([start, forecasts[start.columns]]), np.append(last, np.arange(len(forecasts)) + len(history))
    axes.plot(history.to_numpy(), "o-", color=INK, markersize=3.5, label="Published", zorder=3)
    axes.plot(x, fan["mean"], "o--", color=BLUE, markersize=4, label="Forecast")
    draw_bands(axes, x, fan)
    if axes.get_ylim()[0] < 0 < axes.get_ylim()[1]:
        axes.axhline(0, color=GREY, linewidth=0.8)
    label_ticks(axes, [*history.index, *forecasts.index], len(history))
    add_legend(figure)
    return figure


def path_chart(path: pd.DataFrame) -> Figure:
    """One target's forecast by as-of date."""
    figure, axes = _new()
    x, shown = _label_days(axes, path["as_of"])
    axes.plot(x, path["mean"], "o-", color=BLUE, label="Forecast")
    draw_bands(axes, x, path)
    number = _label_figures((path["q84"] - path["q16"]).min() / 2)
    for at in shown:
        value = path["mean"].iloc[at]
        axes.annotate(number(value), (x[at], value), (0, 7), textcoords="offset points", ha="center", color=INK)
    add_legend(figure)
    return figure


def stacked_path_chart(components: pd.DataFrame) -> Figure:
    """One model's rows of `components` for one target: each day's contributions, stacked from zero, and their sum."""
    figure, axes = _new(3.9)
    parts = components.drop_duplicates("component", keep="last").set_index("component")["series"]
    table = components.pivot(index="as_of", columns="component", values="contribution")[parts.index].fillna(0.0)
    x, shown = _label_days(axes, table.index.to_series())
    width = 0.75 * np.clip(np.diff(x).min(initial=7), 3, 7)
    colours, greys = cycle(_PALETTE), cycle(_GREYS)
    above, below = np.zeros(len(x)), np.zeros(len(x))
    for name, values in table.items():
        # Rows such as the residual have no series of their own.
        colour = next(greys if pd.isna(parts[name]) else colours)
        label = textwrap.shorten(str(name), 26, placeholder="…")
        axes.bar(x, values, width, np.where(values < 0, below, above), color=colour, label=label)
        above, below = above + values.clip(lower=0).to_numpy(), below + values.clip(upper=0).to_numpy()
    totals = table.sum(axis=1).to_numpy()
    axes.plot(x, totals, "o-", color=INK, markerfacecolor="white", markersize=5, label="Forecast")
    axes.axhline(0, color=INK, linewidth=0.8)
    number = _label_figures((above - below).max())
    for at in shown:
        axes.annotate(
            number(totals[at]), (x[at], above[at]), (0, 4), textcoords="offset points", ha="center", color=INK
        )
    axes.use_sticky_edges = False
    axes.margins(y=0.1)
    add_legend(figure, columns=3, size=8.5)
    return figure


def error_by_days_to_release(
    scores: pd.DataFrame, comparisons: pd.DataFrame, period: str = "all", model: str | None = None
) -> Figure:
    """A model's RMSFE at weekly horizons and the eve, beside each outside forecaster's.

    Takes the tables `period_scores` and `comparisons`; the model is by default the headline. Where a forecaster
    covers fewer targets, a dotted line in its colour gives the model's error on those targets.
    """
    model = model or scores["model"].iloc[0]

    def countdown(rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows[(rows["period"] == period) & (rows["model"] == model)]
        rows = rows[[label == "eve" or is_weekly(label) for label in rows["horizon"]]] if len(rows) else rows
        return rows[rows["n"] >= _LEAST_SHARE_OF_PERIODS * rows["n"].max()].set_index("horizon")

    figure, axes = _new(3.4)
    ours = countdown(scores).sort_values("days_to_release")
    days = ours["days_to_release"].to_numpy(float)
    axes.plot(days, ours["rmsfe"], "o-", color=BLUE, markersize=3.5, linewidth=2, label=model, zorder=3)
    for (name, rows), colour in zip(comparisons.groupby("benchmark"), cycle((ORANGE, *_PALETTE[3::3], INK))):
        # Gaps stay gaps: a survey is compared only while it is fresh.
        theirs = countdown(rows).reindex(ours.index)
        if theirs["n"].notna().any():
            axes.plot(days, theirs["benchmark_rmsfe"], "o-", color=colour, markersize=3, label=name)
        if theirs["n"].max() < ours["n"].max():
            axes.plot(days, theirs["rmsfe"], ":", color=colour, label=f"{model}, on {name}'s periods")
    axes.invert_xaxis()
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    axes.set_xlabel("Days to the release", color=INK)
    axes.set_ylabel("Root mean squared error", color=INK)
    add_legend(figure, columns=2, size=9)
    return figure


def backtest_chart(forecasts: pd.DataFrame) -> Figure:
    """A few extreme outcomes run off the scale, so that they do not flatten the rest."""
    figure, axes = _new()
    x = np.arange(len(forecasts))
    axes.plot(x, forecasts["actual"], "o", color=INK, markersize=3, label="Outcome", zorder=3)
    axes.plot(x, forecasts["mean"], color=BLUE, label="Forecast")
    draw_bands(axes, x, forecasts)
    low, high = forecasts["q05"].quantile(0.15), forecasts["q95"].quantile(0.85)
    bottom, top = low - 1.5 * (high - low), high + 1.5 * (high - low)
    if off := [at for at, value in enumerate(forecasts["actual"]) if value < bottom or value > top]:
        axes.set_ylim(max(bottom, axes.get_ylim()[0]), min(top, axes.get_ylim()[1]))
        number = _label_figures(high - low)
        named = ", ".join(f"{row.target} {number(row.actual)}" for row in forecasts.iloc[off[:3]].itertuples())
        axes.set_title(f"Off the scale: {named}", fontsize=9, color=INK, loc="right")
    label_ticks(axes, forecasts["target"].tolist())
    add_legend(figure)
    return figure


def pit_chart(pit: pd.Series) -> Figure:
    figure, axes = _new(2.4)
    bins = 10 if len(pit) >= 100 else 5
    axes.hist(pit, bins, range=(0, 1), color=BLUE, alpha=0.7, rwidth=0.94, label="Outcomes")
    axes.axhline(len(pit) / bins, color=ORANGE, linestyle="--", label="If calibrated")
    axes.set_xlabel("Forecast probability of an outcome this low", color=INK)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    add_legend(figure)
    return figure


def lag_curves(curves: Mapping[str, pd.DataFrame]) -> Figure:
    rows = max(1, -(-len(curves) // 2))
    figure = Figure(figsize=(5.2, 1.55 * rows + 0.2), layout="constrained")
    for at, (name, curve) in enumerate(curves.items(), 1):
        axes = styled(figure.add_subplot(rows, 2, at))
        axes.fill_between(curve.index, curve["low"], curve["high"], color=BLUE, alpha=0.15, linewidth=0)
        axes.plot(curve["mean"], color=BLUE)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_title(textwrap.fill(name, 30, max_lines=2), fontsize=9.5, loc="left", color=INK, parse_math=False)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.yaxis.set_major_locator(MaxNLocator(3))
        axes.tick_params(labelsize=9)
    figure.supxlabel("Observations before the latest", fontsize=10, color=INK)
    return figure


def bars(values: pd.Series, most: int = 12) -> Figure:
    ranked = values.sort_values(key=abs, ascending=False)
    shown = pd.concat([ranked[:most], pd.Series({"All others": ranked[most:].sum()})]) if len(ranked) > most else ranked
    figure, axes = _new(0.3 * len(shown) + 0.6)
    axes.barh(range(len(shown)), shown, color=np.where(shown < 0, ORANGE, BLUE))
    axes.set_yticks(range(len(shown)), shown.index, parse_math=False)
    axes.invert_yaxis()
    axes.grid(False)
    return figure
