"""The figures that can be made from a target's forecasts."""

from typing import Any

from bmidas_core.errors import InputError, suggest

QUANTITIES = {
    "target": "as fitted",
    "level": "level",
    "index": "index",
    "growth": "percent change on the period before",
    "year-on-year": "percent change on a year earlier",
    "annual-average": "annual average",
    "annual-growth": "percent change of the annual average",
}
RATES = ("growth", "year-on-year", "annual-growth")
OF_YEARS = ("annual-average", "annual-growth")
# Of a target that we adjusted ourselves: as it is fitted, and with its seasons back.
ADJUSTED, UNADJUSTED = "adjusted", "unadjusted"
CAPTIONS = {ADJUSTED: "seasonally adjusted by bmidas", UNADJUSTED: "not adjusted, as published"}
_ALIASES = {"yoy": "year-on-year", "annual": "annual-average"}


def quantity_named(given: Any, argument: str = "quantity") -> str:
    name = str(given).strip().lower().replace("_", "-").replace(" ", "-").removesuffix("s")
    name = _ALIASES.get(name, name)
    if name not in QUANTITIES:
        place = f"{argument}: {given!r} is not one" if argument else f"{given!r} is not a quantity"
        raise InputError(f"{place}: {suggest(name, QUANTITIES)}")
    return name
