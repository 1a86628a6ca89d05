"""A study's knowledge as the planner asks for it: by series and day."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import pandas as pd

from bmidas_core.design.components import WEIGHTS, Ledger, Part
from bmidas_core.design.data_kinds import DATA_KINDS, worst_kind
from bmidas_core.design.panel import Panel
from bmidas_core.errors import FitError
from bmidas_core.history.accounts import StudyAccounts
from bmidas_core.history.knowledge import Knowledge


class StudyWorld:
    """`kinds` has the label of each panel that was asked for.

    Optional components that stopped before `today` count as absent.
    """

    def __init__(self, knowledge: Knowledge, today: date | None = None) -> None:
        self.knowledge, self.accounts = knowledge, StudyAccounts(knowledge)
        self.target, self.today = knowledge.study.target.series, today
        self.kinds: dict[tuple[str, date], str] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return StudyWorld, (self.knowledge, self.today)

    def panel(self, series: str, as_of: date) -> Panel:
        panel, kind = self.knowledge.panel(as_of) if series == self.target else self.accounts.panel(series, as_of)
        self.kinds[series, as_of] = kind
        return panel

    def data_kind(self, panels: Iterable[tuple[str, date]]) -> str:
        """The weakest of these panels' labels. One that could not be made claims nothing."""
        return worst_kind(self.kinds.get(panel, DATA_KINDS[-1]) for panel in panels)

    def outcomes(self, series: str, as_of: date) -> pd.Series:
        return self.knowledge.known_outcomes(as_of) if series == self.target else self.accounts.outcomes(series, as_of)

    def release_day(self, series: str, period: pd.Period) -> date:
        return self.knowledge.release_day(period, series)

    def lag_days(self, series: str) -> int:
        return self.knowledge.latest[series].treatment.lag_days or 1  # as in `release_day`

    def components(self, series: str) -> tuple[Part, ...]:
        if series != self.target or not self.accounts.parts:
            raise FitError(f"the study names no components of {series}; give some, or choose another model")
        if absent := self.accounts.absent:
            raise FitError(f"the components' files are missing ({', '.join(absent)})")
        if self.today and self.accounts.optional:
            ledger = self.accounts.ledger(self.today)
            if ledger.is_behind(self.outcomes(series, self.today).index):
                raise FitError(f"the components' data stops long before {self.today}")
        return tuple(self.accounts.parts.values())

    def ledger(self, series: str, as_of: date) -> Ledger:
        self.kinds[WEIGHTS, as_of] = self.accounts.weights_kind(as_of)
        return self.accounts.ledger(as_of)
