"""What a nowcast stores besides its fits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from bmidas_core.history.newest import newest_extremes
from bmidas_core.inputs.dataset import Dataset
from bmidas_core.planning import Forecast
from bmidas_core.result.run import Estimation
from bmidas_flows.fitting.forecaster import Made, Wanted
from bmidas_flows.job import Job
from bmidas_tasks.fitting.reported import reported_rows
from bmidas_tasks.fitting.stored import read_results


def nowcast_tables(job: Job, models: Sequence[str], made: Mapping[Wanted, Made]) -> dict[str, pd.DataFrame]:
    """The rows of `run_reported` and `run_warnings`."""
    notes, rows = newest_extremes(job.knowledge, job.as_of), pd.DataFrame()
    if job.study.nowcast.report or job.seasonally_adjusted:
        own = {
            Forecast(job.study.target.series, period, job.as_of, model): made[Wanted(job.as_of, period, model, True)]
            for model in models
            for period in job.nowcast_targets()
        }
        stored = read_results(job.database, [one.key for one in own.values()])
        results = {forecast: replace(stored[one.key], data_kind=one.data_kind) for forecast, one in own.items()}
        run = Estimation(Dataset.known_by(job.knowledge), job.sample, job.seed, job.options.sweeps, {})
        rows, remarks = reported_rows(run, results)
        notes += remarks
    warnings = [{"category": note.category.__name__, "series": note.series, "message": note.message} for note in notes]
    return {"run_reported": rows, "run_warnings": pd.DataFrame(warnings)}
