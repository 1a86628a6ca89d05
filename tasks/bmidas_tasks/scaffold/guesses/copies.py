"""Series that are the target again: another vintage, base or unit of it, its growth rate, or its unadjusted form.

Two series are compared by their seasonally adjusted changes, which no shared trend or season can make alike. The
measure is the part of one's changes that a line through the other's leaves unexplained, by quantiles, so that a crisis
does not join them either.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.design.calendar import PER_YEAR
from bmidas_core.history.adjustment import period_numbers, seasonally_adjusted
from bmidas_tasks.scaffold.files import Found
from bmidas_tasks.scaffold.guesses.words import Says

_FEWEST_SHARED = 10
# Of the changes' spread: rounding and a few years' revisions leave less, and the main part of a total leaves more.
_COPY_LEAVES = 0.25
# A series that is out before the target may be an excellent predictor, so it must be closer to count as a copy.
_EARLIER_COPY_LEAVES = 0.12
# US GDP's first releases leave 0.8 of today's figures, more than its consumption does, so they need another sign.
_RELEASE_LEAVES = 0.9
# Of the spread of a year's growth. An office keeps a year's raw and adjusted totals closer; a component drifts off.
_YEARS_APART = 0.12
_COINCIDENCE = 0.01
_ROUNDING = 1e-9
_ANOTHER_RELEASE = "it is another release of the target"


def copies_of(target: Found, others: Mapping[str, Found], seasonal: Collection[str]) -> dict[str, str]:
    """Each copy's name, and what it is, from values that are no running totals. `seasonal` names those with seasons.

    A faster series, such as monthly GDP, brings news and is never a copy.
    """
    alike = {name: found for name, found in others.items() if found.info.frequency == target.info.frequency}
    per_year, copies, releases = PER_YEAR[target.info.frequency], {}, []
    adjusted = cache(_adjusted)

    def compared(*pair: Found) -> Floats:
        # Adjustment takes some noise with it, which a copy must lose too.
        return _side_by_side(*(map(adjusted, pair) if any(found.name in seasonal for found in pair) else pair))

    for name, found in alike.items():
        (own, other), published = compared(target, found), _side_by_side(target, found)
        limit = _EARLIER_COPY_LEAVES if found.last > target.last else _COPY_LEAVES
        as_it_is, by_growth = _least_unexplained(own, other, per_year)
        # With no season to share, the published values serve too: a rate on a year earlier is made from them.
        if (name in seasonal) != (target.name in seasonal):
            by_growth = min(by_growth, _least_unexplained(published[0], published[1], per_year)[1])
        if as_it_is < limit:
            copies[name] = "it is the target again"
        elif by_growth < limit:
            copies[name] = "it is the target again, as a growth rate or its level"
        elif _same_by_year(published[0], published[1], per_year):
            copies[name] = "it is the target again, but for seasons or revisions"
        elif min(as_it_is, by_growth) < _RELEASE_LEAVES and (_end_alike(*published) or _named_so(target, found)):
            copies[name] = _ANOTHER_RELEASE
            releases.append(found)
    # Successive releases are closer to each other than to the latest figures. The list grows as it is read.
    for release in releases:
        for name, found in alike.items():
            if name not in copies and _unexplained(*np.diff(compared(release, found))) < _COPY_LEAVES:
                copies[name] = _ANOTHER_RELEASE
                releases.append(found)
    return copies


def _adjusted(found: Found) -> Found:
    """As it is, if it is too short."""
    dates, values = seasonally_adjusted(found.dates, found.values, found.info.frequency)
    return replace(found, values=values) if len(dates) else found


def _side_by_side(one: Found, other: Found) -> Floats:
    """Two rows over consecutive periods, with NaN where a series has no value."""
    places = [period_numbers(found.dates, found.info.frequency) for found in (one, other)]
    first = min(own[0] for own in places)
    rows = np.full((2, max(own[-1] for own in places) - first + 1), np.nan)
    for row, own, found in zip(rows, places, (one, other), strict=True):
        row[own - first] = found.values
    return rows


def _least_unexplained(target: Floats, other: Floats, per_year: int) -> tuple[float, float]:
    """If the two are one kind of number, and if one is the other's growth over a period or over a year."""
    same = list(product(_scales(target), _scales(other)))
    grown = [
        (rate, growth)
        for rate, levels in ((target, other), (other, target))
        for level in _scales(levels)
        for growth in (_change(level, 1), _change(level, per_year), _over_a_year(level, per_year))
    ]
    as_it_is, by_growth = (min(_unexplained(*np.diff(pair)) for pair in pairs) for pairs in (same, grown))
    return as_it_is, by_growth


