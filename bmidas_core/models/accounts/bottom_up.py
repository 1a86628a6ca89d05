"""A total as the sum of its parts' forecast levels, with a density from their joint past errors.

    L_it = L_i,t-1 exp(g_it),    or for a change in stocks L_it = (L_i,t-1 / Y_{t-2} + g_it) Y_{t-1}
    Y_t = Y_{t-1} + sum_i sign_i price_i (L_it - L_i,t-1) + residual_t
    variance = s' C s + var(residual),    s the total's slopes in the forecasts g, C their past errors' covariance

Prices are one, unless the parts have weights. Each g is the part's own forecast, and its response to the others'.

Source: the components' sum of GDPNow (Higgins, 2014); the responses, the residual and the density are ours.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import ClassVar, NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from bmidas_core.arrays import Floats
from bmidas_core.design.calendar import MONTHS_IN, horizon_at, last_day
from bmidas_core.design.components import RESIDUAL, WEIGHTS, ComponentKind, Ledger, Part, worth_of_one
from bmidas_core.design.regression import Note
from bmidas_core.design.sample import SampleSpec
from bmidas_core.errors import FitError, InputError, ResidualWarning
from bmidas_core.models.accounts.extension import breaks
from bmidas_core.models.accounts.residual import Residual, expected_residual, unexplained_share
from bmidas_core.models.accounts.response import response
from bmidas_core.models.combined.track import counts, discounts, track_record
from bmidas_core.models.graph import Forecast, Needs, World
from bmidas_core.models.protocol import Contribution, Fit, reach_mark
from bmidas_core.predictive import Mixture
from bmidas_core.rounding import without_rounding

_PRIOR_OUTCOMES = 2.0
_LARGE_RESIDUAL = 0.33  # of the total's size; chain weighting alone leaves about a tenth
_NUDGE_SDS = 1e-4


@runtime_checkable
class Accounting(Protocol):
    """A world in which some series are sums of others."""

    def components(self, series: str) -> tuple[Part, ...]:
        """Raises FitError, with the reason, if the series has none."""

    def ledger(self, series: str, as_of: date) -> Ledger: ...


class Joint(NamedTuple):
    """An earlier period whose parts are all out: the day on which they were forecast, and their outcomes."""

    period: pd.Period
    as_of: date
    outcomes: tuple[float, ...]


class Books(NamedTuple):
    """The last published accounts, `steps` periods before the one forecast, and the total of the period before."""

    parts: tuple[Part, ...]
    code: int
    scale: float
    growth_scale: float
    steps: int
    levels: tuple[float, ...]
    total: float
    total_before: float
    residual: Residual
    unexplained: float
    track: tuple[Joint, ...]
    prices: tuple[float, ...] = ()


@dataclass(frozen=True)
class BottomUp:
    """The joint errors are those of the last `memory` published periods, each weighing `discount` times the next."""

    version: ClassVar[int] = 2

    memory: int = 20
    discount: float = 0.95

    def __post_init__(self) -> None:
        if not (0 <= self.memory <= 400 and 0 < self.discount <= 1):
            raise InputError("memory must be 0 to 400, and discount in (0, 1]")

    def uses(self, series: str, world: World) -> list[tuple[str, str]]:
        return [(part.series, part.model) for part in _accounting(world).components(series)]

    def needs(self, forecast: Forecast, world: World, sample: SampleSpec) -> Needs:
        series, period, as_of, _ = forecast
        ledger = _accounting(world).ledger(series, as_of).until(last_day(period - 1))
        parts, (dates, totals, contributions) = ledger.parts, ledger.contributions()
        published = world.outcomes(series, as_of).index
        if not len(dates) or dates[-1] != ledger.dates[-1] or ledger.is_behind(published[published < period]):
            return Needs(())
        # Where the parts suddenly fail to add up, one of them has a wild value.
        sound = ~breaks(without_rounding(totals - contributions.sum(axis=1), totals), of_identity=True)
        excluded = sample.excludes(dates) | sample.excludes(ledger.dates[ledger.dates.searchsorted(dates) - 1])
        totals, contributions = totals[sound & ~excluded], contributions[sound & ~excluded]
        is_weighted, ledger = ledger.prices is not None, ledger.without_empty_parts()
        residual = expected_residual(totals, contributions, prices_known=is_weighted)
        slopes = dict(zip(parts, residual.slopes, strict=True))
        track = self._track(forecast, ledger.parts, world, sample)
        books = Books(
            ledger.parts,
            ledger.code,
            ledger.scale,
            ledger.growth_scale,
            steps=horizon_at(forecast.period, dates[-1].item()) // MONTHS_IN[ledger.frequency],
            levels=tuple(ledger.levels[-1].tolist()),
            total=float(ledger.total[-1]),
            total_before=float(ledger.total[-2]),
            residual=residual._replace(slopes=tuple(slopes[part] for part in ledger.parts)),
            unexplained=unexplained_share(totals, contributions),
            track=tuple(past for past in track if last_day(past.period) not in dates[~sound].tolist()),
            prices=tuple(ledger.worth[-1].tolist()),
        )
        days = [(period, forecast.as_of) for period in _periods(forecast, books)]
        days += [(past.period, past.as_of) for past in books.track]
        return Needs(tuple(name for day in days for name in _forecasts(books.parts, *day)), books, reads=(WEIGHTS,))

    def build(self, forecast: Forecast, needs: Needs, fits: Mapping[Forecast, Fit]) -> Fit:
        books: Books | None = needs.facts
        if books is None:
            raise FitError(
                f"on {forecast.as_of} the components of {forecast.series} had no two recent periods in common"
            )
        names = [_forecasts(books.parts, period, forecast.as_of) for period in _periods(forecast, books)]
        means = np.array([[fits[name].predictive.mean for name in row] for row in names])
        sds = np.array([[fits[name].predictive.sd for name in row] for row in names])
        slopes, (forecasts, errors, stated) = _slopes(books, means, sds), _record(books, fits)
        importance = discounts(len(errors), self.discount)
        answer = response(forecasts, errors, importance, means[-1], slopes[-1])
        means[-1] += answer.shift
        (total, contributions), slopes = added_up(books, means), _slopes(books, means, sds)

        # A model knows nothing of revisions to its sources, so a small stated spread does not mean a small error.
        usual = np.sum(answer.errors**2, axis=0) / max(1, len(errors))
        errors = answer.errors * np.sqrt((sds[-1] ** 2 + usual) / (stated**2 + usual))
        count = importance.sum() + _PRIOR_OUTCOMES
        # Until there is a record, the parts' errors are taken as independent and as large as their models say.
        covariance = (errors.T * importance @ errors + _PRIOR_OUTCOMES * np.diag(sds[-1] ** 2)) / count
        variance = slopes[-1] @ covariance @ slopes[-1] + answer.variance + books.residual.sd**2
        freedom = max(5.0, count)

        rows = []
        for at, part in enumerate(books.parts):
            spread = abs(slopes[-1, at]) / (1 + books.residual.slopes[at]) * np.sqrt(covariance[at, at])
            bounds = Mixture.student_t(contributions[at], spread, freedom).quantile([0.05, 0.95]).tolist()
            growth = float(means[-1, at]) if part.kind is ComponentKind.LEVEL else None
            rows.append(Contribution(part.label, part.series, growth, float(contributions[at]), *bounds))
        rows.append(Contribution(RESIDUAL, None, None, total - float(contributions.sum())))
        members = [fits[name] for name in names[-1]]
        slopes[-1] += slopes[-1] @ answer.slopes
        reach = reach_mark(not all(map(counts, members)))
        return Fit(
            Mixture.student_t(total, float(np.sqrt(variance)), freedom),
            diagnostics={"residual": rows[-1].contribution, "joint_errors": float(len(errors))} | reach,
            notes=(*dict.fromkeys(note for fit in members for note in fit.notes), *_residual_notes(forecast, books)),
            shares=dict(zip((name for row in names for name in row), slopes.ravel().tolist(), strict=True)),
            components=tuple(rows),
        )

    def _track(
        self, forecast: Forecast, parts: tuple[Part, ...], world: World, sample: SampleSpec
    ) -> tuple[Joint, ...]:
        known = [world.outcomes(part.series, forecast.as_of).to_dict() for part in parts]
        return tuple(
            Joint(past.period, past.as_of, tuple(outcomes[past.period] for outcomes in known))
            for past in track_record(forecast, world, sample, self.memory)
            if all(past.period in outcomes for outcomes in known)
        )


def _record(books: Books, fits: Mapping[Forecast, Fit]) -> Floats:
    """Past forecasts, their errors and their stated spreads, each as periods by parts."""
    found = []
    for past in books.track:
        names = _forecasts(books.parts, past.period, past.as_of)
        if all(counts(fits.get(name)) for name in names):
            pairs = zip(past.outcomes, (fits[name].predictive for name in names), strict=True)
            found.append([(one.mean, value - one.mean, one.sd) for value, one in pairs])
    return np.reshape(found, (-1, len(books.parts), 3)).transpose(2, 0, 1)


def added_up(books: Books, means: Floats) -> tuple[float, Floats]:
    """The total's value and each part's contribution in the last period, from forecasts by period and part."""
    signs = np.array([part.sign for part in books.parts]) * np.array(books.prices or 1.0)
    is_change = np.array([part.kind is ComponentKind.CHANGE for part in books.parts])
    levels, total, before = np.array(books.levels), books.total, books.total_before
    for row in means / books.growth_scale:
        following = np.where(is_change, (levels / before + row) * total, levels * np.exp(row))
        changes = signs * (following - levels)
        usual_worth = float(worth_of_one(np.array(total), np.array(total), books.code, books.scale))
        residual = books.residual.intercept / usual_worth + changes @ books.residual.slopes
        levels, total, before = following, total + changes.sum() + residual, total
    worth = float(worth_of_one(np.array(before), np.array(total), books.code, books.scale))
    return worth * float(total - before), worth * changes


def _slopes(books: Books, means: Floats, sds: Floats) -> Floats:
    """How the total moves with each forecast."""
    total, slopes = added_up(books, means)[0], np.empty(means.shape)
    for at in np.ndindex(means.shape):
        nudged = means.copy()
        nudged[at] += _NUDGE_SDS * max(float(sds[at]), 1e-3 * books.growth_scale)
        slopes[at] = (added_up(books, nudged)[0] - total) / (nudged[at] - means[at])
    return slopes


def _residual_notes(forecast: Forecast, books: Books) -> list[Note]:
    if books.unexplained < _LARGE_RESIDUAL:
        return []
    message = (
        f"its components do not add up to it: the residual is {books.unexplained:.0%} the size of its own moves. "
        "Check for a missing component, a wrong sign or other units"
    )
    return [Note(ResidualWarning, forecast.series, message)]


def _periods(forecast: Forecast, books: Books) -> list[pd.Period]:
    return [forecast.period - back for back in reversed(range(books.steps))]


def _forecasts(parts: tuple[Part, ...], period: pd.Period, as_of: date) -> list[Forecast]:
    return [Forecast(part.series, period, as_of, part.model) for part in parts]


def _accounting(world: World) -> Accounting:
    if not isinstance(world, Accounting):
        raise FitError("it needs a study with [[components]]")
    return world
