"""A dense counterpart to the sparse models: every predictor, tent-aggregated and heavily shrunk.

    y_t = mu_t + x_t' theta + sigma s_t e_t,    theta ~ N(0, sigma^2 signal / p I),    mu_t a random walk

First releases of the predictors are noisier than the revised values that fill the training sample. A model
that leans on a few series takes their noise at face value; this one averages it away. It has a closed form.

Source: our own, on the aggregation of Mariano and Murasawa (2003).
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bmidas_core.design.align import with_tent_basis
from bmidas_core.design.regression import Design
from bmidas_core.design.turbulence import tame
from bmidas_core.errors import InputError
from bmidas_core.models.dense.moving_mean import EffectPrior, fit_moving_mean
from bmidas_core.models.protocol import Fit, require_predictors


@dataclass(frozen=True)
class Bridge:
    """`signal` is the prior variance of all predictors' effect over the error's; `drift` and `clip` are robust's.

    The density's scale comes from leave-one-out errors whose weight halves every `half_life` quarters.
    """

    version: ClassVar[int] = 3
    ignores: ClassVar = ("lags.basis",)

    signal: float = 0.4
    drift: float = 0.03
    clip: float = 4.0
    half_life: float = 20.0

    def __post_init__(self) -> None:
        if not (0 < self.signal <= 1e4 and 0 <= self.drift <= 10 and self.clip >= 0 and self.half_life >= 2):
            raise InputError("signal must be positive, drift from 0 to 10, clip not negative and half_life 2 or more")

    def fit(self, design: Design, seed: int) -> Fit:
        design = with_tent_basis(design.with_late_predictors())
        require_predictors(design)
        tamed = tame(design, design.y, self.clip)
        sd = np.sqrt(self.signal / (design.Z.shape[1] + 1))
        prior = EffectPrior(np.full(design.Z.shape[1], sd), ar_sd=sd)
        return fit_moving_mean(design, tamed, prior, self.drift, self.half_life, seed)
