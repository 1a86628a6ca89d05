"""What a flow is asked to do, and that request resolved against its study."""

import os
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field, ValidationError

from bmidas_core.design.align import SampleSpec
from bmidas_core.design.calendar import FIRST_YEAR, LAST_YEAR, cutoff, parse_period, period_of
from bmidas_core.errors import InputError
from bmidas_core.models import make_model
from bmidas_flows.studies import describe_problem, load_study
from bmidas_schemas.settings import Settings
from bmidas_schemas.study import Horizon, ModelName, Period, PeriodRange, horizon_months, period_range
from bmidas_tasks.knowledge import Knowledge
from bmidas_tasks.store.database import Database
from bmidas_tasks.store.observations import bindings
from bmidas_tasks.store.results import Results


class Options(Settings):
    """The command line's options. Whatever is unset follows the study."""

    study: str = "quickstart"
    home: Path | None = None
    data_dir: Path | None = None
    as_of: date | None = Field(None, ge=date(FIRST_YEAR, 1, 1), le=date(LAST_YEAR - 10, 1, 1))
    since: date | None = Field(None, ge=date(FIRST_YEAR, 1, 1))
    start: Period | None = None
    end: Period | None = None
    horizons: tuple[Horizon, ...] = ()
    models: tuple[ModelName, ...] = ()
    reference: ModelName | None = None
    periods: tuple[PeriodRange, ...] = ()
    window: int | None = Field(None, ge=12)
    sweeps: int | None = Field(None, ge=30, le=100_000_000)
    seed: int | None = Field(None, ge=0, lt=2**63)
    workers: int | None = Field(None, ge=1, le=1024)
    dask: str | None = None
    wait: bool = False
    run: int | None = Field(None, ge=1, lt=2**31)
    verbose: bool = False

    @classmethod
    def checked(cls, **values: Any) -> "Options":
        try:
            return cls(**{name: value for name, value in values.items() if value is not None})
        except ValidationError as error:
            name, _, rest = describe_problem(error, cls).partition(": ")
            raise InputError(f"--{name.partition('[')[0].replace('_', '-')}: {rest}") from None

    @property
    def home_folder(self) -> Path:
        return Path(self.home or os.environ.get("BMIDAS_HOME") or ".bmidas").expanduser().resolve()

    @property
    def wait_seconds(self) -> float:
        return 24 * 3600 if self.wait else 0


class Job:
    def __init__(self, options: Options) -> None:
        self.options, file = options, load_study(options.study)
        self.study, self.path = file.study, file.path
        self.database = Database(options.home_folder)
        self.results = Results(options.home_folder, self.study.name)
        self.models = list(dict.fromkeys(options.models or self.study.models))
        self.seed = self.study.seed if options.seed is None else options.seed
        self.horizons = sorted({*map(horizon_months, options.horizons or self.study.backtest.horizons)})
        if options.data_dir and not options.data_dir.is_dir():
            raise InputError(f"--data-dir: {options.data_dir} is not a folder")
        if options.start and options.end and period_range(options.start)[0] > period_range(options.end)[1]:
            raise InputError(f"--start {options.start} is after --end {options.end}")

    def model(self, name: str) -> Any:
        try:
            return make_model(name, self.study.model_options.get(name), sweeps=self.options.sweeps)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None

    @cached_property
    def sample(self) -> SampleSpec:
        return self.study.sample.spec(self.options.window)

    @cached_property
    def knowledge(self) -> Knowledge:
        with self.database.reading():
            return Knowledge(self.database, self.study, bindings(self.database, self.study.name))

    @cached_property
    def as_of(self) -> date:
        return self.options.as_of or self.knowledge.own_date()

    def settings(self) -> dict[str, Any]:
        """What a run records about itself."""
        chosen = self.options.model_dump(
            mode="json", exclude_defaults=True, exclude={"dask", "home", "wait", "verbose"}
        )
        study = self.study.model_dump(mode="json", exclude={"sources", "benchmarks", "downloads", "series"})
        return {"options": chosen, "study": study, "models": self.models, "frequency": self.knowledge.frequency}

    def period(self, text: str, edge: int) -> pd.Period:
        """A quarter or month as a period of the target: the one with its first (0) or last (1) day."""
        return period_of(period_range(str(parse_period(text)))[edge], self.knowledge.frequency)

    def backtest_points(self) -> list[tuple[date, pd.Period]]:
        """As-of dates and targets. Without an end, the last target is the last with an outcome."""
        backtest, known = self.study.backtest, self.knowledge.known_outcomes(self.as_of).index
        start, end = self.options.start or backtest.start, self.options.end or backtest.end
        if known.empty:
            raise InputError(f"no value of {self.study.target.series} was known on {self.as_of}")
        if start and end and not self.options.end and self.period(start, 0) > self.period(end, 1):
            end = None
        last = (
            min(self.period(end, 1), known[-1])
            if end and not self.options.end
            else self.period(end, 1)
            if end
            else known[-1]
        )
        first = self.period(start, 0) if start else last - backtest.last + 1
        targets = pd.period_range(max(first, known[0]), last)
        return [(day, t) for t in targets for months in self.horizons if (day := cutoff(t, months)) <= self.as_of]

    def nowcast_targets(self) -> list[pd.Period]:
        """From the first period that is unpublished to `ahead` periods after the as-of date's."""
        known = self.knowledge.known_outcomes(self.as_of).index
        if known.empty:
            raise InputError(f"no value of {self.study.target.series} was known on {self.as_of}")
        current = period_of(self.as_of, self.knowledge.frequency)
        if (self.as_of - known[-1].end_time.date()).days > 730:
            raise InputError(f"{self.study.target.series} ends in {known[-1]}, over two years before {self.as_of}")
        return list(pd.period_range(known[-1] + 1, max(current + self.study.nowcast.ahead, known[-1] + 1)))
