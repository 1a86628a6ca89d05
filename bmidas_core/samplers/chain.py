"""One chain of a group-lasso sampler."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from bmidas_core.arrays import Bools, Floats, Ints
from bmidas_core.errors import InputError
from bmidas_core.samplers import collapsed, dense, spike_slab
from bmidas_core.samplers.focus import Focus
from bmidas_core.samplers.jumps import Jumps
from bmidas_core.samplers.problem import group_starts, kernel_data, partial_out
from bmidas_core.samplers.runner import AnyRecord, burn_and_focus
from bmidas_core.samplers.selection import Selection, SelectionRecord
from bmidas_core.samplers.shortlist import Shortlist
from bmidas_core.samplers.state import LOG_ODDS, SIGMA2, Data, Prior, Record, State
from bmidas_core.samplers.steps import OMEGA_CEILING, OMEGA_FLOOR

Tuning = Literal["hyperprior", "sa", "mcem"]

VARIANCE_PRIOR = 0.001
DENSE_RATE_CONSTANT = 1.0  # the best in benchmarks/dense_prior.py
OBSERVATIONS_PER_EXCESS_COLUMN = 0.5  # from benchmarks/variance_prior.py, where 0.125 to 1 do about as well
EM_ROUNDS = 200
_SWEEPS_PER_REFRESH = 500
MOVES_PER_SWEEP = 4
SWEEPS_PER_ROUND = 8
_REGULARS = 14
_UNSHRUNK_TAU2 = 100.0


def spike_weight(groups: int) -> float:
    power = 1 + 1 / groups
    return power * groups**power


def make_prior(data: Data, spike: bool, tuning: str, penalty_rate: float | None = None) -> Prior:
    """The paper's priors, on standardised data.

    Without a spike, the hyperprior's rate falls with rows times columns. That holds the number of
    coefficients that the prior leaves unshrunk roughly constant, however wide the panel.

    With tuned penalties and no spike, columns in excess of the rows can fit any data, and nothing keeps sigma^2
    from zero. Each of them adds to its prior a part of an observation with the target's own variance.
    """
    if tuning not in ("hyperprior", "sa", "mcem"):
        raise InputError(f"tuning must be 'hyperprior', 'sa' or 'mcem', not {tuning!r}")
    if penalty_rate is None:
        penalty_rate = 1.0 if spike else DENSE_RATE_CONSTANT / (data.freedom * len(data.norms))
    elif not 0 < penalty_rate < np.inf:
        raise InputError("penalty_rate must be positive")
    rate = float(penalty_rate) if tuning == "hyperprior" else 0.0
    excess = 0.0 if spike or rate else max(0.0, len(data.norms) - data.freedom - 1)
    variance_prior = VARIANCE_PRIOR + OBSERVATIONS_PER_EXCESS_COLUMN * excess / 2
    return Prior(variance_prior, variance_prior, spike_weight(len(data.starts) - 1), rate, tuning == "sa")


class Chain:
    """A chain that can be run on in pieces. `groups_by_predictor` says which groups belong together, as in AL."""

    def __init__(
        self, data: Data, prior: Prior, spike: bool, rng: np.random.Generator, groups_by_predictor: Ints | None = None
    ) -> None:
        self.data, self.prior, self.rng = data, prior, rng
        self.state = State.empty(data)
        self.state.scalars[LOG_ODDS] = -np.log(prior.spike_weight)
        self._sizes = np.diff(data.starts)
        self._spike, self._collapsed = spike, bool(spike and data.swaps and prior.penalty_rate)
        self._predictors = np.ones_like(self._sizes) if groups_by_predictor is None else groups_by_predictor
        if self._collapsed:
            self.listed = Shortlist.empty(self._sizes, *Focus.anywhere(len(self._sizes)))
            self._selection = Selection.empty(self.listed, prior)
        elif spike:
            self._spike_scratch = spike_slab.Scratch.empty(data)
        else:
            self._dense_scratch, self._jumps = dense.DenseScratch.empty(data), Jumps.of(data, prior, self._predictors)
        if prior.penalty_rate:
            self._disperse()

    def _disperse(self) -> None:
        """Start far from other chains: with other groups in, and other predictors out in the hyperprior's tail."""
        state, rng, groups, predictors = self.state, self.rng, len(self._sizes), len(self._predictors)
        state.included[:] = rng.random(groups) < (min(0.5, 10 / groups) if self._spike else 1)
        in_tail = np.repeat(rng.random(predictors) < min(0.5, 1 / predictors), self._predictors)
        state.tau2[:] = np.where(in_tail, _UNSHRUNK_TAU2, 2 * self.prior.penalty_rate) * rng.lognormal(size=groups)
        state.theta[:] = 0.3 * rng.standard_normal(len(state.theta)) * np.repeat(state.included, self._sizes)
        state.scalars[SIGMA2] = rng.lognormal()

    def run(self, blocks: int, kept: int, thin: int) -> AnyRecord:
        kind = SelectionRecord if self._collapsed else Record
        record = kind.empty(blocks, len(self.state.theta), len(self._sizes))
        model = (self.data, self.prior, self.state)
        if self._collapsed:
            rounds = -(-kept * thin // SWEEPS_PER_ROUND)
            moves = MOVES_PER_SWEEP * kept * thin // rounds
            collapsed.advance(*model, self.listed, self._selection, record, rounds, moves, self.rng)
        elif self._spike:
            spike_slab.advance(*model, self._spike_scratch, record, kept, thin, self.rng)
        else:
            dense.advance(*model, self._dense_scratch, self._jumps, record, kept, thin, self.rng)
        return record

    def burn(self, sweeps: int) -> None:
        """Discard `sweeps`. Penalties with neither a prior nor adaptation are tuned here by Monte Carlo EM."""
        if self._collapsed:
            burn_and_focus(self, sweeps)
            return
        if self.prior.penalty_rate or self.prior.adapt:
            self.run(sweeps // _SWEEPS_PER_REFRESH, 1, _SWEEPS_PER_REFRESH)
            if rest := sweeps % _SWEEPS_PER_REFRESH:
                self.run(1, 1, rest)
            return
        length = max(20, sweeps // EM_ROUNDS)
        omega, total = self.state.omega, self.state.penalised_total
        for _ in range(sweeps // length):
            total[:] = 0
            self.run(1, 1, length)
            # lambda^2 = (g + 1) / E[tau^2]
            omega[:] = np.clip(omega + 0.5 * np.log((self._sizes + 1) * length / total), OMEGA_FLOOR, OMEGA_CEILING)

    def refocus(self, inclusion: Floats, error: Floats) -> None:
        if self._collapsed:
            self.listed = self.listed.focused(*Focus.on(inclusion, error, _REGULARS))


@dataclass(frozen=True, eq=False)
class Draws:
    """Kept draws in the units of Z and y.

    `inclusion` is each group's posterior probability of being in (one, without a spike). `penalties` are
    the tuned lambda^2 by draw, on the standardised scale; None under the hyperprior.
    """

    theta: Floats
    sigma2: Floats
    included: Bools
    inclusion: Floats
    penalties: Floats | None


def sample(
    Z: Any,
    y: Any,
    group_sizes: Any,
    *,
    spike: bool = True,
    tuning: Tuning = "hyperprior",
    sweeps: int = 20_000,
    burn: int | None = None,
    thin: int = 1,
    seed: int | None = None,
    penalty_rate: float | None = None,
) -> Draws:
    """Run one chain of BMIDAS-AGL-SS, or of BMIDAS-AGL without `spike`, on y = intercept + Z theta + error.

    Parameters
    ----------
    Z : array_like
        Rows x columns, with each group's columns side by side and no intercept.
    y : array_like
        One value a row.
    group_sizes : sequence of int
        The number of columns in each group.
    spike : bool, default True
        Whether a group may be exactly zero.
    tuning : {"hyperprior", "sa", "mcem"}, default "hyperprior"
        How the penalties are found: from a prior, by stochastic approximation, or by Monte Carlo EM.
    sweeps : int, default 20,000
        The chain's length, `burn` included.
    burn : int, optional
        The sweeps to discard: a third by default.
    thin : int, default 1
        Keep one sweep in this many.
    seed : int, optional
    penalty_rate : float, optional
        The hyperprior's rate. Priors are stated for standardised Z and y.

    Returns
    -------
    Draws
        `theta`, `sigma2` and `included` by draw, in the units of Z and y, and each group's `inclusion`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> Z = rng.normal(size=(100, 4))
    >>> draws = sample(Z, Z[:, 0] + rng.normal(size=100), [2, 2], sweeps=3000, seed=1)
    >>> (draws.inclusion > 0.5).tolist()
    [True, False]
    """
    Z, y, sizes = _checked(Z, y, group_sizes)
    for name, value in (("sweeps", sweeps), ("burn", burn), ("thin", thin)):
        if not (isinstance(value, Real) and math.isfinite(value)) and (name, value) != ("burn", None):
            raise InputError(f"{name} must be a whole number, not {value!r}")
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number that is not negative, not {seed!r}") from None
    burn = sweeps // 3 if burn is None else burn
    if thin < 1 or burn < 0 or sweeps - burn < thin:
        raise InputError(f"no draw is kept with sweeps={sweeps}, burn={burn} and thin={thin}")
    problem = partial_out(np.vstack([Z, Z[-1]]), y)
    swaps = tuning == "hyperprior"
    data, rotation = kernel_data(problem.Z, problem.y, problem.z_new, sizes, problem.freedom, swaps=swaps)
    chain = Chain(data, make_prior(data, spike, tuning, penalty_rate), spike, rng)
    chain.burn(int(burn))
    record = chain.run(int(sweeps - burn) // int(thin), 1, int(thin))
    return Draws(
        theta=problem.in_units(rotation.back(record.theta)),
        sigma2=record.sigma2 * problem.y_scale**2,
        included=record.theta[:, group_starts(sizes)[:-1]] != 0,
        inclusion=record.inclusion.mean(axis=0) if spike else np.ones(len(sizes)),
        penalties=None if tuning == "hyperprior" else np.exp(2 * record.omega),
    )


def _numbers(name: str, values: Any) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None


def _checked(Z: Any, y: Any, group_sizes: Any) -> tuple[Floats, Floats, Ints]:
    Z, y, sizes = _numbers("Z", Z), _numbers("y", y), _numbers("group_sizes", group_sizes)
    if Z.ndim != 2 or y.shape != Z.shape[:1] or len(y) < 3:
        raise InputError(f"Z must be rows x columns and y one value a row, 3 or more; got {Z.shape} and {y.shape}")
    if sizes.ndim != 1 or not len(sizes) or (sizes < 1).any() or (sizes % 1).any() or sizes.sum() != Z.shape[1]:
        raise InputError(f"group_sizes must be positive whole numbers that add up to Z's {Z.shape[1]} columns")
    for name, values in (("Z", Z), ("y", y)):
        if not np.isfinite(values).all():
            raise InputError(f"{name} has a missing or infinite value in row {np.argwhere(~np.isfinite(values))[0, 0]}")
    if np.ptp(y) == 0:
        raise InputError("y is constant")
    if len(constant := np.flatnonzero(np.ptp(Z, axis=0) == 0)):
        raise InputError(f"column {constant[0]} of Z is constant; the intercept is already in the model")
    return Z, y, sizes.astype(np.int64)
