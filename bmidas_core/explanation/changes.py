"""Why a forecast moved. A value is news only as far as it was unexpected (Banbura and Modugno, 2014)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.explanation.linear import Explanation, LinearPart

# No revision multiplies a series' values by this much; a change of units does.
_LARGEST_REVISION = 5.0
_PERCENT = 100.0


class Units(NamedTuple):
    """A series' new values are `factor` times its old ones, plus `shift`."""

    factor: float = 1.0
    shift: float = 0.0


class Release(NamedTuple):
    series: str
    date: pd.Timestamp
    value: float
    expectation: float
    weight: float
    impact: float


def releases(old: Explanation, new: Explanation) -> pd.DataFrame:
    """One row for each value that came out in between: `impact` is `weight` times `value` less `expectation`.

    Values are transformed, and differences of logs are in percent. Weights are the new forecast's. A value that
    rests on a period that was never published has its impact, but is not shown.
    """
    parts: dict[str, list[LinearPart]] = {}
    for part in new.parts:
        parts.setdefault(part.series, []).append(part)
    names = sorted(old.expected.keys() & new.windows.keys())
    rows = [release for name in names for release in _releases_of(name, old, new, parts[name])]
    kinds = {"date": "datetime64[s]"} | dict.fromkeys(Release._fields[2:], float)
    return pd.DataFrame(rows, columns=list(Release._fields)).astype(kinds)


def news(old: Explanation, new: Explanation) -> pd.DataFrame:
    """The change in a forecast by series, in columns that together add up to it exactly.

    `revision` is what revised values do under the old weights, and `release` is the impact of the new values'
    surprises. `reestimation` is the rest: new weights, also those that move with a series' edge.
    """
    shared = old.windows.keys() & new.windows.keys()
    revised = {name: _revised(name, old, new) for name in shared}
    stages = pd.concat([old.contributions(), old.contributions(revised), new.contributions()], axis=1).fillna(0.0)
    before, after_revisions, after = (stages.iloc[:, column] for column in range(3))
    rest = after - after_revisions
    if old.expected:
        release = releases(old, new).groupby("series")["impact"].sum().reindex(stages.index, fill_value=0.0)
    else:
        # A forecast stored without expectations cannot tell a surprise from the rest of a series' change.
        extended = [name for name in shared if new.windows[name][0][0] > old.windows[name][0][0]]
        release = rest.where(stages.index.isin(extended), 0.0)
    table = {"release": release, "revision": after_revisions - before, "reestimation": rest - release}
    return pd.DataFrame(table | {"total": after - before}).rename_axis("series")


def _releases_of(name: str, old: Explanation, new: Explanation, parts: list[LinearPart]) -> Iterator[Release]:
    """Start from what was expected, and put in the true values one by one, oldest first."""
    days, values = new.windows[name]
    count = sum(day > old.windows[name][0][0] for day in days)
    if not count:
        return
    units, path = _units(name, old, new), old.expected[name]
    expected = [units.factor * path[min(step, len(path) - 1)] + units.shift for step in range(count)]
    lags, shown = expected[::-1] + values[count:], _PERCENT if name in new.logs else 1.0
    for at in reversed(range(count)):
        expectation, before = lags[at], sum(part.value(lags) for part in parts)
        lags[at] = values[at]
        impact = sum(part.value(lags) for part in parts) - before
        if np.isclose(values[at], expectation, rtol=1e-9, atol=0):
            weight = sum(part.weights[at] for part in parts if at < len(part.weights))
        else:
            weight = impact / (values[at] - expectation)
        day = pd.Timestamp(days[at], unit="D")
        value = np.nan if days[at] in new.invented.get(name, ()) else shown * values[at]
        yield Release(name, day, value, shown * expectation, weight / shown, impact)


def _revised(name: str, old: Explanation, new: Explanation) -> list[float]:
    """The old window with today's values, in its own units."""
    units, now = _units(name, old, new), dict(zip(*new.windows[name], strict=True))
    days, values = old.windows[name]
    return [
        (now[day] - units.shift) / units.factor if day in now else value
        for day, value in zip(days, values, strict=True)
    ]


def _units(name: str, old: Explanation, new: Explanation) -> Units:
    now = dict(zip(*new.windows[name], strict=True))
    pairs = np.array([(value, now[day]) for day, value in zip(*old.windows[name], strict=True) if day in now])
    if len(pairs) < 3 or (pairs[:, 0] == pairs[:, 1]).any() or not np.ptp(pairs, axis=0).all():
        return Units()
    before, after = pairs.T
    factor = float(np.cov(before, after)[0, 1] / before.var(ddof=1))
    shift = float(after.mean() - factor * before.mean())
    misfit = np.std(after - factor * before) / after.std()
    rescaled = not 1 / _LARGEST_REVISION < abs(factor) < _LARGEST_REVISION and misfit < 0.5
    return Units(factor, shift) if misfit < 1e-4 or rescaled else Units()
