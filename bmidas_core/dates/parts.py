"""What one cell says about a date, before the rest of its column is seen."""

from enum import Enum, auto
from typing import NamedTuple

# Spans that are no frequency. Their rows are set aside, with a remark.
HALF_YEARLY = "half-yearly"
YEAR_TO_DATE = "year-to-date"
SEVERAL_MONTHS = "several-month"
FISCAL_YEARS = "fiscal-year"
UNKNOWN_WEEK = "unknown-week"


class Doubt(Enum):
    """Spellings whose meaning only the whole column shows."""

    NONE = auto()
    NUMBER = auto()  # 2021-3: March, or the third quarter
    DECIMAL = auto()  # 2021.1: January, October without its zero, or the first quarter
    ROMAN = auto()  # 2021 III
    SERIAL = auto()  # 20213: a day in Excel, or the third quarter


class Fiscal(Enum):
    NO = auto()
    STARTS_IN_YEAR = auto()  # 2017-18
    NAMED_FOR_YEAR = auto()  # FY2018 ends in 2018 in India and the US, and starts in it in Japan


class Parts(NamedTuple):
    """`span` is the frequency that the spelling implies. With `either_order`, month and day may be swapped.

    `month` is a longer period's last, and `first_month` is set for a range such as Jan-Feb.
    `name` is the month's name, where it is spelt out.
    """

    year: int
    month: int
    day: int
    span: str = ""
    either_order: bool = False
    first_month: int = 0
    name: str = ""
    doubt: Doubt = Doubt.NONE
    fiscal: Fiscal = Fiscal.NO
