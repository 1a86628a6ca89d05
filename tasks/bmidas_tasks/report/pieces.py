"""Charts and shaded tables as the page's template takes them."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def image(figure: "Figure") -> str:
    """An SVG data address. Its text stays text, so the browser's fonts cover any alphabet."""
    import matplotlib

    stream = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "bmidas"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()


def bars(values: pd.Series, number: Callable[..., str], most: int = 8) -> list[dict[str, Any]]:
    """The largest values and the sum of the others, each with its bar's place in percent."""
    ranked = values.sort_values(key=abs, ascending=False)
    shown = list(ranked[:most].items()) + [("All others", ranked[most:].sum())] * (len(ranked) > most)
    low, high = min(0, *(value for _, value in shown)), max(0, *(value for _, value in shown))
    unit = 100 / ((high - low) or 1)
    return [
        {
            "name": name,
            "text": number(value, "+"),
            "left": (min(value, 0) - low) * unit,
            "width": abs(value) * unit,
            "down": value < 0,
        }
        for name, value in shown
    ]


def shaded(table: pd.DataFrame, most: int = 12) -> dict[str, Any]:
    """The rows with the largest sums, each cell with a depth of colour from 0 to 1."""
    table = table.fillna(0.0)
    table = table.loc[table.sum(axis=1).sort_values(ascending=False).index[:most]]
    top = max(1.0, table.max().max())
    rows = [(name, [(value, value / top) for value in row]) for name, row in table.iterrows()]
    return {"columns": list(table.columns), "rows": rows}
