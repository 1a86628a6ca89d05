"""How a study treats each series: its own settings first, then its source's, then what the file says."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta

from bmidas_core.design.bases import LagSpec
from bmidas_core.design.calendar import PER_YEAR, last_day, parse_period
from bmidas_core.design.transforms import CODES, LOG_CODES
from bmidas_core.errors import InputError
from bmidas_core.history.data import SeriesDefaults
from bmidas_core.history.revisions import SeriesInfo
from bmidas_core.study.series import SeriesSettings
from bmidas_core.study.spec import StudySpec

DEFAULT_LAG_DAYS = {"annual": 90, "quarterly": 45, "monthly": 28, "weekly": 5, "business-daily": 1, "daily": 1}
_NO_SETTINGS = SeriesSettings()


@dataclass(frozen=True)
class Treatment:
    name: str
    source: str
    frequency: str
    used: bool
    transform: int
    scale: float
    lag_days: int
    released: dict[date, date]
    lags: LagSpec
    description: str
    group: str
    known_ahead: bool = False
    year_to_date: bool = False
    year_starts: int = 1
    seasonal: bool = False
    year_on_year: bool = False
    excluded: tuple[str, ...] = ()
    country: str = ""

    @property
    def adjusts(self) -> bool:
        """Whether anything is done to the levels before their transformation."""
        return self.year_to_date or self.seasonal or self.year_on_year

    def without_adjustments(self) -> "Treatment":
        return replace(self, year_to_date=False, seasonal=False, year_on_year=False)

    def release_day(self, period_end: date) -> date:
        """The true day where the study has it, or else the one that the lag implies."""
        return self.released.get(period_end) or period_end + timedelta(self.lag_days)


def treatment_of(
    study: StudySpec,
    source: str,
    name: str,
    info: SeriesInfo,
    defaults: SeriesDefaults,
    release_days: Mapping[date, date] | None = None,
) -> Treatment:
    """`release_days` are the source's, by each period's last day."""
    own, is_target = study.series.get(name, _NO_SETTINGS), name == study.target.series
    is_component = any(name in (part.series, part.weight) for part in study.components)
    # The source's and the file's transformations are meant for levels, not for a growth rate made from them.
    inherited = None if own.year_on_year else defaults.transform or info.transform
    transform = int(own.transform or inherited or CODES["level"])
    lags = (own.lag_days, defaults.lag_days, DEFAULT_LAG_DAYS[info.frequency])
    lag_days, scale = next(days for days in lags if days is not None), 1.0
    released = dict(release_days or {})
    released |= {last_day(parse_period(period)): day for period, day in own.released.items()}
    if is_target:
        transform = int(study.target.transform)
        if own.year_on_year and transform in LOG_CODES:
            raise InputError(
                f'year_on_year makes {name} a growth rate already: set transform = "level" under [target], '
                "or target_transform in Python"
            )
        scale = study.target.scale or (100.0 * PER_YEAR[info.frequency] if transform == CODES["log-diff"] else 1.0)
    if study.timing == "revised":
        # A period's outcome is still not known on its own last day.
        lag_days, released = int(is_target), {}
    return Treatment(
        name=name,
        source=source,
        frequency=info.frequency,
        used=is_target or (own.use and not is_component),
        transform=transform,
        scale=scale,
        lag_days=lag_days,
        released=released,
        lags=(own.lags or study.lags).spec(),
        description=own.description or defaults.description or info.description or name,
        group="Own past" if is_target else own.group or defaults.group or source,
        known_ahead=own.known_ahead and not is_target,
        year_to_date=own.year_to_date,
        year_starts=own.year_starts,
        seasonal=own.seasonal,
        year_on_year=own.year_on_year,
        excluded=study.sample.exclude,
        country=study.country if own.country is None else own.country,
    )
