"""The periods that models learn from."""

from pydantic import Field

from bmidas_schemas.settings import Settings
from bmidas_schemas.study.fields import Period, PeriodRange


class Sample(Settings):
    start: Period | None = None
    window: int | None = Field(None, ge=12)
    exclude: tuple[PeriodRange, ...] = ("2020Q1:2021Q2",)
