"""Run several chains until their answers are precise enough, or for a fixed length."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bmidas_core.arrays import Floats
from bmidas_core.design.regression import Note
from bmidas_core.errors import ConvergenceWarning, InputError
from bmidas_core.predictive import MAX_COMPONENTS
from bmidas_core.samplers.diagnostics import batch_error, convergence
from bmidas_core.samplers.selection import SelectionRecord
from bmidas_core.samplers.state import Record
from bmidas_core.samplers.surprises import corrected_forecasts

AnyRecord = Record | SelectionRecord

RHAT_LIMIT = 1.05
_FIRST_ROUND_BLOCKS = 100
_BATCHES = 10  # a chain, for errors by batch means
_CLOSELY_CHECKED = 12  # inclusion probabilities, those with the largest rough errors
_SETTLED = 5e-4
_PILOT_STRETCHES = 10
_MAX_SWEEPS = 100_000_000


class Runnable(Protocol):
    def burn(self, sweeps: int) -> None: ...

    def run(self, blocks: int, kept: int, thin: int) -> AnyRecord: ...

    def refocus(self, inclusion: Floats, error: Floats) -> None:
        """Learn from all chains' inclusion probabilities so far, and their errors, where moves are best spent."""


@dataclass(frozen=True)
class Length:
    """How long to sample: `sweeps` a chain, the first third discarded, or else until precise enough.

    Precise enough is a Monte Carlo standard error of at most `inclusion_precision` for every inclusion probability,
    and for the forecast `precision` standard deviations, with every R-hat below 1.05. The standard deviation is the
    target's, or the forecast density's where that is wider.
    """

    sweeps: int | None = None
    chains: int = 4
    precision: float = 0.004
    inclusion_precision: float = 0.008
    max_sweeps: int = 200_000

    def __post_init__(self) -> None:
        if not 30 <= (self.max_sweeps if self.sweeps is None else self.sweeps) <= _MAX_SWEEPS:
            raise InputError(f"sweeps must be from 30 to {_MAX_SWEEPS:,}")
        if not 1 <= self.chains <= 64 or self.precision <= 0 or self.inclusion_precision <= 0:
            raise InputError("chains must be from 1 to 64, and precisions positive")


@dataclass(frozen=True, eq=False)
class Run:
    """All chains' blocks, one after another."""

    record: AnyRecord
    sweeps: int
    chains: int
    rhat: Floats  # by quantity: the forecast, the variance, then each inclusion probability
    mcse: Floats
    notes: tuple[Note, ...]

    def diagnostics(self, forecasts: Floats, y_scale: float, selects: bool) -> dict[str, float]:
        """In the target's units, from standardised draws of the forecast's mean.

        An effective size is the number of independent draws that would give the same Monte Carlo error.
        """
        inclusion = self.record.inclusion.mean(axis=0)
        variances = np.concatenate([[forecasts.var(), self.record.sigma2.var()], inclusion * (1 - inclusion)])
        ess = variances / np.maximum(self.mcse**2, 1e-300)
        worst = 2 + int(np.argmax(self.mcse[2:]))
        found = {"sweeps": float(self.sweeps), "chains": float(self.chains)}
        quantities = [("forecast", 0, y_scale), ("variance", 1, y_scale**2), ("inclusion", worst, 1.0)]
        for name, at, scale in quantities[: 2 + selects]:
            found[f"{name}_rhat"] = float(self.rhat[at] if at < 2 else self.rhat[2:].max())
            found[f"{name}_ess"] = float(ess[at])
            found[f"{name}_mcse"] = float(self.mcse[at] * scale)
        return found


