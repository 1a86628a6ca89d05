"""The evaluation flow."""

from datetime import date

import pandas as pd

from bmidas_core.errors import InputError
from bmidas_flows.job import Job, Options
from bmidas_flows.publish import publish, warn
from bmidas_flows.stages.stage import stage
from bmidas_schemas.study import period_range
from bmidas_tasks.report import summaries
from bmidas_tasks.scoring import evaluate_fits
from bmidas_tasks.store import fits
from bmidas_tasks.store.lock import run_lock


@stage("evaluate")
def evaluate(options: Options) -> None:
    """Score the latest backtest, or the part of it that the options choose."""
    job = Job(options)
    with run_lock(options.home_folder, options.wait_seconds):
        with job.database.reading():
            job.results.require_run("backtest")
            latest = job.results.latest_run("backtest") or {}
            rows = _chosen(fits.run_rows(job.database, latest["run"]), job)
            outside = fits.outside_forecasts(job.database, job.study.name)
        periods = options.periods or job.study.backtest.periods
        tables = evaluate_fits(
            rows, outside, options.reference or job.study.reference, job.study.sample.exclude, periods
        )
        fits.replace_run_rows(job.database, latest["run"], tables)
        with job.database.reading():
            scores, tests, comparisons, inclusion = map(
                job.results.table, ("period_scores", "tests", "comparisons", "inclusion_by_group")
            )
    if scores.empty:
        return warn("Note", "no target has both an outcome and a forecast from every model, so nothing is scored")
    quarterly = latest["settings"]["frequency"] == "quarterly"
    inclusion = inclusion[inclusion["model"] == scores["model"][0]]
    if inclusion["frequency"].nunique() > 1 and inclusion["group"].nunique() <= 15:
        publish(job.study.name, summaries.group_inclusion_table(inclusion, quarterly))
    for summary in summaries.score_tables(scores, tests, quarterly):
        publish(job.study.name, summary)
    if len(comparisons):
        publish(job.study.name, summaries.comparison_table(comparisons, quarterly))


def _chosen(rows: pd.DataFrame, job: Job) -> pd.DataFrame:
    options = job.options
    for name in (*options.models, *filter(None, [options.reference])):
        if name not in set(rows["model"]):
            raise InputError(f"the latest backtest has no model {name}; it has {', '.join(rows['model'].unique())}")
    if options.models:
        order = {name: at for at, name in enumerate(dict.fromkeys([*options.models, options.reference]))}
        rows = rows[rows["model"].isin(order)].sort_values("model", key=lambda names: names.map(order), kind="stable")
    if options.horizons:
        rows = rows[rows["horizon_months"].isin(job.horizons)]
    ends = rows["target"].map(lambda target: period_range(target)[1])
    first = period_range(options.start)[0] if options.start else date.min
    last = period_range(options.end)[1] if options.end else date.max
    if (rows := rows[(ends >= first) & (ends <= last)] if len(rows) else rows).empty:
        raise InputError("the latest backtest has no forecast with that start, end and horizons")
    return rows
