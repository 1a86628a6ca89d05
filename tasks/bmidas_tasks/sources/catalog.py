"""What publishers' files do not say: their series' groups, descriptions, lags and former names, and their timing."""

import csv
from collections.abc import Mapping
from functools import cache
from importlib import resources
from typing import NamedTuple

from bmidas_core.history.data import FIRST_RELEASE_STANDS_DAYS

# Series that FRED-MD replaced with a successor. Each vintage carries one of the two, with its whole history.
SUCCESSORS = {
    "AMBSL": "BOGMBASE",
    "TWEXMMTH": "TWEXAFEGSMTHx",
    "VXOCLSx": "VIXCLSx",
    "PPIFGS": "WPSFD49207",
    "PPIFCG": "WPSFD49502",
    "PPIITM": "WPSID61",
    "PPICRM": "WPSID62",
    "CUUR0000SAD": "CUSR0000SAD",
    "CUUR0000SA0L2": "CUSR0000SA0L2",
    "IPB51222s": "IPB51222S",
}


class CatalogEntry(NamedTuple):
    group: str = ""
    lag_days: int | None = None
    description: str = ""


@cache
def fred_md_catalog() -> dict[str, CatalogEntry]:
    lines = (resources.files("bmidas_tasks.sources") / "fred_md.csv").read_text("utf-8").splitlines()
    return {name: CatalogEntry(group, int(lag), text) for name, group, lag, text in csv.reader(lines[1:])}


class Conventions(NamedTuple):
    """The last three are as in `SourceHistory`. Only a download can have every vintage."""

    catalog: Mapping[str, CatalogEntry] = {}
    successors: Mapping[str, str] = {}
    has_every_vintage: bool = False
    collected_on: int | None = None
    estimate_stands_days: int = FIRST_RELEASE_STANDS_DAYS


@cache
def conventions_of(reader: str) -> Conventions:
    return {
        "fred-md": Conventions(fred_md_catalog(), SUCCESSORS),
        "fred-api": Conventions(has_every_vintage=True),
        # The Philadelphia Fed collects in the middle of the month by whose end we date the vintage,
        # and even when catching up after a shutdown the BEA leaves three weeks between estimates.
        "gdp-vintages": Conventions(collected_on=15, estimate_stands_days=21),
    }.get(reader, Conventions())