def _over_a_year(values: Floats, per_year: int) -> Floats:
    return np.convolve(np.append(np.full(per_year - 1, np.nan), values), np.ones(per_year), "valid")


def _scales(values: Floats) -> list[Floats]:
    return [values, np.log(values)] if np.nanmin(values) > 0 else [values]


def _change(values: Floats, periods: int) -> Floats:
    return values - np.append(np.full(periods, np.nan), values)[: len(values)]


def _spread(values: Floats) -> float:
    """How far from their median three quarters of the values lie."""
    return float(np.sort(np.abs(values - np.sort(values)[len(values) // 2]))[len(values) * 3 // 4])


def _unexplained(one: Floats, other: Floats) -> float:
    """Near 0 for a copy and near 1 for unrelated series; 1 where it cannot be told."""
    shared = np.isfinite(one + other)
    if shared.sum() < _FEWEST_SHARED:
        return 1.0
    spreads = [_spread(own[shared]) for own in (one, other)]
    # A series that seldom changes has nothing to compare.
    if spreads[0] <= _ROUNDING * np.abs(one[shared]).max() or spreads[1] <= _ROUNDING * np.abs(other[shared]).max():
        return 1.0
    one, other = one[shared] / spreads[0], other[shared] / spreads[1]
    # Gnanadesikan and Kettenring's robust correlation r, as the square root of 1 - r^2.
    apart, together = _spread(one - other), _spread(one + other)
    return 2 * apart * together / (apart**2 + together**2) if apart < together else 1.0


def _same_by_year(target: Floats, other: Floats, per_year: int) -> bool:
    """Whether the totals over a year keep one ratio, or one difference."""
    own, theirs = _over_a_year(target, per_year), _over_a_year(other, per_year)
    shared = np.isfinite(_change(own + theirs, per_year))
    if shared.sum() < max(_FEWEST_SHARED, 2 * per_year):
        return False
    return any(
        _spread((one - two)[shared]) < _YEARS_APART * _spread(_change(one, per_year)[shared])
        for one, two in zip(_scales(own), _scales(theirs), strict=False)
    )


def _end_alike(target: Floats, other: Floats) -> bool:
    """Whether the newest shared values, not yet revised, are equal for longer than their rounding would explain."""
    shared = np.isfinite(target + other)
    own, gaps = target[shared], (target - other)[shared]
    if len(np.unique(own)) < 2:
        return False
    equal = int(np.cumprod(np.abs(gaps[::-1]) <= _ROUNDING * np.abs(own).max()).sum())
    resolution = np.diff(np.unique(own)).min()
    # Two indices with one base year are close around it, so only the gaps just before tell how likely a tie is.
    usual = np.median(np.abs(gaps[::-1][equal : equal + _FEWEST_SHARED])) if equal < len(gaps) else 0.0
    return bool((resolution / max(usual, resolution)) ** equal < _COINCIDENCE)


def _named_so(target: Found, other: Found) -> bool:
    """Whether its name adds to the target's only words such as "first release"."""
    own, theirs = (re.findall(r"[^\W_]+", found.name.casefold()) for found in (target, other))
    return Says.EDITION.of(" ".join(word for word in theirs if word not in own))
