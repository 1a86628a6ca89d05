"""Series that a study makes from others: sums, ratios, products, deflated values, splices and quarters."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial, reduce

import numpy as np

from bmidas_core.arrays import Days, Floats
from bmidas_core.design.calendar import month_number
from bmidas_core.design.data_kinds import DataKind
from bmidas_core.errors import InputError
from bmidas_core.history.data import SeriesDefaults
from bmidas_core.history.levels import Levels
from bmidas_core.history.revisions import SeriesInfo
from bmidas_core.history.totals import own_levels
from bmidas_core.history.treatment import treatment_of
from bmidas_core.rounding import cancelled
from bmidas_core.study.series import Operation, Recipe
from bmidas_core.study.spec import StudySpec

_PRICE_BASE = 100.0
# History this old is seldom revised, so an out-of-date vintage of it is as good as the day's own.
_SETTLED_AFTER = np.timedelta64(5 * 365, "D")
_RESULTS_KEPT = 4  # for each series: enough to compare one day with another


@dataclass(frozen=True)
class Lineage:
    """A series as it is `given` before its own adjustments: by its source, or by a recipe from its `parts`."""

    given: Levels
    parts: tuple["Lineage", ...] = ()
    recipe: Callable[[tuple[Levels, ...]], Levels] | None = field(default=None, compare=False)

    @property
    def levels(self) -> Levels:
        return own_levels(self.given)

    @property
    def is_seasonally_adjusted(self) -> bool:
        """By us, itself or in any part."""
        return any(one.given.treatment.seasonal for one in self.family())

    def family(self) -> Iterator["Lineage"]:
        """Itself, its parts, and those parts' parts."""
        yield self
        for part in self.parts:
            yield from part.family()

    def made_of(self, parts: tuple[Levels, ...]) -> Levels:
        """What would be given, had its parts these values."""
        assert self.recipe
        return self.recipe(parts)


class Derivations:
    """A study's derived series. Each is made again only when one of its parts has changed."""

    def __init__(self, study: StudySpec, left_out: Collection[str] = ()) -> None:
        self._study, self._left_out = study, left_out
        given = {name: recipe for name, settings in study.series.items() if (recipe := settings.recipe())}
        self.recipes = _parts_first(given)
        self._made = lru_cache(_RESULTS_KEPT * len(given))(self._make)
        parts = (component.series for component in study.components)
        self._forecast = self.needed_for([study.target.series, study.components_total or study.target.series, *parts])

    def added_to(self, levels: dict[str, Levels], names: Iterable[str] | None = None) -> dict[str, Levels]:
        """The sources' series, adjusted, and the derived ones.

        A series is absent if one of its parts is, except that a splice goes on with the parts there are.
        With `names`, only what those need is made.
        """
        # Settings under a derived series' name are for the result, though a source's series may share the name.
        levels = {
            name: found if name in self.recipes else self._adjusted(name, found) for name, found in levels.items()
        }
        needed = self.recipes.keys() if names is None else self.needed_for(names)
        for name, recipe in self.recipes.items():
            if name not in needed:
                continue
            parts = tuple(levels[part] for part in recipe.parts if part in levels)
            if _suffice(parts, recipe):
                levels[name] = self._adjusted(name, self._made(name, parts))
            else:
                levels.pop(name, None)
        return levels

    def lineage(self, name: str, published: Mapping[str, Levels]) -> Lineage | None:
        """How a series comes from the sources' own. None where `added_to` would leave it out."""
        own = Lineage(published[name]) if name in published else None
        if not (recipe := self.recipes.get(name)):
            return own
        if own:
            # The adjustments under this name are the result's.
            own = Lineage(_as_it_is(own.given))
        found = (own if part == name else self.lineage(part, published) for part in recipe.parts)
        if not _suffice(parts := tuple(filter(None, found)), recipe):
            return None
        levels = (published[name] if part is own else part.levels for part in parts)
        return Lineage(self._made(name, tuple(levels)), parts, partial(self._make, name))

    def needed_for(self, names: Iterable[str]) -> set[str]:
        """The names, their parts, and those parts' parts."""
        needed = set(names)
        for name, recipe in reversed(self.recipes.items()):
            if name in needed:
                needed.update(recipe.parts)
        return needed

    def _adjusted(self, name: str, given: Levels) -> Levels:
        return own_levels(given) if name in self._forecast else given.adjusted()

    def _make(self, name: str, parts: tuple[Levels, ...]) -> Levels:
        recipe, first = self.recipes[name], parts[0].treatment
        frequencies = {part.treatment.frequency for part in parts}
        if len(frequencies) > 1 and frequencies != {"daily", "business-daily"}:
            raise InputError(
                f"series {name}: {recipe.operation} needs one frequency, not {' and '.join(sorted(frequencies))}"
            )
        lags = [part.treatment.lag_days for part in parts]
        if recipe.operation is Operation.SPLICE:
            dates, values, used = _spliced(parts)
            info, lag_days = SeriesInfo(min(frequencies), first.transform, first.description), min(lags)
        elif recipe.operation is Operation.QUARTERLY:
            dates, values = _by_quarter(name, parts[0], self._study.series[name].aggregate)
            info = SeriesInfo("quarterly", first.transform, f"{first.description}, by quarter")
            lag_days, used = lags[0], list(parts)
        else:
            dates, values = _combined(name, recipe, parts)
            info, lag_days, used = SeriesInfo(min(frequencies)), max(lags), list(parts)
        rules = treatment_of(self._study, first.source, name, info, SeriesDefaults(None, lag_days, first.group))
        if name in self._left_out and name != self._study.target.series:
            rules = replace(rules, used=False)
        weak = [part for part in used if part.kind is not DataKind.REAL_TIME]
        out_of_date = bool(weak) and all(part.out_of_date for part in weak)
        return Levels(rules, parts[0].file, dates, values, max(part.kind for part in used), out_of_date)


