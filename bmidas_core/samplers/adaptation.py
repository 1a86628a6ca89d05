"""The paper's tuning of the penalties while the chain runs."""

import math

import numpy as np
from numpy.random import Generator

from bmidas_core.samplers.compiled import step
from bmidas_core.samplers.state import RESTARTS, SWEEP, Data, State
from bmidas_core.samplers.steps import OMEGA_CEILING, OMEGA_FLOOR, STEP_DECAY, chi_squared


@step
def adapt_penalties(data: Data, state: State, rng: Generator) -> bool:
    """One step of stochastic approximation with truncation on random boundaries (paper, 5.2 and A.3).

    A restart redraws only the penalties that left their bounds: redrawing all of them forecasts far worse in the
    paper's simulations. Returns whether the chain restarted, with theta zero and tau^2 from its prior.
    """
    omega, scalars, starts = state.omega, state.scalars, data.starts
    scalars[SWEEP] += 1.0
    log_sweep = math.log(scalars[SWEEP])
    gain = math.exp(-STEP_DECAY * log_sweep)
    longest_jump = 1.0 + 2.0 * math.exp(-0.1 * log_sweep)
    upper = scalars[RESTARTS] + 1.0
    lower = max(-upper, OMEGA_FLOOR)
    proposal = state.proposed_omega
    escapes = 0
    for j in range(len(omega)):
        jump = gain * (starts[j + 1] - starts[j] + 1 - state.penalised_scale[j])
        proposal[j] = min(omega[j] + jump, OMEGA_CEILING)
        escapes += (abs(jump) > longest_jump) | (proposal[j] > upper) | (proposal[j] < lower)
    if escapes == 0:
        for j in range(len(omega)):
            omega[j] = proposal[j]
        return False
    scalars[RESTARTS] += 1.0
    for j in range(len(omega)):
        if proposal[j] > upper or proposal[j] < lower:
            omega[j] += rng.random() * ((upper if proposal[j] > upper else lower) - omega[j])
        state.tau2[j] = chi_squared(rng, starts[j + 1] - starts[j] + 1) * np.exp(-2.0 * omega[j])
        state.included[j] = 0
    for i in range(len(state.theta)):
        state.theta[i] = 0.0
    return True
