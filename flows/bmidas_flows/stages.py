"""The flows of one study: each stage, and all of them in order."""

import os
from datetime import date
from pathlib import Path

import pandas as pd
from prefect import flow
from prefect.artifacts import create_link_artifact
from prefect.utilities.annotations import quote

from bmidas_core.design.calendar import end_of_month, horizon_at, parse_period
from bmidas_core.errors import FitError, InputError, StaleDataWarning
from bmidas_flows.forecasting import Forecaster, Made, Wanted
from bmidas_flows.job import Job, Options
from bmidas_flows.progress import artifact_key
from bmidas_flows.publish import publish, warn
from bmidas_flows.terminal import say
from bmidas_schemas.study import period_range
from bmidas_tasks import summaries
from bmidas_tasks.fitting import fit_seed
from bmidas_tasks.ingestion import Ingestion
from bmidas_tasks.prefect_tasks import collect_source, store_sources
from bmidas_tasks.scoring import evaluate_fits
from bmidas_tasks.store import fits
from bmidas_tasks.store.lock import run_lock

PATH_MONTHS = 3
_REMARKS_SHOWN = 12


def _named(stage: str) -> dict:
    def run_name() -> str:
        from prefect.runtime import flow_run

        return f"{stage} {Path(Options.model_validate(flow_run.parameters['options']).study).stem}"

    return {"name": stage, "flow_run_name": run_name, "persist_result": False}


@flow(**_named("run"))
def run(options: Options) -> Path:
    """Ingest, backtest what is missing, evaluate, nowcast and report."""
    with run_lock(options.home_folder, options.wait_seconds):
        ingest(options)
        backtest(options, required=False)
        nowcast(options)
        return report(options)


@flow(**_named("ingest"))
def ingest(options: Options, refresh: bool = True, quiet: bool = False) -> None:
    """Read or download the study's sources, validate them and store what changed."""
    job = Job(options)
    with run_lock(options.home_folder, options.wait_seconds):
        ingestion = Ingestion(
            job.database, job.study, job.path.parent, options.data_dir, refresh=refresh, fred_key=lambda: _fred_key(job)
        )
        with job.database.reading():
            collected = [collect_source(quote(ingestion), source) for source in job.study.sources]
        remarks = store_sources(quote(ingestion), quote(collected))
        freshness = job.results.table("freshness")
    for remark in remarks[:_REMARKS_SHOWN]:
        warn("Note", remark)
    if len(remarks) > _REMARKS_SHOWN:
        warn("Note", f"and {len(remarks) - _REMARKS_SHOWN} more; `bmidas inspect FILE` shows all of a file's")
    for row in freshness.dropna(subset="stale").itertuples():
        warn(StaleDataWarning.__name__, f"{row.source} is the copy of {summaries.day(row.checked_on)}: {row.stale}")
    if not quiet:
        publish(job.study.name, summaries.freshness_table(freshness))


def _fred_key(job: Job) -> str | None:
    from prefect.blocks.system import Secret

    if key := os.environ.get("FRED_API_KEY", "").strip():
        return key
    try:
        return str(Secret.load(job.study.downloads.fred_secret_block).get()).strip()  # type: ignore[union-attr]
    except ValueError:
        return None


@flow(**_named("backtest"))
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


@flow(**_named("nowcast"))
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


@flow(**_named("evaluate"))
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


@flow(**_named("report"))
def report(options: Options, output: Path | None = None) -> Path:
    """Write the latest results as one HTML page."""
    from bmidas_tasks.report.page import write_report

    job = Job(options)
    path = write_report(job.results, output)
    create_link_artifact(path.as_uri(), str(path), artifact_key(job.study.name, "report"), "The HTML report")
    say(f"\nReport: {path}")
    return path
