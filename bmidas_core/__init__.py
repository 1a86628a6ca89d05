"""Bayesian MIDAS penalized regressions: arrays and frames in, results out.

>>> from bmidas_core import BMIDAS, example_data
>>> gdp, predictors = example_data()
>>> result = BMIDAS().fit(gdp, predictors, target_transform="log-diff", transforms={"orders": "log-diff"})
>>> result.selected
['orders', 'claims', 'spread']
"""

from typing import TYPE_CHECKING

from bmidas_core import _aliases
from bmidas_core.aliasing import found_in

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

# Importing numba takes a second that `bmidas --help` and `inspect` should not pay.
__getattr__ = found_in(
    __name__,
    *("estimator:BMIDAS", "estimator.backtest:Backtest", "result:BMIDASResult", "density:Density", "models:MODELS"),
    *("errors:BmidasWarning", "errors:FitError", "errors:InputError", "example:example_data", "samplers.chain:sample"),
    *("design.bases:LagSpec", "design.sample:SampleSpec"),
)
__dir__ = [*__all__, "__version__"].copy
