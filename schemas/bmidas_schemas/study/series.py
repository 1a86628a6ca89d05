"""The target, and how each series is treated."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bmidas_core.design.bases import LagSpec
from bmidas_schemas.settings import Settings
from bmidas_schemas.study.fields import Period, Transform

LagDays = Annotated[int, Field(ge=0, le=730)]


class Lags(Settings):
    basis: Literal["almon", "legendre", "tent", "unrestricted"] = "almon"
    degree: int = 3
    restrictions: int = 2
    months: int = 12
    orthonormal: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.spec()
        return self

    def spec(self) -> LagSpec:
        return LagSpec(**self.model_dump())


class Target(Settings):
    """The series to forecast. It becomes `scale` times its transformation; 400 x log-diff by default."""

    series: str
    transform: Transform = 5
    scale: float | None = Field(None, gt=0)
    units: str = ""
    outcome: Literal["first", "latest"] = "latest"


class SeriesSettings(Settings):
    """Overrides for one series. `released` gives the true date of releases that came late."""

    use: bool = True
    transform: Transform | None = None
    lag_days: LagDays | None = None
    released: dict[Period, date] = Field(default_factory=dict)
    description: str = ""
    group: str = ""
    lags: Lags | None = None
    difference_of: tuple[str, str] | None = None
