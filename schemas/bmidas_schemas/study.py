"""The study file: target, sources, lags, models, horizons, windows and seed."""

from datetime import date
from fractions import Fraction
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bmidas_core.design.bases import LagSpec
from bmidas_core.design.calendar import last_day, parse_period
from bmidas_core.design.transforms import transform_code
from bmidas_core.errors import InputError, suggest
from bmidas_core.models import MODELS
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.settings import Settings

MAX_HORIZON_MONTHS = 24


def horizon_months(horizon: str | float) -> int:
    """A horizon in quarters (0, 1/3, 4) or, ending in m, in months (2m)."""
    text = str(horizon).strip()
    try:
        months = Fraction(text[:-1]) if text.endswith("m") else Fraction(text[:12].replace("e", "?")) * 3
    except (ValueError, ZeroDivisionError):
        months = Fraction(-1)
    if abs(months - round(months)) > 0.02 or not 0 <= months <= MAX_HORIZON_MONTHS:
        raise InputError(
            f"{text!r} is not a horizon: give quarters in thirds from 0 to {MAX_HORIZON_MONTHS // 3} "
            "(0, 1/3, 2/3, 1, ...) or months (2m)"
        )
    return round(months)


def period_range(text: str) -> tuple[date, date]:
    """The first and last day of a period (2020Q2) or a range of them (2020Q1:2021Q2)."""
    first, _, last = text.partition(":")
    days = parse_period(first).start_time.date(), last_day(parse_period(last or first))
    if days[0] > days[1]:
        raise InputError(f"the range {text} ends before it starts")
    return days


def _checked(check: Any) -> AfterValidator:
    def keep(value: Any) -> Any:
        check(value)
        return value

    return AfterValidator(keep)


def _known_model(name: str) -> None:
    if name not in MODELS:
        raise InputError(f"unknown model {name!r}: {suggest(name, MODELS)}")


Period = Annotated[str, AfterValidator(lambda text: str(parse_period(text)))]
PeriodRange = Annotated[str, _checked(period_range)]
Horizon = Annotated[str, BeforeValidator(str), _checked(horizon_months)]
Transform = Annotated[int | str, AfterValidator(transform_code)]
ModelName = Annotated[str, _checked(_known_model)]
LagDays = Annotated[int, Field(ge=0, le=730)]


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


class Source(Settings):
    """Files read by one reader, or series of the FRED API.

    `files` are glob patterns under `--data-dir` or the study's folder; `urls` are tried in order when no
    folder is given, and each of `archive_urls` is fetched once.
    `include`, `exclude` and `rename` use the file's own names.
    `revisions` says what a later copy of the history knows that was not known at the time: nothing
    ("none"), revised values ("revised"), or the target itself ("rebuilt").
    """

    name: str
    reader: str = "table"
    files: tuple[str, ...] = ()
    urls: tuple[str, ...] = ()
    archive_urls: tuple[str, ...] = ()
    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    rename: dict[str, str] = Field(default_factory=dict)
    transform: Transform | None = None
    lag_days: LagDays | None = None
    group: str = ""
    revisions: Literal["none", "revised", "rebuilt"] = "revised"
    optional: bool = False
    allow_stale: bool = True
    read: ReadOptions = ReadOptions()


class SeriesSettings(Settings):
    """Overrides for one series. `released` gives the true date of releases that came late."""

    use: bool = True
    transform: Transform | None = None
    lag_days: LagDays | None = None
    released: dict[Period, date] = Field(default_factory=dict)
    description: str = ""
    group: str = ""
    lags: Lags | None = None
    difference_of: tuple[str, str] | None = None


class Sample(Settings):
    start: Period | None = None
    window: int | None = Field(None, ge=12)
    exclude: tuple[PeriodRange, ...] = ("2020Q1:2021Q2",)


class Backtest(Settings):
    """Targets from `start` to `end`; without a start, the `last` few that have outcomes."""

    start: Period | None = None
    end: Period | None = None
    last: int = Field(20, ge=1)
    horizons: tuple[Horizon, ...] = Field(("0", "1/3", "2/3"), min_length=1)
    periods: tuple[PeriodRange, ...] = ()


class Nowcast(Settings):
    """Periods to forecast after the current one, and whether to trace the first target's path and news."""

    ahead: int = Field(4, ge=0, le=24)
    path: bool = True


class Benchmark(Settings):
    """Someone else's forecasts, scored beside ours."""

    name: str
    reader: Literal["spf", "ny-fed", "gdpnow", "csv"] = "csv"
    files: tuple[str, ...] = ()
    urls: tuple[str, ...] = ()
    compounded: bool | None = None
    read: ReadOptions = ReadOptions()
    optional: bool = False


class Downloads(Settings):
    timeout_seconds: float = Field(60, gt=0)
    attempts: int = Field(4, ge=1, le=10)
    backoff_seconds: float = Field(2, ge=0)
    pause_seconds: float = Field(0.5, ge=0)
    fred_api_url: str = "https://api.stlouisfed.org/fred"
    fred_secret_block: str = "fred-api-key"


class Study(Settings):
    """The first of `models` is the headline. `timing = "revised"` ignores vintages and publication lags."""

    name: str = Field(pattern=r"^\w[\w.-]{0,79}$")
    title: str = ""
    seed: int = Field(0, ge=0, lt=2**63)
    timing: Literal["published", "revised"] = "published"
    models: tuple[ModelName, ...] = Field(("agl-ss", "ar1", "rw"), min_length=1)
    reference: ModelName = "rw"
    model_options: dict[ModelName, dict[str, Any]] = Field(default_factory=dict)
    target: Target
    sources: tuple[Source, ...] = Field(min_length=1)
    series: dict[str, SeriesSettings] = Field(default_factory=dict)
    lags: Lags = Lags()
    sample: Sample = Sample()
    backtest: Backtest = Backtest()
    nowcast: Nowcast = Nowcast()
    benchmarks: tuple[Benchmark, ...] = ()
    downloads: Downloads = Downloads()

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        sources = [source.name for source in self.sources]
        forecasters = [*MODELS, *(benchmark.name for benchmark in self.benchmarks)]
        for kind, names in (("source", sources), ("model or benchmark", forecasters)):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise InputError(f"more than one {kind} is named {repeated[0]!r}")
        return self
