"""What a study's backtest and nowcast forecast."""

from fractions import Fraction
from typing import Annotated

from pydantic import BeforeValidator, Field

from bmidas_core.errors import InputError
from bmidas_schemas.settings import Settings
from bmidas_schemas.study.fields import Period, PeriodRange, checked_by

MAX_HORIZON_MONTHS = 24


def horizon_months(horizon: str | float) -> int:
    """A horizon in quarters (0, 1/3, 4) or, ending in m, in months (2m)."""
    text = str(horizon).strip()
    try:
        months = Fraction(text[:-1]) if text.endswith("m") else Fraction(text[:12].replace("e", "?")) * 3
    except (ValueError, ZeroDivisionError):
        months = Fraction(-1)
    if abs(months - round(months)) > 0.02 or not 0 <= months <= MAX_HORIZON_MONTHS:
        raise InputError(
            f"{text!r} is not a horizon: give quarters in thirds from 0 to {MAX_HORIZON_MONTHS // 3} "
            "(0, 1/3, 2/3, 1, ...) or months (2m)"
        )
    return round(months)


Horizon = Annotated[str, BeforeValidator(str), checked_by(horizon_months)]


class Backtest(Settings):
    """Targets from `start` to `end`; without a start, the `last` few that have outcomes."""

    start: Period | None = None
    end: Period | None = None
    last: int = Field(20, ge=1)
    horizons: tuple[Horizon, ...] = Field(("0", "1/3", "2/3"), min_length=1)
    periods: tuple[PeriodRange, ...] = ()


class Nowcast(Settings):
    """Periods to forecast after the current one, and whether to trace the first target's path and news."""

    ahead: int = Field(4, ge=0, le=24)
    path: bool = True
