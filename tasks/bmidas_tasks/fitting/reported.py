"""The figures that a study reports, from its stored fits."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby, takewhile

import pandas as pd

from bmidas_core.design.regression import Note
from bmidas_core.errors import BmidasError, BmidasWarning
from bmidas_core.estimator.running import nowcast_result
from bmidas_core.planning import Forecast, Result
from bmidas_core.result.run import Estimation


def reported_rows(run: Estimation, results: Mapping[Forecast, Result]) -> tuple[pd.DataFrame, list[Note]]:
    """Rows of `run_reported`, for each model up to its first failure. `results` are by model, then by period."""
    run, tables, notes = replace(run, results=dict(results)), [], []
    for model, own in groupby(results, lambda forecast: forecast.model):
        if not (made := list(takewhile(lambda forecast: results[forecast].fit, own))):
            continue
        try:
            result = nowcast_result(run, made)
            table, gaps = result.reported_with_notes
        except BmidasError as error:
            notes.append(Note(BmidasWarning, model, f"its figures cannot be reported: {error}"))
            continue
        tables.append(table.assign(model=model, data_kind=result.data_kind))
        notes += gaps
    rows = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return rows.assign(position=range(len(rows))), list(dict.fromkeys(notes))
