"""What every model takes and gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Protocol

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.design.regression import Design, Note
from bmidas_core.design.turbulence import Tamed
from bmidas_core.errors import FitError
from bmidas_core.predictive import MAX_COMPONENTS, Mixture


@dataclass(frozen=True, eq=False)
class Term:
    """One series' part in a forecast: share * coefficients . (clip(basis @ lags, bounds) - centres).

    Lags are newest first, and the AR term carries the target's name. `draws` are posterior draws of the
    coefficients. A combination of fits has several terms for a series, each with its fit's `share`.
    """

    name: str
    basis: Floats
    coefficients: Floats
    centres: Floats
    draws: Floats | None = None
    bounds: tuple[Floats, Floats] | None = None
    share: float = 1.0

    @property
    def weights(self) -> Floats:
        return self.coefficients @ self.basis


@dataclass(frozen=True, eq=False)
class Fit:
    """A forecast, and what a model can say about it. `inclusion` and `selected` are keyed by series.

    The forecast's mean is the training mean, plus `drift` where the mean moves, plus the terms.
    """

    predictive: Mixture
    terms: tuple[Term, ...] = ()
    inclusion: dict[str, float] = field(default_factory=dict)
    selected: dict[str, bool] = field(default_factory=dict)
    diagnostics: dict[str, float] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    drift: float = 0.0


class Model(Protocol):
    """A frozen dataclass whose fields are the options that a study may set.

    `version` goes up whenever the same options and data would give other numbers, so that stored fits
    are not reused. A field named `sweeps` follows `--sweeps`. `fit` may run on several threads at once.
    """

    version: ClassVar[int]

    def fit(self, design: Design, seed: int) -> Fit: ...


def require_predictors(design: Design) -> None:
    if not design.predictors:
        raise FitError("no predictor is usable over the training sample")


def linear_terms(
    design: Design, ar_coefficient: float, theta: Floats | None = None, draws: Floats | None = None
) -> tuple[Term, ...]:
    """The terms of a regression with coefficients in the units of `design`, centred on the training rows."""
    terms = [Term(design.history.name, np.ones((1, 1)), np.array([ar_coefficient]), design.ar[:-1].mean(keepdims=True))]
    if theta is not None:
        centres = design.Z[:-1].mean(axis=0)
        for predictor, at in zip(design.predictors, design.slices, strict=True):
            own_draws = None if draws is None else draws[:, at]
            terms.append(Term(predictor.name, predictor.basis, theta[at], centres[at], own_draws))
    return tuple(terms)


def tamed_terms(design: Design, tamed: Tamed, theta: Floats, draws: Floats) -> tuple[Term, ...]:
    """The terms of a regression on `tamed.X`, from its standardised coefficients."""
    theta, draws = (values * (tamed.y_scale / tamed.scale) for values in (theta, draws))
    groups = [(p.name, p.basis, at) for p, at in zip(design.predictors, design.slices, strict=True)]
    return tuple(
        Term(name, basis, theta[at], tamed.centre[at], draws[:, at], (tamed.low[at], tamed.high[at]))
        for name, basis, at in [(design.history.name, np.ones((1, 1)), slice(-1, None)), *groups]
    )


def combine_fits(fits: Sequence[Fit], weights: Sequence[float]) -> Fit:
    """The linear pool of several fits, with weights that sum to one."""
    inclusion: dict[str, float] = {}
    selecting = sum(weight for fit, weight in zip(fits, weights, strict=True) if fit.inclusion)
    terms: list[Term] = []
    for fit, weight in zip(fits, weights, strict=True):
        if weight > 0:
            terms += [replace(term, share=term.share * weight) for term in fit.terms]
            for name, probability in fit.inclusion.items():
                inclusion[name] = inclusion.get(name, 0.0) + probability * weight / selecting
    return Fit(
        Mixture.combine([fit.predictive for fit in fits], weights).thinned(2 * MAX_COMPONENTS),
        tuple(terms),
        inclusion,
        {name: probability > 0.5 for name, probability in inclusion.items()},
        notes=tuple(dict.fromkeys(note for fit in fits for note in fit.notes)),
        drift=sum(fit.drift * weight for fit, weight in zip(fits, weights, strict=True)),
    )
