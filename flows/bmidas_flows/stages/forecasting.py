"""The backtest and nowcast flows."""

from datetime import date

import pandas as pd

from bmidas_core.design.calendar import end_of_month, horizon_at, parse_period
from bmidas_core.errors import FitError, InputError
from bmidas_flows.forecasting import Forecaster, Made, Wanted
from bmidas_flows.job import Job, Options
from bmidas_flows.publish import publish, warn
from bmidas_flows.stages.evaluating import evaluate
from bmidas_flows.stages.stage import stage
from bmidas_flows.terminal import say
from bmidas_tasks.fitting import fit_seed
from bmidas_tasks.report import summaries
from bmidas_tasks.store import fits
from bmidas_tasks.store.lock import run_lock


@stage("backtest")
def backtest(options: Options, required: bool = True) -> None:
    """Forecast each past target at each horizon from what was known then, and evaluate."""
    job = Job(options)
    with run_lock(options.home_folder, options.wait_seconds):
        if not (points := job.backtest_points()):
            problem = f"no backtest target falls between the start, the end and the as-of date {job.as_of}"
            if required or options.start or options.end:
                raise InputError(problem)
            return warn("Note", problem)
        wanted = [Wanted(as_of, target, model) for as_of, target in points for model in job.models]
        _forecast(job, "backtest", wanted)
        evaluate(options.model_copy(update={"start": None, "end": None, "horizons": (), "models": ()}))


@stage("nowcast")
def nowcast(options: Options) -> None:
    """Forecast every unpublished period, and trace how the first one's forecast got here."""
    job = Job(options)
    with run_lock(options.home_folder, options.wait_seconds):
        if options.since and options.since >= job.as_of:
            raise InputError(f"--since {options.since} is not before the as-of date {job.as_of}")
        targets = job.nowcast_targets()
        _forecast(
            job, "nowcast", [Wanted(job.as_of, target, model, True) for target in targets for model in job.models]
        )
        nowcasts = job.results.table("nowcasts")
        if job.study.nowcast.path or options.since:
            _trace_path(job, nowcasts["model"][0], parse_period(nowcasts["target"][0]))
        news = job.results.table("news")
    if len(news):
        publish(job.study.name, summaries.news_table(news))
    publish(job.study.name, summaries.nowcast_table(nowcasts, job.study.title or job.study.target.series))


def _forecast(job: Job, kind: str, wanted: list[Wanted]) -> None:
    forecaster = Forecaster(job, f"{job.study.name} {kind}")
    with fits.recorded_run(job.database, job.study.name, kind, job.as_of, job.settings()) as number:
        _link(job, number, forecaster.make(wanted), [job.models.index(item.model) for item in wanted])
        if error := fits.total_failure(job.database, number):
            raise FitError(f"every fit of the {kind} failed; the last: {error}")
    reused = len(forecaster.made) - forecaster.fitted
    say(f"\n{kind.capitalize()}: {len(wanted)} forecasts; {forecaster.fitted} fits made, {reused} found in the store.")
    with job.database.reading():
        notes = [rows[rows["kind"] == kind] for rows in map(job.results.table, ("warnings", "failures"))]
    for category, text in summaries.warning_lines(*notes):
        warn(category, text)


def _link(job: Job, number: int, made: list[Made], positions: list[int]) -> None:
    fits.replace_run_rows(job.database, number, {"run_fits": pd.DataFrame(made).assign(position=positions)})


PATH_MONTHS = 3


def _trace_path(job: Job, model: str, target: pd.Period) -> None:
    """Forecast the target as of recent month ends, the last vintage before this one, and published nowcasts.

    A published nowcast with the same settings is used as it stands: its file may since have been overwritten.
    """
    forecaster = Forecaster(job, f"{job.study.name} path")
    kept: dict[date, Made] = {
        row.as_of.date(): Made(row.key, row.data_kind)
        for row in fits.published(job.database, job.study.name, model, str(target)).itertuples()
        if row.settings == forecaster.settings(model)
        and row.seed == fit_seed(job.seed, model, target, horizon_at(target, row.as_of.date()))
    }
    month_ends = [end_of_month(job.as_of, -back) for back in range(1, PATH_MONTHS + 1)]
    vintages = [day for day in job.knowledge.vintage_days() if day < job.as_of][-1:]
    last = job.options.since or job.as_of
    days = {day for day in (*month_ends, *vintages, *kept) if month_ends[-1] <= day < last} | {last, job.as_of}
    missing = [Wanted(day, target, model, True) for day in sorted(days - kept.keys())]
    with fits.recorded_run(job.database, job.study.name, "path", job.as_of, job.settings()) as number:
        made = [*(kept[day] for day in days & kept.keys()), *forecaster.make(missing)]
        _link(job, number, made, [0] * len(made))
