"""The periods that models learn from."""

from typing import Self

from pydantic import Field, model_validator

from bmidas_core.design.calendar import period_range
from bmidas_core.design.sample import MAX_AR_LAGS, MIN_ROWS, WILD_SDS, SampleSpec
from bmidas_core.study.fields import Period, PeriodRange
from bmidas_core.study.settings import Settings


class Sample(Settings):
    start: Period | None = None
    window: int | None = Field(None, ge=MIN_ROWS)
    exclude: tuple[PeriodRange, ...] = ("2020Q1:2021Q2",)
    ar_lags: int = Field(1, ge=1, le=MAX_AR_LAGS)
    wild_sds: float = WILD_SDS

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.spec()
        return self

    def spec(self, window: int | None = None) -> SampleSpec:
        """A `window` given here overrides the study's."""
        excluded = [period_range(text) for text in self.exclude]
        return SampleSpec(self.start, window or self.window, excluded, self.ar_lags, self.wild_sds)

    @staticmethod
    def of(spec: SampleSpec) -> "Sample":
        """With days in place of periods. The spec has checked them."""
        start, exclude = spec.start and str(spec.start), tuple(f"{first}:{last}" for first, last in spec.exclude)
        return Sample().model_copy(update=vars(spec) | {"start": start, "exclude": exclude})
