"""Bayesian MIDAS penalized regressions: arrays and frames in, results out.

>>> from bmidas_core import BMIDAS, example_data
>>> gdp, predictors = example_data()
>>> result = BMIDAS().fit(gdp, predictors, target_transform="log-diff", transforms={"orders": "log-diff"})
>>> result.selected
['orders', 'claims', 'spread']
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bmidas_core.density import Density
    from bmidas_core.design.bases import LagSpec
    from bmidas_core.design.sample import SampleSpec
    from bmidas_core.errors import BmidasWarning, FitError, InputError
    from bmidas_core.estimator import BMIDAS
    from bmidas_core.estimator.backtest import Backtest
    from bmidas_core.example import example_data
    from bmidas_core.models import MODELS
    from bmidas_core.result import BMIDASResult
    from bmidas_core.samplers.chain import sample

__all__ = [
    "BMIDAS",
    "MODELS",
    "BMIDASResult",
    "Backtest",
    "BmidasWarning",
    "Density",
    "FitError",
    "InputError",
    "LagSpec",
    "SampleSpec",
    "example_data",
    "sample",
]
__version__ = "0.1.0"

_HOMES = {
    "BMIDAS": "estimator",
    "MODELS": "models",
    "BMIDASResult": "result",
    "Backtest": "estimator.backtest",
    "BmidasWarning": "errors",
    "Density": "density",
    "FitError": "errors",
    "InputError": "errors",
    "LagSpec": "design.bases",
    "SampleSpec": "design.sample",
    "example_data": "example",
    "sample": "samplers.chain",
}


def __getattr__(name: str) -> Any:
    # Importing numba takes a second that `bmidas --help` and `inspect` should not pay.
    if name in _HOMES:
        return getattr(import_module(f"bmidas_core.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'bmidas_core' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
