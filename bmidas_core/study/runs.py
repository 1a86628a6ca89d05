"""What a study's backtest and nowcast forecast."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from bmidas_core.design.horizons import HorizonKind, parse_horizon
from bmidas_core.design.quantity_names import quantity_named
from bmidas_core.errors import InputError
from bmidas_core.evaluation.outside import MAX_OUTSIDE_AGE_DAYS
from bmidas_core.study.fields import Period, PeriodRange, checked_by
from bmidas_core.study.settings import Settings


def horizon_months(horizon: str | float) -> int:
    """A horizon in quarters (0, 1/3, 4) or, ending in m, in months (2m)."""
    parsed = parse_horizon(horizon)
    if parsed.kind is not HorizonKind.MONTHS:
        raise InputError(f"the horizon {horizon} is not a number of months")
    return parsed.count


HorizonLabel = Annotated[str, BeforeValidator(str), checked_by(parse_horizon)]


class BacktestSettings(Settings):
    """Targets from `start` to `end`; without a start, the `last` few that have outcomes.

    An outside forecast that is older than `max_outside_age_days` on our as-of date is not compared with ours.
    """

    start: Period | None = None
    end: Period | None = None
    last: int = Field(20, ge=1)
    horizons: tuple[HorizonLabel, ...] = Field(("0", "1/3", "2/3"), min_length=1)
    periods: tuple[PeriodRange, ...] = ()
    max_outside_age_days: int = Field(MAX_OUTSIDE_AGE_DAYS, ge=0, le=3650)


def _quantities(given: Any) -> tuple[str, ...]:
    names = given if isinstance(given, list | tuple) else [given]
    return tuple(dict.fromkeys(quantity_named(name, "") for name in names))


class Nowcast(Settings):
    """Periods to forecast after the current one, and whether to trace the first target's path and news.

    `report` names one or more of the quantities of `forecasts_of`. The first leads the headline.
    """

    ahead: int = Field(4, ge=0, le=24)
    path: bool = True
    report: Annotated[tuple[str, ...], BeforeValidator(_quantities)] = ()
