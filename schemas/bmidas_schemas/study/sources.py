"""Where a study's data and outside forecasts come from."""

from typing import Literal

from pydantic import Field

from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.settings import Settings
from bmidas_schemas.study.fields import Transform
from bmidas_schemas.study.series import LagDays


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
