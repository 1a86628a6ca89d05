"""A model with the options that a study gives it."""

from pathlib import Path
from typing import Any

from bmidas_core.errors import InputError
from bmidas_core.models import make_model
from bmidas_schemas.study.whole import Study


def model_of(study: Study, path: Path, series: str, name: str, sweeps: int | None) -> Any:
    """A component's own options go over the study's. `path` is the study's file, for messages."""
    options = dict(study.model_options.get(name, {}))
    for component in study.components:
        if component.series == series:
            options |= component.model_options.get(name, {})
    try:
        return make_model(name, options, sweeps=sweeps)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
