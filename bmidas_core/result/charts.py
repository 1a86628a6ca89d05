"""The charts that only a notebook has."""

import io
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bmidas_core.plots import BLUE, GREY, INK, ORANGE, add_legend, draw_bands, label_ticks, styled

_RIVAL_COLOURS = (BLUE, ORANGE, "#3b8a5a", "#7a4fa3", "#a88a1c", INK)


def for_notebook(figure: Figure, title: str = "") -> Figure:
    """A figure that belongs to no window shows in a notebook only if it can give its own image."""
    if title:
        figure.suptitle(title, x=0.01, ha="left", fontsize=11, color=INK, parse_math=False)
    figure._repr_png_ = partial(_png, figure)  # type: ignore[attr-defined]
    return figure


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=120)
    return image.getvalue()


def _stacked() -> tuple[Figure, Axes, Axes]:
    figure = Figure(figsize=(6.4, 4.6), layout="constrained")
    above, below = map(styled, figure.subplots(2, sharex=True, height_ratios=(2, 1)))
    below.axhline(0, color=GREY, linewidth=0.8)
    return figure, above, below


def _caption(axes: Axes, text: str) -> None:
    axes.set_title(text, fontsize=9.5, loc="left", color=INK, parse_math=False)


def fit_chart(fitted: pd.Series, residuals: pd.Series, title: str) -> Figure:
    """Both are indexed by consecutive periods."""
    figure, above, below = _stacked()
    above.plot((fitted + residuals).to_numpy(), color=INK, linewidth=1, label="Published")
    above.plot(fitted.to_numpy(), color=BLUE, label="Fitted")
    below.bar(np.arange(len(residuals)), residuals, color=GREY)
    _caption(below, "Residuals")
    label_ticks(below, fitted.index.astype(str).tolist())
    add_legend(figure)
    return for_notebook(figure, title)


def record_chart(rows: pd.DataFrame, model: str, reference: str, target: str) -> Figure:
    """`rows` are a backtest's forecasts at one horizon."""
    figure, above, below = _stacked()
    own = rows[rows["model"] == model].set_index("target")
    own = own.reindex(pd.period_range(own.index[0], own.index[-1]))
    x = np.arange(len(own))
    above.plot(x, own["actual"], "o", color=INK, markersize=3, label="Outcome", zorder=3)
    above.plot(x, own["mean"], color=BLUE, label="Forecast")
    draw_bands(above, x, own)
    add_legend(figure)

    squares = rows.pivot(index="target", columns="model", values="error").reindex(own.index) ** 2
    others = [name for name in rows["model"].unique() if name != reference]
    if reference in squares and others:
        colours = [_RIVAL_COLOURS[at % len(_RIVAL_COLOURS)] for at in range(len(others))]
        gains = [(squares[reference] - squares[name]).cumsum() for name in others]
        lines = [below.plot(x, gain, color=colour)[0] for gain, colour in zip(gains, colours, strict=True)]
        for text in below.legend(lines, others, frameon=False, fontsize=9, ncols=3).get_texts():
            text.set_parse_math(False)
        _caption(below, f"Squared error saved against {reference}, running total")
    else:
        below.bar(x, own["error"], color=GREY)
        _caption(below, "Errors")
    label_ticks(below, own.index.astype(str).tolist())
    return for_notebook(figure, f"{target}: {model} at horizon {rows['horizon'].iloc[0]}")
