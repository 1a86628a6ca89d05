"""Charts from data frames. Each returns a figure that belongs to no window; users' names stay plain text."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

INK, BLUE, ORANGE, GREY = "#1c2733", "#1f5fa8", "#c4571a", "#8a94a0"
_HISTORY_SHOWN = 12


def _style(axes: Axes) -> Axes:
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(GREY)
    axes.tick_params(length=0, labelsize=10, colors=INK)
    axes.grid(axis="y", color="#e3e7ec")
    axes.set_axisbelow(True)
    return axes


def _new(height: float = 3.0) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(5.2, height), layout="constrained")
    return figure, _style(figure.subplots())


def _label_ticks(axes: Axes, labels: Sequence[str], anchor: int = 0) -> None:
    step = -(-len(labels) // 5)
    ticks = range(anchor % step, len(labels), step)
    axes.set_xticks(ticks, [labels[at] for at in ticks])


def _legend(figure: Figure) -> None:
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=10, handlelength=1.3, columnspacing=1.1)


def _bands(axes: Axes, x: np.ndarray, rows: pd.DataFrame) -> None:
    for low, high, alpha, label in (("q16", "q84", 0.25, "68%"), ("q05", "q95", 0.13, "90%")):
        axes.fill_between(x, rows[low], rows[high], color=BLUE, alpha=alpha, linewidth=0, label=label)


def fan_chart(history: pd.Series, forecasts: pd.DataFrame) -> Figure:
    """Both are indexed by period labels; `forecasts` has the mean and quantiles."""
    figure, axes = _new()
    history = history[-_HISTORY_SHOWN:]
    start = pd.DataFrame(history.iloc[-1], [0], ["mean", "q05", "q16", "q84", "q95"])
    fan, x = pd.concat([start, forecasts[start.columns]]), np.arange(len(forecasts) + 1) + len(history) - 1
    axes.plot(history.to_numpy(), "o-", color=INK, markersize=3.5, label="Published", zorder=3)
    axes.plot(x, fan["mean"], "o--", color=BLUE, markersize=4, label="Forecast")
    _bands(axes, x, fan)
    if axes.get_ylim()[0] < 0 < axes.get_ylim()[1]:
        axes.axhline(0, color=GREY, linewidth=0.8)
    _label_ticks(axes, [*history.index, *forecasts.index], len(history))
    _legend(figure)
    return figure


def path_chart(path: pd.DataFrame) -> Figure:
    """One target's forecast by as-of date."""
    figure, axes = _new()
    x = (path["as_of"] - path["as_of"].iloc[0]).dt.days.to_numpy()
    axes.plot(x, path["mean"], "o-", color=BLUE, label="Forecast")
    _bands(axes, x, path)
    shown = [len(x) - 1]
    for at in range(len(x) - 2, -1, -1):
        shown += [at] * bool(x[shown[-1]] - x[at] > x[-1] / 7)
    axes.set_xticks(x[shown], [f"{day.day} {day:%b}" for day in path["as_of"].iloc[shown]])
    for at in shown:
        value = path["mean"].iloc[at]
        axes.annotate(
            f"{value:.3g}" if abs(value) < 0.1 else f"{value:.1f}",
            (x[at], value),
            (0, 7),
            textcoords="offset points",
            ha="center",
            color=INK,
        )
    _legend(figure)
    return figure


def backtest_chart(forecasts: pd.DataFrame) -> Figure:
    """A few extreme outcomes run off the scale, so that they do not flatten the rest."""
    figure, axes = _new()
    x = np.arange(len(forecasts))
    axes.plot(x, forecasts["actual"], "o", color=INK, markersize=3, label="Outcome", zorder=3)
    axes.plot(x, forecasts["mean"], color=BLUE, label="Forecast")
    _bands(axes, x, forecasts)
    low, high = forecasts["q05"].quantile(0.15), forecasts["q95"].quantile(0.85)
    bottom, top = low - 1.5 * (high - low), high + 1.5 * (high - low)
    if off := [at for at, value in enumerate(forecasts["actual"]) if value < bottom or value > top]:
        axes.set_ylim(max(bottom, axes.get_ylim()[0]), min(top, axes.get_ylim()[1]))
        named = ", ".join(f"{row.target} {row.actual:.3g}" for row in forecasts.iloc[off[:3]].itertuples())
        axes.set_title(f"Off the scale: {named}", fontsize=9, color=INK, loc="right")
    _label_ticks(axes, forecasts["target"].tolist())
    _legend(figure)
    return figure


def pit_chart(pit: pd.Series) -> Figure:
    figure, axes = _new(2.4)
    bins = 10 if len(pit) >= 100 else 5
    axes.hist(pit, bins, range=(0, 1), color=BLUE, alpha=0.7, rwidth=0.94, label="Outcomes")
    axes.axhline(len(pit) / bins, color=ORANGE, linestyle="--", label="If calibrated")
    axes.set_xlabel("Forecast probability of an outcome this low", color=INK)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    _legend(figure)
    return figure


def lag_curves(curves: Mapping[str, pd.DataFrame]) -> Figure:
    rows = max(1, -(-len(curves) // 2))
    figure = Figure(figsize=(5.2, 1.55 * rows + 0.2), layout="constrained")
    for at, (name, curve) in enumerate(curves.items(), 1):
        axes = _style(figure.add_subplot(rows, 2, at))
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
