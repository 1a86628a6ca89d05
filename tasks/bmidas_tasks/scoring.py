"""A stored backtest as the engine's evaluation takes it, and that evaluation as rows for the store."""

import hashlib
from collections.abc import Sequence
from datetime import date

import pandas as pd

from bmidas_core.design.calendar import parse_period, period_range
from bmidas_core.design.horizons import Horizon
from bmidas_core.errors import InputError
from bmidas_core.evaluation.outside import MAX_OUTSIDE_AGE_DAYS
from bmidas_core.evaluation.periods import Rules, ending_within, evaluate
from bmidas_core.evaluation.tables import LOSS_COLUMNS, losses
from bmidas_tasks.fitting.records import code_version
from bmidas_tasks.store.database import Database
from bmidas_tasks.store.evaluations import reuse_evaluation, write_evaluation
from bmidas_tasks.store.fits import packed_densities, unpack

# With a key, these fix all that an evaluation reads of a fit.
_IDENTIFYING = ["key", "component", "horizon", "days_to_release", "actual", "data_kind", "error"]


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
    found = evaluate(scored, outside, Rules(reference, excluded, periods, max_outside_age_days))
    tables = {f"run_{name}": rows for name, rows in found._asdict().items()}
    numbered = {name: rows.assign(position=range(len(rows))) for name, rows in tables.items()}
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
    fits = fits[ending_within(fits["target"], [(first, last)])]
    if fits.empty:
        raise InputError("the latest backtest has no forecast with that start, end and horizons")
    return fits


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
