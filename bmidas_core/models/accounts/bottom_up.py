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
from typing import ClassVar, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from scipy import special

from bmidas_core.arrays import Floats
from bmidas_core.design.calendar import last_day
from bmidas_core.design.components import RESIDUAL, WEIGHTS, ComponentKind, Ledger, Part
from bmidas_core.design.regression import Note
from bmidas_core.design.sample import SampleSpec
from bmidas_core.errors import FitError, InputError, ResidualWarning
from bmidas_core.models.accounts.books import Books, Joint, added_up, opened_books
from bmidas_core.models.accounts.response import response
from bmidas_core.models.combined.track import counts, discounts, track_record
from bmidas_core.models.graph import Forecast, Needs, World
from bmidas_core.models.protocol import Contribution, Fit, reach_mark
from bmidas_core.predictive import Mixture

_PRIOR_OUTCOMES = 2.0
_NUDGE_SDS = 1e-4


@runtime_checkable
class Accounting(Protocol):
    """A world in which some series are sums of others."""

    def components(self, series: str) -> tuple[Part, ...]:
        """Raises FitError, with the reason, if the series has none."""

    def ledger(self, series: str, as_of: date) -> Ledger: ...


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
        dates, published = ledger.contributions()[0], world.outcomes(series, as_of).index
        if not len(dates) or ledger.is_behind(published[published < period]):
            return Needs(())
        books, wild = opened_books(ledger, period, sample)
        track = self._track(forecast, books.parts, world, sample)
        books = books._replace(track=tuple(past for past in track if last_day(past.period) not in wild.tolist()))
        days = [(period, forecast.as_of) for period in _periods(forecast, books)]
        days += [(past.period, past.as_of) for past in books.track]
        reads = () if ledger.prices is None else (WEIGHTS,)
        return Needs(tuple(name for day in days for name in _forecasts(books.parts, *day)), books, reads=reads)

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
            bounds = (contributions[at] + spread * special.stdtrit(freedom, [0.05, 0.95])).tolist()
            growth = float(means[-1, at]) if part.kind is ComponentKind.LEVEL else None
            rows.append(Contribution(part.label, part.series, growth, float(contributions[at]), *bounds))
        rows.append(Contribution(RESIDUAL, None, None, total - float(contributions.sum())))
        members = [fits[name] for name in names[-1]]
        slopes[-1] += slopes[-1] @ answer.slopes
        remarks = [Note(ResidualWarning, forecast.series, "; ".join(books.remarks))] if books.remarks else []
        reach = reach_mark(not all(map(counts, members)))
        return Fit(
            Mixture.student_t(total, float(np.sqrt(variance)), freedom),
            diagnostics={"residual": rows[-1].contribution, "joint_errors": float(len(errors))} | reach,
            notes=(*dict.fromkeys(note for fit in members for note in fit.notes), *remarks),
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


def _slopes(books: Books, means: Floats, sds: Floats) -> Floats:
    """How the total moves with each forecast."""
    total, slopes = added_up(books, means)[0], np.empty(means.shape)
    for at in np.ndindex(means.shape):
        nudged = means.copy()
        nudged[at] += _NUDGE_SDS * max(float(sds[at]), 1e-3 * books.growth_scale)
        slopes[at] = (added_up(books, nudged)[0] - total) / (nudged[at] - means[at])
    return slopes


def _periods(forecast: Forecast, books: Books) -> list[pd.Period]:
    return [forecast.period - back for back in reversed(range(books.steps))]


def _forecasts(parts: tuple[Part, ...], period: pd.Period, as_of: date) -> list[Forecast]:
    return [Forecast(part.series, period, as_of, part.model) for part in parts]


def _accounting(world: World) -> Accounting:
    if not isinstance(world, Accounting):
        raise FitError("it needs a study with [[components]]")
    return world
