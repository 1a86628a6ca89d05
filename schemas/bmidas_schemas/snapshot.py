"""What a reader takes and gives."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from bmidas_core.arrays import Bools
from bmidas_core.history.revisions import SeriesInfo


@dataclass(frozen=True)
class RawFile:
    """A file's bytes as the publisher or user saved them.

    `name` is what messages call it; its last path component may carry a vintage date.
    """

    name: str
    content: bytes


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Every observation of some series, as published at one time.

    `observations` has the columns series, date and value: period-end dates, no missing values.
    `known_on` is the vintage date, or None when the file does not tell; it is `presumed` if the file names only the
    period that a vintage covers. `stated` marks the rows that this vintage lists itself, where others are carried on
    from earlier ones.
    """

    file: str
    observations: pd.DataFrame
    series: dict[str, SeriesInfo]
    known_on: date | None = None
    remarks: tuple[str, ...] = ()
    presumed: bool = False
    stated: Bools | None = None


@dataclass(frozen=True, eq=False)
class History:
    """Every vintage of some series, as changes.

    `changes` has the columns series, date, known_on and value: one row when an observation first appears
    and one each time it changes, with NaN for a withdrawal.
    """

    file: str
    changes: pd.DataFrame
    series: dict[str, SeriesInfo]
    remarks: tuple[str, ...] = ()
