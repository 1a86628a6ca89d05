"""Whether a target is a level, of which a growth rate can be taken."""

from bmidas_core.design.calendar import period_of
from bmidas_core.design.regression import Note
from bmidas_core.design.transforms import CODES
from bmidas_core.errors import BmidasWarning
from bmidas_core.history.derived import Lineage
from bmidas_core.history.gaps import true_index


def why_no_growth(lineage: Lineage, labels: str) -> str | None:
    """The end of an error message, if the series is a rate or a balance."""
    rules, index = lineage.given.treatment, true_index(lineage)
    for rate in (one.given.treatment for part in lineage.parts for one in part.family()):
        if rate.year_on_year:
            return (
                f"needs levels, and {rules.name} is made from {rate.name}, which year_on_year makes a rate already; "
                f"set year_on_year on {rules.name} instead"
            )
    if (index.values <= 0).any():
        lowest = index.values.argmin()
        return (
            f"needs positive levels, and {rules.name} is {index.values[lowest]:g} in "
            f"{period_of(index.dates[lowest], rules.frequency, labels)}; if it is a rate already, forecast its index "
            'instead, with a transformation such as "log-diff" (target_transform in Python)'
        )
    return None


def doubts_of_growth(lineage: Lineage) -> list[Note]:
    """A target that needs no transformation is often a rate, and a positive one cannot be told from a level."""
    rules = lineage.given.treatment
    if rules.year_on_year or rules.transform != CODES["level"]:
        return []
    message = "it is fitted as it stands, so it may be a rate already. If so, ask for its level, not for its growth"
    return [Note(BmidasWarning, rules.name, message)]
