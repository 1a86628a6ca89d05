"""The study file: target, sources, lags, models, horizons, windows and seed."""

from bmidas_core.design.calendar import period_range
from bmidas_schemas.study.components import Component
from bmidas_schemas.study.fields import ModelName, Period, PeriodRange, Transform
from bmidas_schemas.study.notifications import Notifications
from bmidas_schemas.study.runs import MAX_HORIZON_MONTHS, Backtest, Horizon, Nowcast, horizon_months
from bmidas_schemas.study.sample import Sample
from bmidas_schemas.study.series import LagDays, Lags, SeriesSettings, Target
from bmidas_schemas.study.sources import Benchmark, Downloads, Source
from bmidas_schemas.study.whole import Study

__all__ = [
    "MAX_HORIZON_MONTHS",
    "Backtest",
    "Benchmark",
    "Component",
    "Downloads",
    "Horizon",
    "LagDays",
    "Lags",
    "ModelName",
    "Notifications",
    "Nowcast",
    "Period",
    "PeriodRange",
    "Sample",
    "SeriesSettings",
    "Source",
    "Study",
    "Target",
    "Transform",
    "horizon_months",
    "period_range",
]
