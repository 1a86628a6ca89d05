"""Compile or load the kernels before the fan-out, while there is other waiting to do."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bmidas_core.simulation.processes import tuning_example


def warm_up(models: Sequence[Any]) -> None:
    design = tuning_example(np.random.default_rng(0), periods=40).design()
    for model in models:
        if hasattr(model, "sweeps"):
            replace(model, sweeps=30).fit(design, 0)
