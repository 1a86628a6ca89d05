"""What a study's target is called, and its units."""

from typing import Any, NamedTuple

import pandas as pd

from bmidas_core.design.calendar import PER_YEAR
from bmidas_core.design.quantity_names import ADJUSTED, CAPTIONS

_DIFFERENCE, LOG_DIFFERENCE = 2, 5


class Headings(NamedTuple):
    title: str
    units: str


class TargetNames(NamedTuple):
    """`title` and `units` are the target's as it is fitted. Its level goes by `name`, and its rates by `rate_title`."""

    title: str
    units: str
    name: str
    rate_title: str
    seasonal: bool

    @property
    def fitted_units(self) -> str:
        return ", ".join(filter(None, [self.units, CAPTIONS[ADJUSTED] * self.seasonal]))


def target_names(settings: dict[str, Any], series: pd.DataFrame) -> TargetNames:
    name = _description(settings["study"]["target"], series)
    rate_title = settings["study"]["title"] or name
    return TargetNames(*headings(settings, series), name, rate_title, settings.get("seasonal", False))


def headings(settings: dict[str, Any], series: pd.DataFrame) -> Headings:
    """From a run's settings and the table of series."""
    study = settings["study"]
    target = study["target"]
    name = _description(target, series)
    if target["transform"] == LOG_DIFFERENCE:
        name = f"{name} growth"
    return Headings(study["title"] or name, target["units"] or _units(target, settings["frequency"]))


def _description(target: dict[str, Any], series: pd.DataFrame) -> str:
    return series.set_index("series")["description"].get(target["series"], target["series"])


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
