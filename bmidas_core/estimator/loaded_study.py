"""A study with its data in memory."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from bmidas_core.design.calendar import parse_period
from bmidas_core.design.regression import Note
from bmidas_core.errors import BmidasWarning, InputError
from bmidas_core.estimator.backtest import Backtest
from bmidas_core.estimator.running import Entrant, run_backtest, run_nowcast
from bmidas_core.evaluation.periods import Rules
from bmidas_core.history.data import StudyData
from bmidas_core.history.schedule import Schedule
from bmidas_core.history.world import StudyWorld
from bmidas_core.inputs import settings
from bmidas_core.inputs.dataset import Dataset
from bmidas_core.inputs.times import last_day_named
from bmidas_core.planning.choice import usable_models
from bmidas_core.result import BMIDASResult
from bmidas_core.result.run import Estimation, warn_of
from bmidas_core.study.settings import validated_settings
from bmidas_core.study.spec import StudySpec, extended


@dataclass(frozen=True, eq=False, repr=False)
class LoadedStudy:
    """What `bmidas_flows.open_study` returns. It gives the numbers of `bmidas run`, and stores nothing.

    `outside` has the benchmarks' forecasts, and `remarks` what was noticed in the files.
    """

    spec: StudySpec
    data: StudyData
    outside: pd.DataFrame | None = None
    remarks: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<study of {self.spec.target.series} by {', '.join(self.spec.models)}: {len(self.data.sources)} sources>"
        )

    def changed(self, **keys: Any) -> "LoadedStudy":
        """The same data under other study keys, merged as `extends` merges them: ``changed(sample={"window": 60})``."""
        # Whether vintages are kept is decided as the files are read.
        if "timing" in keys:
            raise InputError("timing: it changes how files are read; set it in a study file that extends this one")
        own = self.spec.model_dump(mode="json", include=set(StudySpec.model_fields), exclude_unset=True)
        return replace(self, spec=validated_settings(StudySpec, extended(own, keys)))

    def nowcast(self, model: str | None = None, *, as_of: Any = None, sweeps: int | None = None) -> BMIDASResult:
        """One model's forecasts of the unpublished periods; by default the headline's, as of the data's own date."""
        if not isinstance(model, str | None):
            raise InputError(f'model must be one name, such as "blend", not {model!r:.60}')
        run, schedule, (model, *_) = self._start(model and [model], as_of, sweeps)
        return run_nowcast(run, model, schedule.as_of, schedule.nowcast())

    def backtest(
        self,
        models: Any = None,
        *,
        start: Any = None,
        end: Any = None,
        horizons: Any = None,
        as_of: Any = None,
        sweeps: int | None = None,
        progress: bool | Callable[[int, int], None] = True,
    ) -> Backtest:
        """The arguments are the options of `bmidas backtest`. Whatever is unset follows the study."""
        run, schedule, models = self._start(models, as_of, sweeps)
        own = self.spec.backtest
        start, end = (
            None if given is None else str(settings.read_as(parse_period, str(given), name))
            for name, given in (("start", start), ("end", end))
        )
        if not (
            points := schedule.backtest(settings.horizons(own.horizons if horizons is None else horizons), start, end)
        ):
            raise InputError(f"no backtest target falls between the start, the end and the as-of date {schedule.as_of}")
        reference = self.spec.reference if self.spec.reference in models else models[-1]
        record, notes = run_backtest([Entrant(name, name, run) for name in models], points, reference, progress)
        warn_of(notes, models[0])
        rules = Rules(reference, self.spec.sample.exclude, own.periods, own.max_outside_age_days)
        return replace(record, outside=self.outside, rules=rules)

    @cached_property
    def _dataset(self) -> Dataset:
        return Dataset.of(self.spec, self.data)

    def _start(self, models: Any, as_of: Any, sweeps: int | None) -> tuple[Estimation, Schedule, list[str]]:
        knowledge = self._dataset.world.knowledge
        day = knowledge.own_date() if as_of is None else last_day_named(as_of, "as_of")
        sweeps = None if sweeps is None else settings.whole_number(sweeps, "sweeps", 1)
        run = Estimation(self._dataset, self.spec.sample.spec(), self.spec.seed, sweeps, {})
        asked = (
            ()
            if models is None
            else self.changed(models=models.split(",") if isinstance(models, str) else models).spec.models
        )
        usable, fallback = usable_models(run.planner(StudyWorld(knowledge, day)), self.spec, asked)
        warn_of([Note(BmidasWarning, "models", fallback)] if fallback else [], "", depth=1)
        return run, Schedule(knowledge, day), usable
