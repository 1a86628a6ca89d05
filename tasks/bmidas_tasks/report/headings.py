"""What a study's target is called, and its units."""

from typing import Any, NamedTuple

import pandas as pd

from bmidas_core.design.calendar import PER_YEAR

_DIFFERENCE, LOG_DIFFERENCE = 2, 5


class Headings(NamedTuple):
    title: str
    units: str


def headings(settings: dict[str, Any], series: pd.DataFrame) -> Headings:
    """From a run's settings and the table of series."""
    study = settings["study"]
    target = study["target"]
    name = series.set_index("series")["description"].get(target["series"], target["series"])
    if target["transform"] == LOG_DIFFERENCE:
        name = f"{name} growth"
    return Headings(study["title"] or name, target["units"] or _units(target, settings["frequency"]))


def _units(target: dict[str, Any], frequency: str) -> str:
    if target["transform"] == _DIFFERENCE:
        return "change on the previous period"
    if target["transform"] != LOG_DIFFERENCE:
        return ""
    annualised = 100 * PER_YEAR[frequency]
    scale = target["scale"] or annualised
    if scale == 100:
        return "percent on the previous period"
    return "percent, annual rate" if scale == annualised else ""
