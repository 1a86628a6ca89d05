"""What every model takes and gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats
from bmidas_core.design.align import SampleSpec
from bmidas_core.design.panel import Panel, Series
from bmidas_core.design.regression import Design, Note
from bmidas_core.design.turbulence import Tamed
from bmidas_core.errors import FitError
from bmidas_core.models.graph import Forecast, Needs, World
from bmidas_core.predictive import MAX_COMPONENTS, Mixture

REACHES_HIDDEN = "reaches_hidden_values"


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


class Contribution(NamedTuple):
    """One row of a total's accounts, in the total's units. `q05` and `q95` bound the contribution.

    A row that is no component, such as the residual, has no `series`.
    """

    component: str
    series: str | None
    growth: float | None
    contribution: float
    q05: float | None = None
    q95: float | None = None


@dataclass(frozen=True, eq=False)
class Fit:
    """A forecast, and what a model can say about it. `inclusion` and `selected` are keyed by series.

    The forecast's mean is the training mean, plus `drift` where the mean moves, plus the terms.
    A forecast built from others of the same day has their weights in `shares`, and a total has `components`.
    `expected` is each series' next values, where the model has its own view of them. `fitted` is the mean on
    each training row, where the terms do not give it.
    """

    predictive: Mixture
    terms: tuple[Term, ...] = ()
    inclusion: dict[str, float] = field(default_factory=dict)
    selected: dict[str, bool] = field(default_factory=dict)
    diagnostics: dict[str, float] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    drift: float = 0.0
    shares: dict[Forecast, float] = field(default_factory=dict)
    components: tuple[Contribution, ...] = ()
    expected: dict[str, list[float]] = field(default_factory=dict)
    fitted: Floats | None = None
    equations: "Equations | None" = None


class Equations(Protocol):
    """What a model that lines up its own regressors has estimated. Only a fit in memory has them."""

    def under(self, panel: Panel) -> Fit:
        """The forecast from other or newer values of the predictors."""

    def fitted(self, dates: Days) -> Floats:
        """The mean in the periods that end on these days."""


class Model(Protocol):
    """A frozen dataclass whose fields are the options that a study may set.

    `version` is recorded with each fit. A field named `sweeps` follows `--sweeps`. `fit` may run on several
    threads at once.
    """

    version: ClassVar[int]

    def fit(self, design: Design, seed: int) -> Fit: ...


@runtime_checkable
class PanelModel(Protocol):
    """A model that lines up its own regressors, and so takes the panel."""

    def fit_panel(self, panel: Panel, period: pd.Period, sample: SampleSpec, seed: int) -> tuple[Fit, list[Series]]:
        """The fit, and the series as its terms read them, the target first."""


@runtime_checkable
class BuiltModel(Protocol):
    """A model whose forecast is built from other forecasts, of the same day or earlier ones."""

    def uses(self, series: str, world: World) -> list[tuple[str, str]]:
        """Every series and model that `needs` may name. Raises FitError if the world lacks them."""

    def needs(self, forecast: Forecast, world: World, sample: SampleSpec) -> Needs: ...

    def build(self, forecast: Forecast, needs: Needs, fits: Mapping[Forecast, Fit]) -> Fit:
        """`fits` has the needed forecasts that did not fail. The result's `shares` name those of its own day."""


def ignores(model: object, setting: str) -> bool:
    """A model lists in `ignores` whichever of "predictors", "lags", "lags.basis" and "ar_lags" mean nothing to it."""
    return not {setting, setting.partition(".")[0]}.isdisjoint(getattr(model, "ignores", ()))


def reach_mark(reaches_hidden_values: bool) -> dict[str, float]:
    """The diagnostic by which a track record knows a stored forecast that saw values it may not learn from."""
    return {REACHES_HIDDEN: 1.0} if reaches_hidden_values else {}


def require_predictors(design: Design) -> None:
    if not design.predictors:
        raise FitError(f"no predictor is usable: {design.why_no_predictors()}")


def linear_terms(
    design: Design, ar_coefficient: float | Floats, theta: Floats | None = None, draws: Floats | None = None
) -> tuple[Term, ...]:
    """The terms of a regression with coefficients in the units of `design`, centred on the training rows.

    `ar_coefficient` is the AR term's alone, or one for each unpenalised column.
    """
    coefficients, means = np.atleast_1d(ar_coefficient), design.unpenalised[:-1].mean(axis=0)
    terms = [
        Term(name, weights[None], np.array([coefficient]), np.array([mean]))
        for (name, weights), coefficient, mean in zip(design.unpenalised_terms, coefficients, means, strict=False)
    ]
    if theta is not None:
        centres = design.Z[:-1].mean(axis=0)
        for predictor, at in zip(design.predictors, design.slices, strict=True):
            own_draws = None if draws is None else draws[:, at]
            terms.append(Term(predictor.name, predictor.basis, theta[at], centres[at], own_draws))
    return tuple(terms)


def tamed_terms(design: Design, tamed: Tamed, theta: Floats, draws: Floats) -> tuple[Term, ...]:
    """The terms of a regression on `tamed.X`, from its standardised coefficients."""
    theta, draws = (values * (tamed.y_scale / tamed.scale) for values in (theta, draws))
    unpenalised = [
        (name, weights[None], slice(column, column + 1))
        for column, (name, weights) in enumerate(design.unpenalised_terms, design.Z.shape[1])
    ]
    groups = [(p.name, p.basis, at) for p, at in zip(design.predictors, design.slices, strict=True)]
    return tuple(
        Term(name, basis, theta[at], tamed.centre[at], draws[:, at], (tamed.low[at], tamed.high[at]))
        for name, basis, at in unpenalised + groups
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
