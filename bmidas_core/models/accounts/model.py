"""Each series, of any frequency, is carried to the period's end and aggregated as the target is. The target is then

    y_t = sum_s share_s x_st + intercept + rho y_{t-1} + sum_j (b_j x_jt + c_j x_j,t-1) + error

The first sum, over its sources, is the accounting: it is neither estimated, shrunk nor clipped. The rest is a
regression whose prior is centred on zero. For a change in stocks, y is its share of the total and x the change
in a series from one period's end to the next.

With selection, each (b_j, c_j) is a group of AGL-SS. Its slab, with the penalty integrated out, has tails as heavy as
Cauchy's, so a coefficient of one is not shrunk however small the error. No x_jt is clipped, so a shock passes through.

Source: the bridge equations of GDPNow (Higgins, 2014), and the prior of Mogliani and Simoni (arXiv 1903.08025).
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from bmidas_core.design.panel import Panel, Series
from bmidas_core.design.sample import SampleSpec
from bmidas_core.errors import InputError
from bmidas_core.models.accounts.compilation import Compilation
from bmidas_core.models.accounts.link import Link, selected_link, shrunk_link
from bmidas_core.models.accounts.projection import projected
from bmidas_core.models.protocol import Fit
from bmidas_core.models.sparse.group_lasso import GroupLasso

_PRECISION, _INCLUSION_PRECISION = 0.006, 0.015  # looser than agl-ss, since a combination needs many fits


@dataclass(frozen=True)
class Accounts:
    """With `select`, AGL-SS chooses among the predictors; without it each is shrunk by `signal`.

    A row's weight halves every `half_life` quarters.
    """

    version: ClassVar[int] = 2
    ignores: ClassVar = ("lags", "ar_lags")

    select: bool = False
    signal: float = 0.3
    half_life: float = 80.0
    sweeps: int | None = None

    def __post_init__(self) -> None:
        if not (0 < self.signal <= 1e4 and self.half_life >= 2):
            raise InputError("signal must be positive, and half_life 2 or more")

    def fit_panel(self, panel: Panel, period: pd.Period, sample: SampleSpec, seed: int) -> tuple[Fit, list[Series]]:
        compilation = Compilation(panel, period, sample)
        rows, target = compilation.rows, compilation.target
        half_life = self.half_life * 3 / compilation.grid.span
        if compilation.identity_only:
            link = Link(0.0, 0.0, np.empty((0, 2)), sd=float(rows.remainder.std()))
        elif self.select and rows.leave_a_choice:
            sampler = GroupLasso(self.sweeps, precision=_PRECISION, inclusion_precision=_INCLUSION_PRECISION)
            link = selected_link(rows, target, compilation.regressors, period, sampler, seed, half_life)
        else:
            link = shrunk_link(rows, self.signal, half_life)
        return projected(compilation, link), [target, *compilation.series.values()]
