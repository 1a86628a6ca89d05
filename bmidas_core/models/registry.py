"""The models by name. Adding one takes a file and a line in `MODELS`."""

import dataclasses
from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from bmidas_core.errors import InputError, suggest

if TYPE_CHECKING:
    from bmidas_core.models.protocol import Model


class Entry(NamedTuple):
    """Where a model is, and the options that its name fixes. Modules load on first use: some import slowly."""

    module: str
    class_name: str
    description: str
    fixed: Mapping[str, Any] = {}


MODELS = {
    "agl-ss": Entry(
        "sparse.group_lasso", "GroupLasso", "a Bayesian MIDAS regression that selects its predictors", {"spike": True}
    ),
    "agl": Entry(
        "sparse.group_lasso", "GroupLasso", "a Bayesian MIDAS regression that shrinks each predictor", {"spike": False}
    ),
    "al": Entry(
        "sparse.group_lasso",
        "GroupLasso",
        "a Bayesian MIDAS regression that shrinks each coefficient",
        {"spike": False, "grouped": False},
    ),
    "rw": Entry("dense.naive", "RandomWalk", "the last published value"),
    "ar1": Entry("dense.naive", "Autoregression", "a regression on the last published value"),
    "lasso": Entry("sparse.penalised", "Penalised", "MIDAS with the lasso", {"penalty": "lasso"}),
    "enet": Entry("sparse.penalised", "Penalised", "MIDAS with the elastic net", {"penalty": "enet"}),
    "scad": Entry("sparse.penalised", "Penalised", "MIDAS with the SCAD penalty", {"penalty": "scad"}),
    "mcp": Entry("sparse.penalised", "Penalised", "MIDAS with the MC+ penalty", {"penalty": "mcp"}),
    "comb": Entry("combined.combination", "Combination", "a pool of one-predictor regressions"),
    "bma": Entry("sparse.averaging", "ModelAveraging", "an average over sets of predictors", {"select": False}),
    "bms": Entry("sparse.averaging", "ModelAveraging", "the likeliest set of predictors", {"select": True}),
    "factor-pca": Entry(
        "factors.factor", "FactorMidas", "MIDAS on principal components", {"method": "pca", "targeted": False}
    ),
    "factor-qml": Entry(
        "factors.factor", "FactorMidas", "MIDAS on likelihood factors", {"method": "qml", "targeted": False}
    ),
    "tfactor-pca": Entry(
        "factors.factor", "FactorMidas", "factor-pca on targeted series", {"method": "pca", "targeted": True}
    ),
    "tfactor-qml": Entry(
        "factors.factor", "FactorMidas", "factor-qml on targeted series", {"method": "qml", "targeted": True}
    ),
    "dfm": Entry("factors.dfm", "DynamicFactor", "a dynamic factor model"),
    "robust": Entry("sparse.robust", "Robust", "agl-ss allowing for outliers, volatility and a moving trend"),
    "bridge": Entry("dense.bridge", "Bridge", "all predictors at once, heavily shrunk"),
    "one-factor": Entry("factors.one_factor", "OneFactor", "a regression on one factor of the predictors"),
    "accounts": Entry("accounts", "Accounts", "source data carried to the period's end", {"select": False}),
    "accounts-ss": Entry("accounts", "Accounts", "accounts, with agl-ss choosing the predictors", {"select": True}),
    "bottom-up": Entry("accounts.bottom_up", "BottomUp", "the components added up"),
    "blend": Entry("combined.blend", "Blend", "bottom-up and top-down forecasts weighted by their past errors"),
    "pool": Entry("combined.pool", "Pool", "other models weighted by their track record"),
    "consensus": Entry(
        "combined.consensus", "Consensus", "the headline averaged with outside forecasts: not our own record"
    ),
}
_USING_OUTSIDE_FORECASTS = ("consensus",)
# Options of its class that mean nothing to a model of this name.
_UNREAD = {"factor-pca": ("targets",), "factor-qml": ("targets",), "accounts-ss": ("signal",)}


def check_name(name: str) -> None:
    if name not in MODELS:
        raise InputError(f"unknown model {name!r}: {suggest(name, MODELS)}")


def uses_outside_forecasts(name: str) -> bool:
    """Whether the model of this name, if there is one, rests on other people's forecasts."""
    return name in _USING_OUTSIDE_FORECASTS


def outside_label(names: Iterable[str]) -> str:
    """What must be said wherever these models' figures are shown."""
    borrowing = [name for name in dict.fromkeys(names) if uses_outside_forecasts(name)]
    return " ".join(f"{name} uses outside forecasts, and is not our own record." for name in borrowing)


def make_model(name: str, options: Mapping[str, Any] | None = None, *, sweeps: int | None = None) -> "Model":
    """The model called `name`, with its options checked. `sweeps` reaches only models that sample."""
    from pydantic import TypeAdapter, ValidationError

    check_name(name)
    module, class_name, _, fixed = MODELS[name]
    kind = getattr(import_module(f"{__package__}.{module}"), class_name)
    free = [field.name for field in dataclasses.fields(kind) if field.name not in (*fixed, *_UNREAD.get(name, ()))]
    chosen = dict(options or {})
    for key in chosen:
        if key not in free:
            raise InputError(f"model {name} has no option {key!r}: {suggest(key, free) if free else 'it has none'}")
    if sweeps is not None and "sweeps" in free:
        chosen["sweeps"] = sweeps
    try:
        return TypeAdapter(kind).validate_python({**chosen, **fixed})
    except ValidationError as error:
        problem = error.errors()[0]
        place = "".join(f", option {part}" for part in problem["loc"][:1])
        raise InputError(f"model {name}{place}: {problem['msg'].removeprefix('Value error, ')}") from None
