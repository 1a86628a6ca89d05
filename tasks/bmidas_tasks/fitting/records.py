"""Results as the rows that workers return. Nothing here touches the store."""

import hashlib
import json
import threading
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bmidas_core import __version__
from bmidas_core.design.calendar import horizon_at
from bmidas_core.errors import BmidasError
from bmidas_core.evaluation.scores import half_spread
from bmidas_core.planning import Assembly, Batch, Request, Result
from bmidas_tasks.store.fits import pack

Record = dict[str, Any]

# Set when a run is being stopped, so that its threads take no further fit.
STOP = threading.Event()


@cache
def code_version() -> str:
    """The release and a digest of the statistical code. It is in every key, so no fit outlives a change there."""
    root = Path(str(resources.files("bmidas_core")))
    sources = sorted(root.rglob("*.py"), key=lambda path: path.relative_to(root).parts)
    code = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in sources)
    return f"{__version__}+{hashlib.sha256(code).hexdigest()[:8]}"


def run_batches(batches: Sequence[Batch]) -> list[Record]:
    """A row for each request, failed ones included."""
    # The fits already fill the cores, and BLAS's rounding depends on its number of threads.
    threadpool_limits(1)
    records: list[Record] = []
    for batch in batches:
        if STOP.is_set():
            break
        _check_code(batch.requests)
        panel = batch.panel
        for request, result in batch.results():
            records.append(_record(request, result, panel.target.name, panel.as_of, panel.digest))
            if STOP.is_set():
                break
    return records


def run_assembly(assembly: Assembly, results: Mapping[str, Result]) -> Record:
    series, _, as_of, _ = assembly.forecast
    members = [key for name, key in assembly.keys.items() if name.as_of == as_of]
    record = _record(assembly.request, assembly.result(results), series, as_of, assembly.digest)
    return record | {"members": json.dumps(members)}


def _check_code(requests: Sequence[Request]) -> None:
    for request in requests[:1]:
        if (planned := json.loads(request.settings).get("code", code_version())) != code_version():
            raise BmidasError(f"a worker runs bmidas {code_version()}, not {planned}; install the same one everywhere")


def _record(request: Request, result: Result, series: str, as_of: date, digest: str) -> Record:
    record = {
        "key": request.key,
        "series": series,
        "model": request.name,
        "target": str(request.target),
        "horizon_months": horizon_at(request.target, as_of),
        "as_of": as_of,
        "settings": request.settings,
        "data_digest": digest,
        "seed": request.seed,
        "code_version": code_version(),
        "seconds": result.seconds,
        "steps": result.steps,
        "members": None,
        "components": None,
        "fitted": None,
        "inclusion": [],
        "error": result.error,
    }
    if not (fit := result.fit):
        return record
    notes = [{"category": note.category.__name__, "series": note.series, "message": note.message} for note in fit.notes]
    return record | {
        **fit.predictive.summary(),
        "half_spread": half_spread(fit.predictive),
        "mixture": pack(fit.predictive),
        "explanation": result.explanation.to_json() if result.explanation else None,
        "components": json.dumps([row._asdict() for row in fit.components]) if fit.components else None,
        "fitted": None if result.fitted is None else json.dumps(result.fitted.to_dict()),
        "diagnostics": json.dumps([{"name": k, "value": v} for k, v in fit.diagnostics.items() if np.isfinite(v)]),
        "warnings": json.dumps(notes),
        "predictors": result.predictors,
        "training_rows": result.training_rows,
        "inclusion": [(name, fit.inclusion.get(name), selected) for name, selected in fit.selected.items()],
    }
