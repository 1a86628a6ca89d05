"""Stored rows as the results that other forecasts are built from."""

import json
from collections.abc import Collection

import pandas as pd

from bmidas_core import errors
from bmidas_core.design.regression import Note
from bmidas_core.explanation import Explanation
from bmidas_core.models.protocol import Contribution, Fit
from bmidas_core.planning import Result
from bmidas_tasks.store.database import Database
from bmidas_tasks.store.fits import unpack

_CHOSEN = "key IN (SELECT unnest(?::TEXT[]))"


def read_results(database: Database, keys: Collection[str]) -> dict[str, Result]:
    with database.reading() as connection:
        rows = connection.execute(
            f"""SELECT key, error, steps, predictors, training_rows, explanation, fitted,
                    mixture, diagnostics, warnings, components
                FROM fits WHERE {_CHOSEN}""",
            [list(keys)],
        ).fetchall()
        inclusion = connection.execute(
            f"""SELECT key, series, probability FROM fit_inclusion
                WHERE probability IS NOT NULL AND {_CHOSEN} ORDER BY ALL""",
            [list(keys)],
        ).fetchall()
    results, fits = {}, {}
    for key, error, steps, predictors, training_rows, explanation, fitted, *fit in rows:
        if error is not None:
            results[key] = Result(error=error)
            continue
        fits[key] = _fit(*fit)
        explained = Explanation.from_json(explanation) if explanation else None
        means = pd.Series(json.loads(fitted)).rename(int) if fitted else None
        results[key] = Result(fits[key], None, explained, None, steps, predictors, training_rows, fitted=means)
    for key, series, probability in inclusion:
        fits[key].inclusion[series] = probability
    return results


def _fit(mixture: bytes, diagnostics: str, warnings: str, components: str | None) -> Fit:
    return Fit(
        unpack(mixture),
        diagnostics={entry["name"]: entry["value"] for entry in json.loads(diagnostics)},
        notes=tuple(
            Note(getattr(errors, note["category"], errors.BmidasWarning), note["series"], note["message"])
            for note in json.loads(warnings)
        ),
        components=tuple(Contribution(**row) for row in json.loads(components or "[]")),
    )
