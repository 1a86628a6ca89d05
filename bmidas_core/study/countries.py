"""Countries as the `holidays` library knows them: an ISO 3166 code, with a subdivision after a hyphen if wanted."""

from difflib import get_close_matches
from functools import cache
from typing import Annotated

from pydantic import AfterValidator

from bmidas_core.errors import InputError


@cache
def country_code(text: str) -> str:
    """The library's own spelling of a code such as "de-by". Empty for no country."""
    if not text.strip():
        return ""
    from holidays import country_holidays
    from holidays.registry import COUNTRIES

    nation, _, region = (part.strip() for part in text.upper().partition("-"))
    spellings = {spelling.upper(): own[1] for own in COUNTRIES.values() for spelling in own}
    if nation not in {code for own in COUNTRIES.values() for code in own[1:]}:
        # A loose match is some other country, whose code would then be taken without a word.
        nearest = get_close_matches(nation.replace(" ", ""), spellings, n=1, cutoff=0.85)
        advice = f"did you mean {spellings[nearest[0]]!r}?" if nearest else 'write one such as "DE" or "DE-BY"'
        raise InputError(f"{text!r} is not the ISO 3166 code of a country with known holidays: {advice}")
    nation = spellings[nation]
    if not region:
        return nation
    calendar = country_holidays(nation)
    regions = {code.upper(): f"{nation}-{code}" for code in calendar.subdivisions}
    regions |= {name.upper(): f"{nation}-{code}" for name, code in calendar.subdivisions_aliases.items()}
    if region not in regions:
        codes = ", ".join([nation, *(f"{nation}-{code}" for code in calendar.subdivisions)])
        raise InputError(f"{nation} has no subdivision {region!r} with holidays of its own: choose from {codes}")
    return regions[region]


Country = Annotated[str, AfterValidator(country_code)]