def _suffice(parts: Sequence[object], recipe: Recipe) -> bool:
    return len(parts) == len(recipe.parts) or (bool(parts) and recipe.operation is Operation.SPLICE)


def _as_it_is(levels: Levels) -> Levels:
    return replace(levels, treatment=levels.treatment.without_adjustments())


def extended_by_growth(dates: Days, values: Floats, other_dates: Days, other: Floats) -> tuple[Days, Floats]:
    """A series with the dates that only the other has, each linked to the last shared date before it, or the first.

    The link is a ratio, or a difference where either series is not positive. With no shared date nothing is added.
    """
    shared, own_at, other_at = np.intersect1d(dates, other_dates, assume_unique=True, return_indices=True)
    if len(shared) in (0, len(other_dates)):
        return dates, values
    new_dates, new = np.delete(other_dates, other_at), np.delete(other, other_at)
    link = (shared.searchsorted(new_dates) - 1).clip(min=0)
    own_level, other_level = values[own_at[link]], other[other_at[link]]
    by_ratio = (values > 0).all() and (other > 0).all()
    linked = new * own_level / other_level if by_ratio else new + own_level - other_level
    at = dates.searchsorted(new_dates)
    return np.insert(dates, at, new_dates), np.insert(values, at, linked)


def _spliced(parts: Sequence[Levels]) -> tuple[Days, Floats, list[Levels]]:
    """The splice, and the parts that decide its label. The main part is the first of the best labelled."""
    main, *others = sorted([part for part in parts if len(part.dates)] or parts, key=lambda part: part.kind)
    dates, values, used = main.dates, main.values, [main]
    for other in others:
        before = dates
        dates, values = extended_by_growth(dates, values, other.dates, other.values)
        if len(dates) == len(before):
            continue
        newest_added = np.setdiff1d(dates, before, assume_unique=True)[-1]
        if not other.out_of_date or newest_added > main.dates[-1] - _SETTLED_AFTER:
            used.append(other)
    return dates, values, used


def _by_quarter(name: str, part: Levels, aggregate: str) -> tuple[Days, Floats]:
    """The calendar quarters that have all three months."""
    if (frequency := part.treatment.frequency) != "monthly":
        raise InputError(
            f"series {name}: quarterly_of needs a monthly series, and {part.treatment.name} is {frequency}"
        )
    months = month_number(part.dates)
    ends = 2 + np.flatnonzero((months[2:] % 3 == 2) & (months[2:] - months[:-2] == 2))
    weights = {"mean": np.ones(3) / 3, "sum": np.ones(3), "last": np.array([0.0, 0.0, 1.0])}[aggregate]
    return part.dates[ends], part.values[ends[:, None] + np.arange(-2, 1)] @ weights


def _combined(name: str, recipe: Recipe, parts: Sequence[Levels]) -> tuple[Days, Floats]:
    """On the dates that all the parts have."""
    dates = reduce(lambda left, right: np.intersect1d(left, right, assume_unique=True), (p.dates for p in parts))
    columns = [part.values[part.dates.searchsorted(dates)] for part in parts]
    if recipe.operation in (Operation.SUM, Operation.DIFFERENCE):
        total = np.sum([sign * column for sign, column in zip(recipe.signs, columns, strict=True)], axis=0)
        return dates, cancelled(total, np.abs(columns).max(axis=0))
    if recipe.operation is Operation.PRODUCT:
        return dates, np.prod(columns, axis=0)
    above, below = columns
    if (zero := below == 0).any():
        raise InputError(f"{parts[1].file}: series {name} divides by {recipe.parts[1]}, which is 0 on {dates[zero][0]}")
    return dates, above / below * (_PRICE_BASE if recipe.operation is Operation.DEFLATE else 1.0)


def _parts_first(recipes: dict[str, Recipe]) -> dict[str, Recipe]:
    """In the study's order, but each after its parts. A part with the series' own name is the source's series."""
    ordered: dict[str, Recipe] = {}

    def place(name: str, waiting: tuple[str, ...]) -> None:
        if name in waiting:
            circle = " from ".join((*waiting[waiting.index(name) :], name))
            raise InputError(f"series {name} is derived from itself: {circle}")
        if name in recipes and name not in ordered:
            for part in recipes[name].parts:
                if part != name:
                    place(part, (*waiting, name))
            ordered[name] = recipes[name]

    for name in recipes:
        place(name, ())
    return ordered
