"""The study's headline averaged with other people's forecasts, each as last published by the day.

    mean = w_0 headline + sum_k w_k outside_k,    with weights and spread as in `weighting`

An outside forecast states no spread, so it is given the headline's.

Source: Bates and Granger (1969).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import ClassVar, NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from bmidas_core.design.regression import Note
from bmidas_core.design.sample import SampleSpec
from bmidas_core.errors import BmidasWarning, FitError
from bmidas_core.models.combined.average import averaged, check_record, past_forecasts
from bmidas_core.models.combined.track import Past, members_and_record
from bmidas_core.models.combined.weighting import PastForecasts
from bmidas_core.models.graph import Forecast, Needs, World
from bmidas_core.models.protocol import Fit
from bmidas_core.predictive import Mixture

OUTSIDE_ADJUSTMENT = "Outside forecasts"


@runtime_checkable
class Benchmarked(Protocol):
    """A world in which others forecast too."""

    def headline(self, series: str) -> str:
        """Our own model. Raises FitError, with the reason, if nobody else forecasts the series."""

    def outside_forecasts(self, period: pd.Period, as_of: date) -> dict[str, float]: ...


class Opinions(NamedTuple):
    """The outside forecasts of the day, and by period those of the `record`'s days."""

    today: dict[str, float]
    record: tuple[Past, ...]
    earlier: dict[str, dict[str, float]]


@dataclass(frozen=True)
class Consensus:
    """The options are those of `blend`."""

    version: ClassVar[int] = 1

    discount: float = 0.95
    memory: int = 20
    prior_outcomes: float = 4.0

    def __post_init__(self) -> None:
        check_record(self.discount, self.memory, self.prior_outcomes)

    def uses(self, series: str, world: World) -> list[tuple[str, str]]:
        return [(series, _benchmarked(world).headline(series))]

    def needs(self, forecast: Forecast, world: World, sample: SampleSpec) -> Needs:
        others = _benchmarked(world)
        today = others.outside_forecasts(forecast.period, forecast.as_of)
        headline = others.headline(forecast.series)
        needs = members_and_record(forecast, world, sample, [headline], self.memory if today else 0)
        earlier = {str(past.period): others.outside_forecasts(past.period, past.as_of) for past in needs.facts}
        return replace(needs, facts=Opinions(today, needs.facts, earlier))

    def build(self, forecast: Forecast, needs: Needs, fits: Mapping[Forecast, Fit]) -> Fit:
        opinions: Opinions = needs.facts
        headline, names = needs.forecasts[0], sorted(opinions.today)
        ours = fits[headline]
        kept, past = past_forecasts(forecast.series, [headline.model], opinions.record, fits)
        theirs = [[one.outcome - opinions.earlier[str(one.period)].get(name, np.nan) for name in names] for one in kept]
        errors = np.hstack([past.errors, np.reshape(theirs, (len(kept), len(names)))])
        past = PastForecasts(errors, np.broadcast_to(past.sds, errors.shape), past.teach)

        today = {headline.model: ours}
        for name in names:
            label = f"{name} (outside)" if name == headline.model else name
            today[label] = Fit(Mixture.of(opinions.today[name], ours.predictive.sd))
        fit = averaged(today, past, self.discount, np.full(len(today), self.prior_outcomes), True, OUTSIDE_ADJUSTMENT)
        alone = Note(
            BmidasWarning, forecast.model, f"where no outside forecast is at hand, it is {headline.model} alone"
        )
        return replace(
            fit,
            predictive=fit.predictive if names else ours.predictive,
            notes=fit.notes if names else (*fit.notes, alone),
            shares={headline: fit.diagnostics[f"weight_{headline.model}"]},
        )


def _benchmarked(world: World) -> Benchmarked:
    if not isinstance(world, Benchmarked):
        raise FitError("it needs a study with [[benchmarks]]")
    return world
