"""The models by name. Adding one takes a file and a line in `MODELS`."""

import dataclasses
from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from bmidas_core.errors import InputError, suggest

if TYPE_CHECKING:
    from bmidas_core.models.protocol import Model

# name: (module, class, options that the name fixes). Modules load on first use: some import slowly.
MODELS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "agl-ss": ("group_lasso", "GroupLasso", {"spike": True}),
    "agl": ("group_lasso", "GroupLasso", {"spike": False}),
    "al": ("group_lasso", "GroupLasso", {"spike": False, "grouped": False}),
    "rw": ("naive", "RandomWalk", {}),
    "ar1": ("naive", "Autoregression", {}),
    "lasso": ("penalised", "Penalised", {"penalty": "lasso"}),
    "enet": ("penalised", "Penalised", {"penalty": "enet"}),
    "scad": ("penalised", "Penalised", {"penalty": "scad"}),
    "mcp": ("penalised", "Penalised", {"penalty": "mcp"}),
    "comb": ("combination", "Combination", {}),
    "bma": ("averaging", "ModelAveraging", {"select": False}),
    "bms": ("averaging", "ModelAveraging", {"select": True}),
    "factor-pca": ("factor", "FactorMidas", {"method": "pca", "targeted": False}),
    "factor-qml": ("factor", "FactorMidas", {"method": "qml", "targeted": False}),
    "tfactor-pca": ("factor", "FactorMidas", {"method": "pca", "targeted": True}),
    "tfactor-qml": ("factor", "FactorMidas", {"method": "qml", "targeted": True}),
    "dfm": ("dfm", "DynamicFactor", {}),
    "robust": ("robust", "Robust", {}),
    "bridge": ("bridge", "Bridge", {}),
    "pool": ("pool", "Pool", {}),
}


def make_model(name: str, options: Mapping[str, Any] | None = None, *, sweeps: int | None = None) -> "Model":
    """The model called `name`, with its options checked. `sweeps` reaches only models that sample."""
    from pydantic import TypeAdapter, ValidationError

    if name not in MODELS:
        raise InputError(f"unknown model {name!r}: {suggest(name, MODELS)}")
    module, class_name, fixed = MODELS[name]
    kind = getattr(import_module(f"{__name__}.{module}"), class_name)
    free = [field.name for field in dataclasses.fields(kind) if field.name not in fixed]
    chosen = dict(options or {})
    for key in chosen:
        if key not in free:
            raise InputError(f"model {name} has no option {key!r}: {suggest(key, free) if free else 'it has none'}")
    if sweeps is not None and "sweeps" in free:
        chosen["sweeps"] = sweeps
    try:
        return TypeAdapter(kind).validate_python(chosen | fixed)
    except ValidationError as error:
        problem = error.errors()[0]
        place = "".join(f", option {part}" for part in problem["loc"][:1])
        raise InputError(f"model {name}{place}: {problem['msg'].removeprefix('Value error, ')}") from None
