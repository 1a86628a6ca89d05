"""How a study treats each series: its own settings first, then its source's, then what the file says."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from bmidas_core.design.bases import LagSpec
from bmidas_core.design.calendar import PER_YEAR, last_day, parse_period
from bmidas_core.design.transforms import CODES, LOG_CODES
from bmidas_core.errors import InputError
from bmidas_schemas.snapshot import SeriesInfo
from bmidas_schemas.study import SeriesSettings, Source, Study
from bmidas_tasks.sources.catalog import SUCCESSORS, Entry, fred_md_catalog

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

    def release_day(self, period_end: date) -> date:
        """The true day where the study has it, or else the one that the lag implies."""
        return self.released.get(period_end) or period_end + timedelta(self.lag_days)


def name_in_study(source: Source, name_in_file: str) -> str | None:
    """None for a series that the source leaves out."""
    current = SUCCESSORS.get(name_in_file, name_in_file) if source.reader == "fred-md" else name_in_file
    names = {name_in_file, current}
    if names & set(source.exclude) or (source.include and not names & set(source.include)):
        return None
    return source.rename.get(name_in_file) or source.rename.get(current, current)


def treatment(
    study: Study, source: Source, name: str, info: SeriesInfo, release_days: Mapping[date, date] | None = None
) -> Treatment:
    """`release_days` are the source's, by each period's last day."""
    own, is_target = study.series.get(name, _NO_SETTINGS), name == study.target.series
    is_component = any(part.series == name for part in study.components)
    known = fred_md_catalog().get(name, Entry()) if source.reader == "fred-md" else Entry()
    # The source's and the file's transformations are meant for levels, not for a growth rate made from them.
    inherited = None if own.year_on_year else source.transform or info.transform
    transform = int(own.transform or inherited or CODES["level"])
    lags = (own.lag_days, source.lag_days, known.lag_days, DEFAULT_LAG_DAYS[info.frequency])
    lag_days, scale = next(days for days in lags if days is not None), 1.0
    released = dict(release_days or {})
    released |= {last_day(parse_period(period)): day for period, day in own.released.items()}
    if is_target:
        transform = int(study.target.transform)
        if own.year_on_year and transform in LOG_CODES:
            raise InputError(f'year_on_year makes {name} a growth rate already: set transform = "level" under [target]')
        scale = study.target.scale or (100.0 * PER_YEAR[info.frequency] if transform == 5 else 1.0)
    if study.timing == "revised":
        # A period's outcome is still not known on its own last day.
        lag_days, released = int(is_target), {}
    return Treatment(
        name=name,
        source=source.name,
        frequency=info.frequency,
        used=is_target or (own.use and not is_component and not _is_left_out(study, name)),
        transform=transform,
        scale=scale,
        lag_days=lag_days,
        released=released,
        lags=(own.lags or study.lags).spec(),
        description=own.description or known.description or info.description or name,
        group="Own past" if is_target else own.group or known.group or source.group or source.name,
        known_ahead=own.known_ahead and not is_target,
        year_to_date=own.year_to_date,
        year_starts=own.year_starts,
        seasonal=own.seasonal,
        year_on_year=own.year_on_year,
        excluded=study.sample.exclude,
    )


def _is_left_out(study: Study, name: str) -> bool:
    """A FRED-MD series that the study leaves out does not come back through a splice that freshens it."""
    splice = study.series.get(name, _NO_SETTINGS).splice_of or ()
    if name not in splice or name not in fred_md_catalog():
        return False
    holders = [source for source in study.sources if source.reader == "fred-md"]
    return bool(holders) and not any(name_in_study(source, name) for source in holders)
