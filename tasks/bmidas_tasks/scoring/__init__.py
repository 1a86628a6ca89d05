"""From a backtest's fits to scores, tests and comparisons, always on the periods that all have in common."""

import hashlib
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.design.calendar import last_day, parse_period, period_range
from bmidas_core.design.horizons import Horizon, is_weekly
from bmidas_core.errors import InputError
from bmidas_core.evaluation import outside as outside_forecasts
from bmidas_core.evaluation.tables import LOSS_COLUMNS, Row, losses, samples
from bmidas_schemas.study.runs import MAX_OUTSIDE_AGE_DAYS
from bmidas_tasks.fitting import code_version
from bmidas_tasks.knowledge import DATA_KINDS
from bmidas_tasks.store.database import Database
from bmidas_tasks.store.evaluations import reuse_evaluation, write_evaluation
from bmidas_tasks.store.fits import packed_densities, unpack

WITHOUT = "without "
# With a key, these fix all that an evaluation reads of a fit.
_IDENTIFYING = ["key", "component", "horizon", "days_to_release", "actual", "data_kind", "error"]


class Rules(NamedTuple):
    reference: str
    excluded: Sequence[str]
    periods: Sequence[str]
    max_outside_age_days: int = MAX_OUTSIDE_AGE_DAYS


def evaluate_run(database: Database, run: int, fits: pd.DataFrame, outside: pd.DataFrame, rules: Rules) -> None:
    """Store the evaluation of these fits as the run's. Their densities are read only if it is not yet known."""
    inputs = [code_version(), repr(rules), fits[_IDENTIFYING].to_csv(index=False), outside.to_csv(index=False)]
    digest = hashlib.sha256("\n".join(inputs).encode()).hexdigest()
    if not reuse_evaluation(database, run, digest):
        densities = packed_densities(database, fits["key"].unique().tolist())
        tables = evaluate_fits(fits.assign(mixture=fits["key"].map(densities)), outside, *rules)
        write_evaluation(database, run, digest, tables)


def evaluate_fits(
    fits: pd.DataFrame,
    outside: pd.DataFrame,
    reference: str,
    excluded: Sequence[str],
    periods: Sequence[str],
    max_outside_age_days: int = MAX_OUTSIDE_AGE_DAYS,
) -> dict[str, pd.DataFrame]:
    """The evaluation tables, by their names in the store. A model that never succeeded is left out."""
    scored = _with_losses(fits[fits["error"].isna() & fits["actual"].notna()])
    theirs = _paired_outside(scored, outside, max_outside_age_days)
    scores: list[Row] = []
    tests: list[Row] = []
    comparisons: list[Row] = []
    for period in _periods(scored["target"], excluded, periods):
        rows = scored[in_period(scored["target"], period)]
        for sample in samples(rows[rows["component"].isna()]):
            about = {"period": period, "data_kind": worst_kind(sample.rows["data_kind"])}
            # A confidence set for every week of every sub-period would take longer than all else together.
            confidence_set = period == "all" or not is_weekly(sample.horizon)
            scores += [about | row for row in sample.scores(reference, confidence_set)]
            tests += [about | row for row in sample.tests(reference)]
            comparisons += [about | row for row in outside_forecasts.comparisons(sample, theirs)]
        for component, own in rows.groupby("component", sort=False):
            for sample in samples(own):
                about = {"period": period, "component": component, "data_kind": worst_kind(sample.rows["data_kind"])}
                scores += [about | row for row in sample.scores(reference, confidence_set=False)]
    tables = {"run_scores": scores, "run_tests": tests, "run_comparisons": comparisons}
    numbered = {name: pd.DataFrame(rows).assign(position=range(len(rows))) for name, rows in tables.items()}
    return numbered | {"run_losses": scored[["key", "actual", *LOSS_COLUMNS]].drop_duplicates("key")}


def chosen_fits(
    fits: pd.DataFrame,
    models: Sequence[str],
    reference: str | None,
    horizons: Sequence[Horizon],
    start: str | None,
    end: str | None,
) -> pd.DataFrame:
    """The part of a backtest that is asked for; whatever is empty chooses all. Components keep their models."""
    have = fits["model"][fits["component"].isna()].unique()
    for name in filter(None, (*models, reference)):
        if name not in have:
            raise InputError(f"the latest backtest has no model {name}; it has {', '.join(have)}")
    if models:
        places = {name: place for place, name in enumerate(dict.fromkeys([*models, reference]))}
        place = fits["model"].map(places).where(fits["component"].isna(), len(places))
        fits = fits.loc[place.dropna().sort_values(kind="stable").index]
    if horizons:
        labels = [label for label in fits["horizon"].unique() if any(horizon.covers(label) for horizon in horizons)]
        fits = fits[fits["horizon"].isin(labels)]
    first = period_range(start)[0] if start else date.min
    last = period_range(end)[1] if end else date.max
    fits = fits[_ending_within(fits["target"], [(first, last)])]
    if fits.empty:
        raise InputError("the latest backtest has no forecast with that start, end and horizons")
    return fits


def in_period(targets: pd.Series, period: str) -> np.ndarray:
    """Which targets a `period` of the score tables takes in: all, a range, or all without some ranges."""
    if period == "all":
        return np.ones(len(targets), bool)
    inside = _ending_within(targets, [period_range(text) for text in period.removeprefix(WITHOUT).split(", ")])
    return ~inside if period.startswith(WITHOUT) else inside


def worst_kind(kinds: Any) -> str:
    return max(set(kinds), key=DATA_KINDS.index)


def _with_losses(fits: pd.DataFrame) -> pd.DataFrame:
    found = [
        losses(unpack(blob), actual, spread)
        for blob, actual, spread in zip(fits["mixture"], fits["actual"], fits["half_spread"], strict=True)
    ]
    about = ["model", "target", "horizon_months", "as_of", "mean"]
    scored = fits[[*_IDENTIFYING, *about]].join(pd.DataFrame(found, fits.index, LOSS_COLUMNS, dtype=float))
    return scored.assign(steps=_steps(fits))


def _steps(fits: pd.DataFrame) -> pd.Series:
    """Fits stored in format 1 do not say how far they reach. Their horizon gives the least it can be."""
    steps = fits["steps"].astype(float)
    if steps.isna().any():
        period = parse_period(fits["target"].iloc[0])
        months = period.end_time.month - period.start_time.month + 1
        steps = steps.fillna(fits["horizon_months"].clip(lower=0) // months + 1)
    return steps


def _paired_outside(scored: pd.DataFrame, outside: pd.DataFrame, max_age_days: int) -> pd.DataFrame:
    frequency = parse_period(scored["target"].iloc[0]).freq if len(scored) else "M"
    labelled = outside.assign(target=outside["target"].dt.to_period(frequency).astype(str))
    return outside_forecasts.latest_outside(scored, labelled, max_age_days)


def _periods(targets: pd.Series, excluded: Sequence[str], periods: Sequence[str]) -> list[str]:
    without = f"{WITHOUT}{', '.join(excluded)}"
    has_excluded = bool(excluded) and not in_period(targets, without).all()
    return list(dict.fromkeys(["all", without, *periods] if has_excluded else ["all", *periods]))


def _ending_within(targets: pd.Series, ranges: Sequence[tuple[date, date]]) -> np.ndarray:
    ends = {target: last_day(parse_period(target)) for target in targets.unique()}
    inside = [target for target, end in ends.items() if any(first <= end <= last for first, last in ranges)]
    return targets.isin(inside).to_numpy()
