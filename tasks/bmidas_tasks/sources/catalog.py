"""What FRED-MD's files do not say about their series: group, description, usual lag and former names."""

import csv
from functools import cache
from importlib import resources
from typing import NamedTuple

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


class Entry(NamedTuple):
    group: str = ""
    lag_days: int | None = None
    description: str = ""


@cache
def fred_md_catalog() -> dict[str, Entry]:
    lines = (resources.files("bmidas_tasks.sources") / "fred_md.csv").read_text("utf-8").splitlines()
    return {name: Entry(group, int(lag), text) for name, group, lag, text in csv.reader(lines[1:])}
