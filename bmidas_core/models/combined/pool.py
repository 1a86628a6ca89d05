"""The default for any panel: a sparse regression, a dense one, a factor model and an AR(1), averaged.

    mean = sum_m w_m mean_m,    with weights and spread as in `weighting`

Source: Bates and Granger (1969).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from bmidas_core.arrays import Floats
from bmidas_core.design.regression import Design
from bmidas_core.errors import FitError, InputError
from bmidas_core.models.combined.average import Average
from bmidas_core.models.combined.weighting import PastForecasts
from bmidas_core.models.protocol import Fit, PanelModel
from bmidas_core.models.registry import make_model

# The AR(1) is a fallback that must earn its weight: whatever it has is lost in a crash.
_DEFAULT_CREDITS = {"accounts-ss": 1.0, "bridge": 1.0, "one-factor": 1.0, "ar1": 0.15}
_FARTHEST_SCORE = 8.0  # beyond it a distribution function is one, to rounding


@dataclass(frozen=True)
class Pool(Average):
    """Members of the user's own choosing start equal."""

    version: ClassVar[int] = 3

    members: tuple[str, ...] = tuple(_DEFAULT_CREDITS)
    prior_outcomes: float = 2.0

    def __post_init__(self) -> None:
        if "pool" in self.members:
            raise InputError("members must be two or more different models, other than pool")
        super().__post_init__()

    def fit(self, design: Design, seed: int) -> Fit:
        """A design alone has no track record, and serves only the members that take one. The planner supplies both."""
        models = {member: make_model(member) for member in sorted(self.members)}
        fits = {name: model.fit(design, seed) for name, model in models.items() if not isinstance(model, PanelModel)}
        if not fits:
            raise FitError("none of the pool's members takes a design; forecast with BMIDAS or a study")
        nothing = np.empty((0, len(fits)))
        return self._averaged(fits, PastForecasts(nothing, nothing, np.empty(0, bool)))

    def combine(self, fits: Sequence[Fit], track: Floats) -> Fit:
        """`track` is outcomes, oldest first, x members x (log density, distribution function) at the outcome.

        Errors and spreads are recovered from it as if the densities had been normal.
        """
        scores = special.ndtri(track[..., 1]).clip(-_FARTHEST_SCORE, _FARTHEST_SCORE)
        log_sds = -track[..., 0] - scores**2 / 2 - np.log(2 * np.pi) / 2
        sds = np.where(np.abs(scores) < _FARTHEST_SCORE, np.exp(log_sds.clip(max=300)), [f.predictive.sd for f in fits])
        past = PastForecasts(scores * sds, sds, np.ones(len(track), bool))
        return self._averaged(dict(zip(self.members, fits, strict=False)), past)

    def _credits(self) -> dict[str, float]:
        is_default = not self.credits and set(self.members) == set(_DEFAULT_CREDITS)
        return _DEFAULT_CREDITS if is_default else super()._credits()
