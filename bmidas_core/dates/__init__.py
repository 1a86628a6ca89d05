"""Dates as people write them: `date_parts` reads one cell, `parse_dates` and `read_periods` a whole column."""

from bmidas_core.dates.column import DateRules, Periods, parse_dates, read_periods
from bmidas_core.dates.parts import Parts
from bmidas_core.dates.spelling import date_parts
