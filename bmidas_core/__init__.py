"""Bayesian MIDAS penalized regressions: arrays and frames in, results out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bmidas_core.estimator import BMIDAS
    from bmidas_core.result import BMIDASResult
    from bmidas_core.samplers.chain import sample

__all__ = ["BMIDAS", "BMIDASResult", "sample"]
__version__ = "0.1.0"

_HOMES = {"BMIDAS": "estimator", "BMIDASResult": "result", "sample": "samplers.chain"}


def __getattr__(name: str) -> Any:
    # Importing numba takes a second that `bmidas --help` and `inspect` should not pay.
    if name in _HOMES:
        return getattr(import_module(f"bmidas_core.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'bmidas_core' has no attribute {name!r}")
