"""Results as text, and as HTML for a notebook."""

from collections.abc import Callable
from html import escape
from typing import Any, TypeAlias

import pandas as pd

from bmidas_core.design.panel import Series
from bmidas_core.design.transforms import CODES, NAMES

# A line of text, or a table whose cells are text.
Block: TypeAlias = str | pd.DataFrame
Formats: TypeAlias = dict[str, Callable[[Any], str]]

SHARE = "{:.2f}".format


class Text(str):
    """A summary, which a notebook or prompt shows as it would be printed."""

    def __repr__(self) -> str:
        return str(self)


class Shown:
    """Shows itself as its blocks."""

    def _blocks(self) -> list[Block]:
        raise NotImplementedError

    def summary(self) -> str:
        """The main figures, as a notebook shows them.

        Returns
        -------
        str

        Examples
        --------
        >>> from bmidas_core import BMIDAS, example_data
        >>> gdp, predictors = example_data()
        >>> BMIDAS("ar1").fit(gdp, target_transform="log-diff").summary().splitlines()[0]
        'ar1 for gdp (400 x log-diff) as of 2025-09-30: 121 training periods, 0 predictors'
        """
        return Text(_text(self._blocks()))

    def __repr__(self) -> str:
        return _text(self._blocks())

    def _repr_html_(self) -> str:
        parts = [f"<p>{escape(one)}</p>" if isinstance(one, str) else one.to_html(border=0) for one in self._blocks()]
        # The classes keep a dollar sign in a series' name from starting a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _text(blocks: list[Block]) -> str:
    return "\n\n".join(block if isinstance(block, str) else block.to_string() for block in blocks)


def written(column: pd.Series, write: Callable[[Any], str]) -> pd.Series:
    return column.map(lambda value: "" if pd.isna(value) else write(value))


def target_title(target: Series) -> str:
    if target.scale != 1:
        return f"{target.name} ({target.scale:g} x {NAMES[target.code]})"
    return target.name if target.code == CODES["level"] else f"{target.name} ({NAMES[target.code]})"
