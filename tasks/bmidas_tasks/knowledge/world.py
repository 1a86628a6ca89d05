"""A study's knowledge as the planner asks for it: by series and day."""

from datetime import date

import pandas as pd

from bmidas_core.design.panel import Panel
from bmidas_tasks.knowledge import Knowledge


class StudyWorld:
    def __init__(self, knowledge: Knowledge) -> None:
        self.knowledge = knowledge
        self.kinds: dict[tuple[str, date], str] = {}

    def panel(self, series: str, as_of: date) -> Panel:
        panel, self.kinds[series, as_of] = self.knowledge.panel(as_of)
        return panel

    def outcomes(self, series: str, as_of: date) -> pd.Series:
        return self.knowledge.known_outcomes(as_of)

    def release_day(self, series: str, period: pd.Period) -> date:
        return period.end_time.date() + pd.Timedelta(days=self.lag_days(series))

    def lag_days(self, series: str) -> int:
        return self.knowledge.target_levels.treatment.lag_days
