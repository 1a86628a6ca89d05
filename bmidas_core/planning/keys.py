"""A forecast's seed and the key that it is stored under."""

import hashlib
import json
from dataclasses import asdict
from datetime import date
from typing import Any

import pandas as pd

from bmidas_core.design.align import ALIGNMENT_VERSION, SampleSpec


def fit_seed(study_seed: int, name: str, target: pd.Period, horizon_months: int) -> int:
    """From the fit's identity alone, so that order, workers and the data's units do not change a draw."""
    identity = f"{study_seed} {name} {target} {horizon_months}"
    return int.from_bytes(hashlib.sha256(identity.encode()).digest()[:8]) >> 1


def fit_settings(model: Any, sample: SampleSpec, **more: Any) -> str:
    settings = {"options": asdict(model), "version": [model.version, ALIGNMENT_VERSION], "sample": asdict(sample)}
    return json.dumps(settings | more, default=str, sort_keys=True)


def key_of(*inputs: Any) -> str:
    return hashlib.sha256(json.dumps(inputs, default=_exact_text).encode()).hexdigest()[:32]


def _exact_text(value: Any) -> str:
    # Any other object's text might leave something out, and two inputs would then share a key.
    if not isinstance(value, date | pd.Period):
        raise TypeError(f"a {type(value).__name__} cannot be part of a key")
    return str(value)
