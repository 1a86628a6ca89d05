"""The evaluation flow."""

from bmidas_core.evaluation.periods import Rules
from bmidas_flows.feedback.publish import publish, warn
from bmidas_flows.feedback.terminal import print_table, say
from bmidas_flows.job import Job, Options
from bmidas_flows.stages.stage import stage
from bmidas_tasks.report import summaries
from bmidas_tasks.scoring import chosen_fits, evaluate_run
from bmidas_tasks.store import fits
from bmidas_tasks.store.lock import run_lock

# Inclusion by group compares frequencies, and is too long to read with more groups than this.
_MOST_GROUPS_SHOWN = 15


@stage("evaluate")
def evaluate(options: Options) -> None:
    """Score the latest backtest, or the part of it that the options choose."""
    job = Job(options)
    with run_lock(options.home_folder, options.wait_seconds):
        score_backtest(job, whole=False)
        show_scores(job, brief=False)


def score_backtest(job: Job, whole: bool) -> None:
    """Evaluate the latest backtest: all of it, or what the job's models, horizons, start and end choose."""
    options, backtest = job.options, job.study.backtest
    with job.database.reading():
        job.results.require_run("backtest")
        run = (job.results.latest_run("backtest") or {})["run"]
        rows = fits.run_rows(job.database, run, densities=False)
        outside = fits.outside_forecasts(job.database, job.study.name)
    if whole:
        rows = chosen_fits(rows, (), options.reference, (), None, None)
    else:
        horizons = job.backtest_horizons if options.horizons else ()
        rows = chosen_fits(rows, options.models, options.reference, horizons, options.start, options.end)
    rules = Rules(
        options.reference or job.study.reference,
        job.study.sample.exclude,
        options.periods or backtest.periods,
        backtest.max_outside_age_days,
    )
    evaluate_run(job.database, run, rows, outside, rules)


def show_scores(job: Job, brief: bool) -> None:
    """Every table becomes an artifact. In brief, the terminal gets the errors alone."""
    with job.database.reading():
        scores, tests, comparisons, inclusion, component_scores = map(
            job.results.table, ("period_scores", "tests", "comparisons", "inclusion_by_group", "component_scores")
        )
    if scores.empty:
        return warn("Note", "no target has both an outcome and a forecast from every model, so nothing is scored")
    tables = list(summaries.score_tables(scores, tests))
    if len(comparisons):
        tables.append(summaries.comparison_table(comparisons, max_age_days=job.study.backtest.max_outside_age_days))
    if len(component_scores):
        tables.append(summaries.component_score_table(component_scores))
    inclusion = inclusion[inclusion["model"] == scores["model"][0]]
    if inclusion["frequency"].nunique() > 1 and inclusion["group"].nunique() <= _MOST_GROUPS_SHOWN:
        tables.insert(0, summaries.group_inclusion_table(inclusion))
    for table in tables:
        publish(job.study.name, table, printed=not brief)
    if brief:
        print_table(summaries.brief_score_table(scores, comparisons))
        say("Every score, test and piece of news is in the report, and is printed with --verbose.")
