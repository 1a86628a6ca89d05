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
from bmidas_core.models.protocol import BuiltModel
from bmidas_core.models.registry import uses_outside_forecasts
from bmidas_core.study.spec import model_of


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

    def headline(self, series: str) -> str:
        """The first of the study's own models that can be made."""
        if series != self.target or self.knowledge.data.outside is None:
            raise FitError(f"the study has no outside forecasts of {series}; give it [[benchmarks]]")
        for name in self.knowledge.study.models:
            if not uses_outside_forecasts(name) and self._can_make(series, name):
                return name
        raise FitError('it needs a headline to build on; name one among the study\'s models, such as "pool"')

    def outside_forecasts(self, period: pd.Period, as_of: date) -> dict[str, float]:
        """Each forecaster's last figure up to the day, unless it is too old."""
        rows, day = self.knowledge.data.outside, pd.Timestamp(as_of)
        assert rows is not None
        oldest = day - pd.Timedelta(days=self.knowledge.study.backtest.max_outside_age_days)
        rows = rows[rows["target"].between(period.start_time, period.end_time) & rows["made_on"].between(oldest, day)]
        rows = rows.sort_values(["made_on", "benchmark", "target"])
        return dict(zip(rows["benchmark"], rows["value"].tolist(), strict=True))

    def _can_make(self, series: str, name: str, above: tuple[tuple[str, str], ...] = ()) -> bool:
        model = model_of(self.knowledge.study, None, series, name, None)
        # A circle is for the planner to name.
        if not isinstance(model, BuiltModel) or (series, name) in above:
            return True
        try:
            return all(self._can_make(*used, (*above, (series, name))) for used in model.uses(series, self))
        except FitError:
            return False