def run_chains(
    chains: Sequence[Runnable],
    length: Length,
    thin: int = 10,
    *,
    kept: int = 5,
    burn: int = 2000,
    forecast_sd: Callable[[AnyRecord], float] = lambda record: 1.0,
) -> Run:
    """Without a fixed length, the shortest run is `burn` sweeps and then 100 blocks of `kept` times `thin`.

    `forecast_sd` gives the forecast density's standard deviation over the target's.
    """
    if length.sweeps is not None:
        return _run_fixed(chains, length.sweeps, thin)
    thin = max(1, min(thin, length.max_sweeps // 1000))
    kept = kept if length.max_sweeps >= 1000 else 1
    blocks = min(_FIRST_ROUND_BLOCKS, length.max_sweeps // 2)
    done = min(burn, length.max_sweeps // 3)
    for chain in chains:
        chain.burn(done)
    records = [[chain.run(blocks, kept, thin)] for chain in chains]
    done += blocks * kept * thin
    while True:
        joined = [_join(parts) for parts in records]
        everything, rhat, mcse = _assess(joined)
        allowed = length.precision * max(1.0, forecast_sd(everything))
        shortfall = max(mcse[0] / allowed, mcse[2:].max() / length.inclusion_precision)
        if shortfall <= 1 and rhat.max() <= RHAT_LIMIT:
            return Run(everything, done, len(chains), rhat, mcse, ())
        have = len(joined[0].sigma2)
        if have * len(chains) >= MAX_COMPONENTS and have >= 2 * _FIRST_ROUND_BLOCKS:
            joined, kept, have = [_halve(record) for record in joined], 2 * kept, have // 2
        # The error falls with the root of the length. Aim a little past the goal, and at most triple.
        wanted = int(have * np.clip(1.1 * shortfall**2 - 1, 0.25, 2))
        blocks = min(wanted, (length.max_sweeps - done) // (kept * thin)) // 2 * 2
        if blocks <= 0:
            message = (
                f"stopped at the cap of {length.max_sweeps:,} sweeps a chain with {shortfall:.1f} times the "
                f"Monte Carlo error asked for and R-hat {rhat.max():.2f}; raise max_sweeps"
            )
            return Run(everything, done, len(chains), rhat, mcse, (Note(ConvergenceWarning, "", message),))
        for chain in chains:
            chain.refocus(everything.inclusion.mean(axis=0), mcse[2:])
        records = [[record, chain.run(blocks, kept, thin)] for record, chain in zip(joined, chains, strict=True)]
        done += blocks * kept * thin


def burn_and_focus(chain: Runnable, sweeps: int) -> None:
    """Discard `sweeps`, and let the chain learn from all but the first of them."""
    stretch = sweeps // _PILOT_STRETCHES
    if not stretch:
        if sweeps:
            chain.run(1, 1, sweeps)
        return
    inclusion = chain.run(sweeps // stretch, 1, stretch).inclusion[1:]
    chain.refocus(inclusion.mean(axis=0), inclusion.std(axis=0))


def _run_fixed(chains: Sequence[Runnable], sweeps: int, thin: int) -> Run:
    sampled = sweeps - sweeps // 3
    thin = max(1, min(thin, sampled // 200))
    kept = -(-sampled // thin * len(chains) // MAX_COMPONENTS)
    blocks = sampled // (kept * thin)
    records = []
    for chain in chains:
        chain.burn(sweeps - blocks * kept * thin)
        records.append(chain.run(blocks, kept, thin))
    everything, rhat, mcse = _assess(records)
    return Run(everything, sweeps, len(chains), rhat, mcse, ())


def _assess(records: Sequence[AnyRecord]) -> tuple[AnyRecord, Floats, Floats]:
    """The joined record, and R-hat and Monte Carlo error by quantity. Batch means do for plainly settled groups."""
    traces = np.array([np.column_stack([r.forecast, r.mean_sigma2, r.inclusion]) for r in records])
    rhat, mcse = np.ones(traces.shape[2]), batch_error(traces, _BATCHES)
    closely = np.append([0, 1], 2 + np.argsort(-mcse[2:])[:_CLOSELY_CHECKED])
    rhat[closely], _, mcse[closely] = convergence(traces[:, :, closely])
    # A probability that is 0 or 1 to three decimals has settled, whatever its rare excursions do to R-hat.
    rhat[2:][mcse[2:] < _SETTLED] = 1.0
    everything = _join(records)
    if selections := [record for record in records if isinstance(record, SelectionRecord)]:
        # Corrected forecasts are negatively autocorrelated far out, which only batch means can see.
        forecasts = corrected_forecasts(selections, closely[2:] - 2)
        everything = everything._replace(forecast=forecasts.ravel())
        mcse[0] = batch_error(forecasts[..., None], _BATCHES)[0]
    return everything, rhat, mcse


def _join(records: Sequence[AnyRecord]) -> AnyRecord:
    return records[0] if len(records) == 1 else type(records[0])(*map(np.concatenate, zip(*records, strict=True)))


def _halve(record: AnyRecord) -> AnyRecord:
    """Merge neighbouring blocks, so that memory does not grow with the length of the run."""
    last = len(record.sigma2) // 2 * 2
    draws = (values[1:last:2] for values in record[:3])
    averages = ((values[0:last:2] + values[1:last:2]) / 2 for values in record[3:])
    return type(record)(*draws, *averages)
