"""Kinds of value that several tables of a study use."""

from typing import Annotated, Any

from pydantic import AfterValidator

from bmidas_core.design.calendar import parse_period, period_range
from bmidas_core.design.transforms import transform_code
from bmidas_core.models.registry import check_name


def checked_by(check: Any) -> AfterValidator:
    def keep(value: Any) -> Any:
        check(value)
        return value

    return AfterValidator(keep)


Period = Annotated[str, AfterValidator(lambda text: str(parse_period(text)))]
PeriodRange = Annotated[str, checked_by(period_range)]
Transform = Annotated[int | str, AfterValidator(transform_code)]
ModelName = Annotated[str, checked_by(check_name)]
