"""A weighted average of forecasts whose errors differ in kind, such as bottom-up and top-down ones.

    mean = sum_m w_m mean_m,    w = argmin sum_t d^age_t (sum_m w_m e_mt)^2 + prior |w|^2,    w >= 0, sum w = 1
    sd = stretch sum_m w_m sd_m,    stretch^2 the discounted mean of the average's squared past surprises

Each period's errors e are in units of the members' mean spread, and the prior is scaled to their usual size.

Source: Bates and Granger (1969); the prior and the spread are ours.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy import optimize

from bmidas_core.arrays import Floats
from bmidas_core.design.regression import Note
from bmidas_core.design.sample import SampleSpec
from bmidas_core.errors import BmidasWarning, InputError
from bmidas_core.models.combined.track import counts, discounts, members_and_record
from bmidas_core.models.graph import Forecast, Needs, World
from bmidas_core.models.protocol import Contribution, Fit, combine_fits
from bmidas_core.models.registry import check_name
from bmidas_core.predictive import Mixture

ADJUSTMENT = "Top-down adjustment"
_LARGEST_SURPRISE = 3.0
_USUAL_SURPRISES = 10.0  # credited beforehand, so that a few calm years do not halve the intervals
_FREEDOM = 8


@dataclass(frozen=True)
class Blend:
    """Weights minimise the discounted squared error of the average over the last `memory` outcomes (Bates and Granger).

    They start equal, with the force of `prior_outcomes`. The spread is the members' average, scaled to the size of
    the average's past errors. A member that cannot be made on a day is left out, with a warning.
    """

    version: ClassVar[int] = 1

    members: tuple[str, ...] = ("bottom-up", "bridge")
    discount: float = 0.95
    memory: int = 20
    prior_outcomes: float = 4.0

    def __post_init__(self) -> None:
        if len(set(self.members)) != len(self.members) or len(self.members) < 2:
            raise InputError("members must be two or more different models")
        if not 0 < self.discount <= 1 or not 0 <= self.memory <= 400 or not self.prior_outcomes > 0:
            raise InputError("discount must be in (0, 1], memory 0 to 400, and prior_outcomes positive")
        for member in self.members:
            check_name(member)

    def uses(self, series: str, world: World) -> list[tuple[str, str]]:
        return [(series, member) for member in self.members]

    def needs(self, forecast: Forecast, world: World, sample: SampleSpec) -> Needs:
        return replace(members_and_record(forecast, world, sample, self.members, self.memory), optional=True)

    def build(self, forecast: Forecast, needs: Needs, fits: Mapping[Forecast, Fit]) -> Fit:
        names = [name for member in self.members if (name := forecast._replace(model=member)) in fits]
        today = [fits[name] for name in names]
        errors, spreads = _past_errors(names, needs, fits)
        importance = discounts(len(errors), self.discount)
        weights = least_squares_weights(errors / spreads.mean(axis=1, keepdims=True), importance, self.prior_outcomes)

        surprises = (errors @ weights / (spreads @ weights)).clip(-_LARGEST_SURPRISE, _LARGEST_SURPRISE)
        stretch = np.sqrt((importance @ surprises**2 + _USUAL_SURPRISES) / (importance.sum() + _USUAL_SURPRISES))
        mean = float(weights @ [fit.predictive.mean for fit in today])
        sd = float(stretch * weights @ [fit.predictive.sd for fit in today])

        pooled = combine_fits(today, weights.tolist())
        lost = [member for member in self.members if forecast._replace(model=member) not in fits]
        notes = [Note(BmidasWarning, forecast.model, f"made without {member}, which failed") for member in lost]
        diagnostics = {name: value for fit in today[::-1] for name, value in fit.diagnostics.items()}
        diagnostics = {name: value for name, value in diagnostics.items() if not name.startswith("weight_")}
        diagnostics |= {f"weight_{name.model}": float(weight) for name, weight in zip(names, weights, strict=True)}
        return Fit(
            Mixture.student_t(mean, sd * np.sqrt((_FREEDOM - 2) / _FREEDOM), _FREEDOM),
            pooled.terms,
            pooled.inclusion,
            pooled.selected,
            diagnostics | {"stretch": float(stretch)},
            (*pooled.notes, *notes),
            shares=dict(zip(names, weights.tolist(), strict=True)),
            components=_components(today, mean),
        )


def least_squares_weights(errors: Floats, importance: Floats, prior_outcomes: float) -> Floats:
    """Weights, not negative and adding to one, from outcomes by members.

    The prior outcomes have independent errors of the record's average size.
    """
    members = errors.shape[1]
    squares = errors.T * importance @ errors
    size = np.trace(squares) / members / importance.sum() if squares.any() else 1.0
    root = np.linalg.cholesky(squares / size + prior_outcomes * np.eye(members)).T
    # Minimising w'Sw - 2 sum(w) over w >= 0 gives the direction of the least w'Sw on the simplex.
    found = optimize.nnls(root, np.linalg.solve(root.T, np.ones(members)))[0]
    return found / found.sum()


def _past_errors(names: list[Forecast], needs: Needs, fits: Mapping[Forecast, Fit]) -> tuple[Floats, Floats]:
    """Errors and stated spreads, outcomes by members, where all were made and none saw an excluded value."""
    errors, spreads = [], []
    for past in needs.facts:
        made = [fits.get(past.forecast(name.series, name.model)) for name in names]
        densities = [fit.predictive for fit in made if fit and counts(fit)]
        if len(densities) == len(names):
            errors.append([past.outcome - density.mean for density in densities])
            spreads.append([density.sd for density in densities])
    return np.reshape(errors, (-1, len(names))), np.reshape(spreads, (-1, len(names)))


def _components(fits: list[Fit], mean: float) -> tuple[Contribution, ...]:
    """The accounts of the first member that has any, and the row that takes them to the blend."""
    for fit in fits:
        if fit.components:
            return (*fit.components, Contribution(ADJUSTMENT, None, None, mean - fit.predictive.mean))
    return ()
