"""What a study's backtest and nowcast forecast."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from bmidas_core.design.horizons import MAX_HORIZON_MONTHS, Kind, parse_horizon
from bmidas_core.errors import InputError
from bmidas_schemas.settings import Settings
from bmidas_schemas.study.fields import Period, PeriodRange, checked_by

__all__ = ["MAX_HORIZON_MONTHS", "MAX_OUTSIDE_AGE_DAYS", "Backtest", "Horizon", "Nowcast", "horizon_months"]

# A quarterly survey is then compared for two months, while it has seen nearly the data that we have.
MAX_OUTSIDE_AGE_DAYS = 60


def horizon_months(horizon: str | float) -> int:
    """A horizon in quarters (0, 1/3, 4) or, ending in m, in months (2m)."""
    parsed = parse_horizon(horizon)
    if parsed.kind is not Kind.MONTHS:
        raise InputError(f"the horizon {horizon} is not a number of months")
    return parsed.count


Horizon = Annotated[str, BeforeValidator(str), checked_by(parse_horizon)]


class Backtest(Settings):
    """Targets from `start` to `end`; without a start, the `last` few that have outcomes.

    An outside forecast that is older than `max_outside_age_days` on our as-of date is not compared with ours.
    """

    start: Period | None = None
    end: Period | None = None
    last: int = Field(20, ge=1)
    horizons: tuple[Horizon, ...] = Field(("0", "1/3", "2/3"), min_length=1)
    periods: tuple[PeriodRange, ...] = ()
    max_outside_age_days: int = Field(MAX_OUTSIDE_AGE_DAYS, ge=0, le=3650)


class Nowcast(Settings):
    """Periods to forecast after the current one, and whether to trace the first target's path and news."""

    ahead: int = Field(4, ge=0, le=24)
    path: bool = True
