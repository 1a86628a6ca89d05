"""The target, and how each series is treated."""

from datetime import date
from enum import StrEnum
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from bmidas_core.design.bases import LagSpec
from bmidas_core.errors import InputError
from bmidas_core.study.countries import Country
from bmidas_core.study.fields import Period, Transform
from bmidas_core.study.settings import Settings

# Negative for a value that comes out before its period ends.
LagDays = Annotated[int, Field(ge=-366, le=730)]
Parts = Annotated[tuple[str, ...], Field(min_length=2)]


class Operation(StrEnum):
    """How a derived series is made. The values are the keys of `[series.NAME]`."""

    DIFFERENCE = "difference_of"
    SUM = "sum_of"
    RATIO = "ratio_of"
    PRODUCT = "product_of"
    DEFLATE = "deflate"
    SPLICE = "splice_of"
    QUARTERLY = "quarterly_of"


class Recipe(NamedTuple):
    """`signs` has one entry a part; only sums and differences have a negative one."""

    operation: Operation
    parts: tuple[str, ...]
    signs: tuple[int, ...]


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
    """Overrides for one series. `released` gives the true date of releases that came late.

    With one of the keys of `Operation`, the series is derived from others. Before its transformation, totals
    that are `year_to_date` from the month `year_starts` are de-cumulated, a `seasonal` series is adjusted, and
    `year_on_year` takes the percent change on a year earlier. `aggregate` is how `quarterly_of` joins three months.
    `country` gives a seasonal series its holidays, if they are not the study's.
    """

    use: bool = True
    transform: Transform | None = None
    lag_days: LagDays | None = None
    released: dict[Period, date] = Field(default_factory=dict)
    description: str = ""
    group: str = ""
    lags: Lags | None = None
    difference_of: tuple[str, str] | None = None
    sum_of: Parts | None = None
    ratio_of: tuple[str, str] | None = None
    product_of: Parts | None = None
    deflate: tuple[str, str] | None = None
    splice_of: Parts | None = None
    known_ahead: bool = False
    year_to_date: bool = False
    year_starts: int = Field(1, ge=1, le=12)
    seasonal: bool = False
    country: Country | None = None
    year_on_year: bool = False
    quarterly_of: str | None = None
    aggregate: Literal["mean", "sum", "last"] = "mean"

    @model_validator(mode="after")
    def _one_recipe(self) -> Self:
        if len(given := [operation for operation in Operation if getattr(self, operation)]) > 1:
            raise InputError(f"give {given[0]} or {given[1]}, not both; a derived series may build on another")
        if self.aggregate != "mean" and not self.quarterly_of:
            raise InputError("aggregate is read only with quarterly_of; give that, or drop it")
        if self.country and not self.seasonal:
            raise InputError("country is read only with seasonal = true; give that, or drop it")
        return self

    def recipe(self) -> Recipe | None:
        """None for a series that a source holds."""
        for operation in Operation:
            if not (parts := getattr(self, operation)):
                continue
            if operation is Operation.QUARTERLY:
                return Recipe(operation, (parts,), (1,))
            if operation is Operation.DIFFERENCE:
                return Recipe(operation, parts, (1, -1))
            if operation is Operation.SUM:
                signs = tuple(-1 if part.startswith("-") else 1 for part in parts)
                return Recipe(operation, tuple(part.removeprefix("-") for part in parts), signs)
            return Recipe(operation, parts, (1,) * len(parts))
        return None
