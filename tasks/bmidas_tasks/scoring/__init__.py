"""From a backtest's fits to scores, tests and comparisons, always on the periods that all have in common."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bmidas_core.design.calendar import last_day, parse_period
from bmidas_core.evaluation.calibration import calibration
from bmidas_core.evaluation.confidence_set import MIN_PERIODS, confidence_set_p_values
from bmidas_core.evaluation.dmw import dmw_test
from bmidas_core.evaluation.scores import crps
from bmidas_schemas.study import period_range
from bmidas_tasks.knowledge import DATA_KINDS
from bmidas_tasks.store.fits import unpack

Rows = Iterator[dict[str, Any]]


def evaluate_fits(
    fits: pd.DataFrame, outside: pd.DataFrame, reference: str, excluded: Sequence[str], periods: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """The evaluation tables, by their names in the store. A model that never succeeded is left out."""
    losses = _losses(fits[fits["error"].isna() & fits["actual"].notna()])
    scores: list[dict[str, Any]] = []
    tests: list[dict[str, Any]] = []
    comparisons: list[dict[str, Any]] = []
    for period, sample in _samples(losses, excluded, periods):
        for horizon, rows in sample.groupby("horizon_months"):
            models = list(rows["model"].unique())
            rows = rows[rows.groupby("target")["model"].transform("size") == len(models)]
            if rows.empty:
                continue
            base = reference if reference in models else models[-1]
            steps = int(horizon) // (3 if "Q" in rows["target"].iloc[0] else 1) + 1
            about = {"period": period, "horizon_months": horizon, "data_kind": worst_kind(rows["data_kind"])}
            wide = {
                name: rows.pivot(index="target", columns="model", values=name)[models]
                for name in ("squared_error", "log_score", "crps", "pit")
            }
            scores += [about | row for row in _scores(wide, base, steps)]
            tests += [about | row for row in _tests(wide, base, steps)]
            comparisons += [about | row for row in _comparisons(rows, outside, steps)]
    tables = {"run_scores": scores, "run_tests": tests, "run_comparisons": comparisons}
    return {name: pd.DataFrame(rows).assign(position=range(len(rows))) for name, rows in tables.items()} | {
        "run_losses": losses[["key", "actual", "log_score", "crps", "pit"]]
    }


def worst_kind(kinds: Any) -> str:
    return max(set(kinds), key=DATA_KINDS.index)


def _losses(fits: pd.DataFrame) -> pd.DataFrame:
    found = []
    for blob, actual, spread in zip(fits["mixture"], fits["actual"], fits["half_spread"], strict=True):
        predictive = unpack(blob)
        found.append((predictive.log_density(actual), crps(predictive, actual, spread), predictive.cdf(actual)))
    scores = pd.DataFrame(found, fits.index, ["log_score", "crps", "pit"], dtype=float)
    ends = {target: last_day(parse_period(target)) for target in fits["target"].unique()}
    kept = fits[["key", "model", "target", "horizon_months", "as_of", "actual", "data_kind"]]
    return kept.join(scores).assign(squared_error=(fits["mean"] - fits["actual"]) ** 2, end=fits["target"].map(ends))


def _samples(
    losses: pd.DataFrame, excluded: Sequence[str], periods: Sequence[str]
) -> Iterator[tuple[str, pd.DataFrame]]:
    if losses.empty:
        return
    yield "all", losses
    inside = np.any([losses["end"].between(*period_range(text)) for text in excluded], axis=0)
    if inside.any():
        yield f"without {', '.join(excluded)}", losses[~inside]
    for text in periods:
        yield text, losses[losses["end"].between(*period_range(text))]


def _scores(wide: dict[str, pd.DataFrame], reference: str, steps: int) -> Rows:
    errors = wide["squared_error"]
    rmsfe, log_score, mean_crps = np.sqrt(errors.mean()), wide["log_score"].mean(), wide["crps"].mean()
    in_set = confidence_set_p_values(errors, steps) if len(errors) >= MIN_PERIODS else {}
    for model in errors:
        yield {
            "model": model,
            "reference": reference,
            "n": len(errors),
            "rmsfe": rmsfe[model],
            "log_score": log_score[model],
            "crps": mean_crps[model],
            "rel_rmsfe": rmsfe[model] / rmsfe[reference] if rmsfe[reference] else np.nan,
            "rel_log_score": log_score[model] - log_score[reference],
            "rel_crps": mean_crps[model] / mean_crps[reference],
            "mcs_p_value": in_set.get(model, np.nan),
            **calibration(wide["pit"][model].to_numpy()),
        }


def _tests(wide: dict[str, pd.DataFrame], reference: str, steps: int) -> Rows:
    """Every model against the reference, and the headline model against every other."""
    models, count = list(wide["crps"]), len(wide["crps"])
    pairs = dict.fromkeys([*((model, reference) for model in models), *((models[0], other) for other in models)])
    for loss, sign in (("squared_error", 1), ("log_score", -1), ("crps", 1)):
        for model, other in pairs:
            if model != other and count >= 2:
                found = dmw_test(sign * wide[loss][model], sign * wide[loss][other], steps)
                yield {"model": model, "reference": other, "loss": loss, "n": count, **found._asdict()}


def _comparisons(rows: pd.DataFrame, outside: pd.DataFrame, steps: int) -> Rows:
    """Against each outside forecaster's last figure on or before our as-of date."""
    frequency = parse_period(rows["target"].iloc[0]).freq
    for benchmark, theirs in outside.groupby("benchmark"):
        theirs = theirs.assign(target=theirs["target"].dt.to_period(frequency).astype(str))
        paired = rows.merge(theirs, on="target").query("made_on <= as_of").sort_values(["target", "made_on"])
        paired = paired.drop_duplicates(["model", "target"], keep="last")
        for model in rows["model"].unique():
            own = paired[paired["model"] == model]
            if len(own) >= 2:
                their_errors = (own["value"] - own["actual"]) ** 2
                found = dmw_test(own["squared_error"], their_errors, steps)
                yield {
                    "model": model,
                    "benchmark": benchmark,
                    "n": len(own),
                    "first_target": own["target"].iloc[0],
                    "last_target": own["target"].iloc[-1],
                    "rmsfe": np.sqrt(own["squared_error"].mean()),
                    "benchmark_rmsfe": np.sqrt(their_errors.mean()),
                    "statistic": found.statistic,
                    "p_value": found.p_value,
                }
