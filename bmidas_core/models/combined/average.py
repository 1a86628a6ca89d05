"""What `pool`, `blend` and `consensus` share: members' fits and their record, made into one fit by `weigh`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.design.regression import Note
from bmidas_core.design.sample import SampleSpec
from bmidas_core.errors import BmidasWarning, InputError
from bmidas_core.models.combined.track import Past, counts, members_and_record
from bmidas_core.models.combined.weighting import PastForecasts, weigh
from bmidas_core.models.graph import Forecast, Needs, World
from bmidas_core.models.protocol import Contribution, Fit, combine_fits
from bmidas_core.models.registry import check_name, uses_outside_forecasts
from bmidas_core.predictive import Mixture

ADJUSTMENT = "Top-down adjustment"


@dataclass(frozen=True)
class Average:
    """Weights are learned from the last `memory` outcomes, each weighing `discount` times the next.

    They start in proportion to `credits`, with the force of `prior_outcomes`. With `recalibrate`, the spread follows
    the size of recent errors.
    """

    goes_on_without_a_member: ClassVar[bool] = False

    members: tuple[str, ...] = ()
    discount: float = 0.95
    memory: int = 20
    prior_outcomes: float = 4.0
    recalibrate: bool = True
    credits: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if len(set(self.members)) != len(self.members) or len(self.members) < 2:
            raise InputError("members must be two or more different models")
        check_record(self.discount, self.memory, self.prior_outcomes)
        if self.credits and (len(self.credits) != len(self.members) or not all(0 < c <= 1e6 for c in self.credits)):
            raise InputError("credits must be positive numbers, one for each member")
        for member in self.members:
            check_name(member)
            if uses_outside_forecasts(member):
                raise InputError(f"{member} uses outside forecasts, so it cannot be a member of a model of our own")

    def uses(self, series: str, world: World) -> list[tuple[str, str]]:
        return [(series, member) for member in self.members]

    def needs(self, forecast: Forecast, world: World, sample: SampleSpec) -> Needs:
        needs = members_and_record(forecast, world, sample, self.members, self.memory)
        return replace(needs, optional=self.goes_on_without_a_member)

    def build(self, forecast: Forecast, needs: Needs, fits: Mapping[Forecast, Fit]) -> Fit:
        # In an order of their own, so that the study's changes not even a rounding.
        names = {member: name for member in sorted(self.members) if (name := forecast._replace(model=member)) in fits}
        today = {member: fits[name] for member, name in names.items()}
        fit = self._averaged(today, past_forecasts(forecast.series, list(names), needs.facts, fits)[1])
        lost = [member for member in sorted(self.members) if member not in names]
        notes = [Note(BmidasWarning, forecast.model, f"made without {member}, which failed") for member in lost]
        shares = {name: fit.diagnostics[f"weight_{member}"] for member, name in names.items()}
        return replace(fit, notes=(*fit.notes, *notes), shares=shares)

    def _credits(self) -> dict[str, float]:
        return dict(zip(self.members, self.credits or [1.0] * len(self.members), strict=True))

    def _averaged(self, today: Mapping[str, Fit], past: PastForecasts) -> Fit:
        prior = self.prior_outcomes / np.array([self._credits()[member] for member in today])
        return averaged(today, past, self.discount, prior, self.recalibrate, ADJUSTMENT)


def check_record(discount: float, memory: int, prior_outcomes: float) -> None:
    if not (0 < discount <= 1 and 0 <= memory <= 400 and 0 < prior_outcomes < np.inf):
        raise InputError("discount must be in (0, 1], memory 0 to 400, and prior_outcomes positive")


def past_forecasts(
    series: str, members: Sequence[str], record: Sequence[Past], fits: Mapping[Forecast, Fit]
) -> tuple[list[Past], PastForecasts]:
    """The periods that all members forecast. Excluded ones, and those that saw such values, teach nothing."""
    kept = [past for past in record if all(past.forecast(series, member) in fits for member in members)]
    made = [[fits[past.forecast(series, member)] for member in members] for past in kept]
    stated = np.reshape([[(f.predictive.mean, f.predictive.sd) for f in row] for row in made], (-1, len(members), 2))
    errors = np.array([past.outcome for past in kept]).reshape(-1, 1) - stated[..., 0]
    teach = [not past.excluded and all(map(counts, row)) for past, row in zip(kept, made, strict=True)]
    return kept, PastForecasts(errors, stated[..., 1], np.array(teach, bool))


def averaged(
    today: Mapping[str, Fit], past: PastForecasts, discount: float, prior: Floats, recalibrate: bool, adjustment: str
) -> Fit:
    """If a member has accounts, a row called `adjustment` takes them to the average."""
    fits = list(today.values())
    means, sds = np.array([(fit.predictive.mean, fit.predictive.sd) for fit in fits]).T
    weights, mean, sd, stretch = weigh(means, sds, past, discount, prior)
    stretch = stretch if recalibrate else 1.0

    pooled = combine_fits(fits, weights.tolist())
    diagnostics = {name: value for fit in fits[::-1] for name, value in fit.diagnostics.items()}
    diagnostics = {name: value for name, value in diagnostics.items() if not name.startswith("weight_")}
    diagnostics |= {f"weight_{name}": float(weight) for name, weight in zip(today, weights, strict=True)}
    accounts = (
        (*fit.components, Contribution(adjustment, None, None, mean - fit.predictive.mean))
        for fit in fits
        if fit.components
    )
    return replace(
        pooled,
        predictive=Mixture.heavy_tailed(mean, stretch * sd),
        diagnostics=diagnostics | {"stretch": stretch},
        # Members word the same remark in their own ways.
        notes=tuple({(note.category, note.series or note.message): note for note in pooled.notes}.values()),
        components=next(accounts, ()),
    )
