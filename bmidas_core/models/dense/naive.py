"""The benchmarks that use the target alone, h periods ahead.

    rw:    y_t = y_{t-h} + sigma e_t
    ar1:   y_t = alpha + rho y_{t-h} + sigma e_t

Source: the benchmarks of Mogliani and Simoni (arXiv 1903.08025), section 7.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from bmidas_core.design.regression import Design
from bmidas_core.models.dense.conjugate import Regression
from bmidas_core.models.protocol import Fit, linear_terms
from bmidas_core.predictive import Mixture


@dataclass(frozen=True)
class RandomWalk:
    """The last known value, with the spread of past changes over as many periods."""

    version: ClassVar[int] = 1
    ignores: ClassVar = ("predictors", "lags", "ar_lags")

    def fit(self, design: Design, seed: int) -> Fit:
        scale = float(np.sqrt(np.mean((design.y - design.ar[:-1]) ** 2)))
        only_the_ar_term = np.eye(design.unpenalised.shape[1])[0]
        return Fit(
            Mixture.student_t(design.history.values[-1], scale, len(design.y)),
            linear_terms(design, only_the_ar_term),
            fitted=design.ar[:-1],
        )


@dataclass(frozen=True)
class Autoregression:
    """A direct regression on the last known value and the design's other unpenalised columns, under flat priors."""

    version: ClassVar[int] = 1
    ignores: ClassVar = ("predictors", "lags")

    def fit(self, design: Design, seed: int) -> Fit:
        return Regression().fit(replace(design, predictors=()), seed)
