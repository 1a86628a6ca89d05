"""Numbers as text, with as many decimals as the target's scale calls for."""

import math
from dataclasses import dataclass

_USUAL_DECIMALS = 2
_MOST_DECIMALS = 15


@dataclass(frozen=True)
class Figures:
    """Writes a number with fixed decimals: `Figures(2)(1234.5)` is "1,234.50". A missing one is blank."""

    decimals: int = _USUAL_DECIMALS

    def __call__(self, value: float | None, sign: str = "") -> str:
        if value is None or math.isnan(value):
            return ""
        # Adding zero turns a rounded -0.0 into 0.0.
        return f"{round(value, self.decimals) + 0.0:{sign},.{self.decimals}f}"

    def finer(self) -> "Figures":
        """For the parts of a change, which are much smaller than a forecast's spread."""
        return Figures(self.decimals + 1)


def figures_for(spread: float) -> Figures:
    """Figures that show `spread`, such as a forecast's standard deviation, to two or three significant digits."""
    if not 0 < spread < math.inf:
        return Figures()
    magnitude = math.floor(math.log10(spread))
    digits = 2 if magnitude < 0 else 3
    return Figures(min(max(digits - 1 - magnitude, 0), _MOST_DECIMALS))
