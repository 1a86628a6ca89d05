"""The engine's input: each source's table of changes, and what is known of how it was published."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import pandas as pd

from bmidas_core.history.revisions import Revisions

# No publisher revises a first release within a week.
FIRST_RELEASE_STANDS_DAYS = 7


class SeriesDefaults(NamedTuple):
    """What a source says of a series. The study's own settings go over these."""

    transform: int | None = None
    lag_days: int | None = None
    group: str = ""
    description: str = ""


class ReleaseDays(NamedTuple):
    """By a period's last day: the day it came out and, where known, the day it was first revised."""

    frequency: str
    first: dict[date, date]
    second: dict[date, date]


@dataclass(frozen=True, eq=False)
class SourceHistory:
    """Series that are published together, by their names in the study. One that was renamed has several `Revisions`.

    `vintages` names the file of each day's vintage. Data that is not `dated` is one late copy, whose values count
    as known when their publication lags have passed; `revisions` says what else such a copy knows.
    `downloaded_on` is the day on which the publisher last confirmed it. Vintages that are dated by a month's end
    may have been `collected_on` an earlier day of it. `presumed_days` are those of vintages that name only the period
    that they cover: its true release day where that is known, and otherwise one from the lag.
    """

    name: str
    series: Mapping[str, Sequence[Revisions]]
    defaults: Mapping[str, SeriesDefaults]
    vintages: Mapping[date, str]
    dated: bool
    revisions: str = "revised"
    optional: bool = False
    release_days: ReleaseDays | None = None
    downloaded_on: date | None = None
    has_every_vintage: bool = False
    collected_on: int | None = None
    estimate_stands_days: int = FIRST_RELEASE_STANDS_DAYS
    presumed_days: bool = False


@dataclass(frozen=True, eq=False)
class StudyData:
    """The sources, and the names that a study may use though they are absent.

    Those are the `optional` sources' series, the `catalogued` ones that some edition of a source has, and any name
    if an absent source is `unlisted`. Series that the study has `left_out` do not come back through a splice.
    `outside` has `benchmark, target, made_on, value` for each published forecast, if the study has benchmarks.
    """

    sources: tuple[SourceHistory, ...]
    optional: frozenset[str] = frozenset()
    catalogued: frozenset[str] = frozenset()
    left_out: frozenset[str] = frozenset()
    unlisted: bool = False
    outside: pd.DataFrame | None = None
