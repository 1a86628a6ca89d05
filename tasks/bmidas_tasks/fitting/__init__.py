"""Fits as values: what to fit, the key it is stored under, and the row that a worker returns."""

import hashlib
import json
import threading
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from bmidas_core import __version__
from bmidas_core.arrays import Floats
from bmidas_core.design.align import ALIGNMENT_VERSION, SampleSpec, build_design
from bmidas_core.design.calendar import horizon_at
from bmidas_core.design.panel import Panel
from bmidas_core.design.regression import Design
from bmidas_core.errors import BmidasError, FitError
from bmidas_core.evaluation.scores import half_spread
from bmidas_core.explanation import explain
from bmidas_core.models.protocol import Fit
from bmidas_tasks.store.fits import pack

# Set when a run is being stopped, so that its threads take no further fit.
STOP = threading.Event()


@dataclass(frozen=True, eq=False)
class Request:
    """One fit. A pool also has its `members`, as fits to make or made (None if failed), and their `track`."""

    key: str
    name: str
    model: Any
    target: pd.Period
    seed: int
    settings: str
    explained: bool
    members: "tuple[Request | Fit | None, ...]" = ()
    track: Floats | None = None


@dataclass(frozen=True, eq=False)
class Batch:
    """The fits that share an as-of date."""

    panel: Panel
    sample: SampleSpec
    requests: list[Request]


@cache
def code_version() -> str:
    """The release and a digest of the statistical code, which tells unreleased changes apart."""
    sources = sorted(Path(str(resources.files("bmidas_core"))).rglob("*.py"))
    return f"{__version__}+{hashlib.sha256(b''.join(path.read_bytes() for path in sources)).hexdigest()[:8]}"


def fit_seed(study_seed: int, name: str, target: pd.Period, horizon_months: int) -> int:
    """From the fit's identity alone, so that order, workers and the data's units do not change a draw."""
    identity = f"{study_seed} {name} {target} {horizon_months}"
    return int.from_bytes(hashlib.sha256(identity.encode()).digest()[:8]) >> 1


def fit_settings(model: Any, sample: SampleSpec) -> str:
    settings = {"options": asdict(model), "version": [model.version, ALIGNMENT_VERSION], "sample": asdict(sample)}
    return json.dumps(settings, default=str, sort_keys=True)


def make_request(
    panel: Panel, target: pd.Period, name: str, model: Any, settings: str, study_seed: int, explained: bool, *more: str
) -> Request:
    seed = fit_seed(study_seed, name, target, horizon_at(target, panel.as_of))
    identity = json.dumps([panel.digest, str(target), name, settings, seed, explained, *more])
    return Request(hashlib.sha256(identity.encode()).hexdigest()[:32], name, model, target, seed, settings, explained)


def run_batches(batches: Sequence[Batch]) -> list[dict[str, Any]]:
    """A row for each request, failed ones included. Touches no store."""
    # The fits already fill the cores, and BLAS's rounding depends on its number of threads.
    threadpool_limits(1)
    records: list[dict[str, Any]] = []
    for batch in batches:
        designs: dict[pd.Period, Design] = {}
        for request in batch.requests:
            if STOP.is_set():
                return records
            records.append(_record(batch, request, designs))
    return records


def _record(batch: Batch, request: Request, designs: dict[pd.Period, Design]) -> dict[str, Any]:
    record: dict[str, Any] = {
        "key": request.key,
        "model": request.name,
        "target": str(request.target),
        "horizon_months": horizon_at(request.target, batch.panel.as_of),
        "as_of": batch.panel.as_of,
        "settings": request.settings,
        "data_digest": batch.panel.digest,
        "seed": request.seed,
        "code_version": code_version(),
        "seconds": 0.0,
        "inclusion": [],
        "error": None,
    }
    try:
        if request.target not in designs:
            designs[request.target] = build_design(batch.panel, request.target, batch.sample)
        design, started = designs[request.target], time.perf_counter()
        fit = _fit(request, design)
        return record | {"seconds": time.perf_counter() - started} | _summary(design, fit, request.explained)
    except Exception as error:  # one model's failure at one date must not cost the others
        return record | {"error": str(error) if isinstance(error, BmidasError) else f"{type(error).__name__}: {error}"}


def _fit(request: Request, design: Design) -> Fit:
    if not request.members:
        return request.model.fit(design, request.seed)
    if None in request.members:
        raise FitError(f"its member {request.model.members[request.members.index(None)]} failed")
    fits = [_fit(member, design) if isinstance(member, Request) else member for member in request.members]
    return request.model.combine(fits, request.track)


def _summary(design: Design, fit: Fit, explained: bool) -> dict[str, Any]:
    predictive = fit.predictive
    explanation = explain(design, fit) if explained else None
    notes = [
        {"category": n.category.__name__, "series": n.series, "message": n.message} for n in design.notes + fit.notes
    ]
    return {
        **predictive.summary(),
        "half_spread": half_spread(predictive),
        "mixture": pack(predictive),
        "explanation": explanation.to_json() if explanation else None,
        "diagnostics": json.dumps([{"name": k, "value": v} for k, v in fit.diagnostics.items() if np.isfinite(v)]),
        "warnings": json.dumps(notes),
        "predictors": len(design.predictors),
        "training_rows": len(design.y),
        "inclusion": [(name, fit.inclusion.get(name), selected) for name, selected in fit.selected.items()],
    }
