"""Comparisons with other people's forecasts."""

from collections.abc import Iterator
from statistics import median_low

import numpy as np
import pandas as pd

from bmidas_core.evaluation.dmw import dmw_test
from bmidas_core.evaluation.tables import CommonSample, Row

# A quarterly survey is then compared for two months, while it has seen nearly the data that we have.
MAX_OUTSIDE_AGE_DAYS = 60


def latest_outside(forecasts: pd.DataFrame, outside: pd.DataFrame, max_age_days: int) -> pd.DataFrame:
    """For each `target` and `as_of` of ours, every forecaster's last `value` up to that day, unless it is too old.

    `outside` has `benchmark, target, made_on, value`, with targets labelled as ours are.
    """
    pairs = forecasts[["target", "as_of"]].drop_duplicates().merge(outside, on="target")
    pairs["age_days"] = (pairs["as_of"] - pairs["made_on"]).dt.days
    pairs = pairs[pairs["age_days"].between(0, max_age_days)].sort_values("age_days")
    return pairs.drop_duplicates(["benchmark", "target", "as_of"])


def comparisons(sample: CommonSample, latest: pd.DataFrame) -> Iterator[Row]:
    """Each model against each forecaster in `latest`, on the targets that both forecast."""
    days = sample.rows[["target", "as_of", "actual"]].iloc[: sample.count].assign(place=range(sample.count))
    errors, about = sample.by_model("squared_error"), sample.about()
    for benchmark, theirs in days.merge(latest, on=["target", "as_of"]).groupby("benchmark"):
        if len(theirs) < 2:
            continue
        their_errors = (theirs["value"] - theirs["actual"]).to_numpy() ** 2
        shared = {
            "benchmark": benchmark,
            "n": len(theirs),
            "first_target": theirs["target"].iloc[0],
            "last_target": theirs["target"].iloc[-1],
            "benchmark_rmsfe": np.sqrt(their_errors.mean()),
            "age_days": int(median_low(theirs["age_days"])),
        }
        for model in sample.models:
            own_errors = errors[model][theirs["place"].to_numpy()]
            statistic, p_value, _ = dmw_test(own_errors, their_errors, sample.steps)
            own = {"model": model, "rmsfe": np.sqrt(own_errors.mean()), "statistic": statistic, "p_value": p_value}
            yield own | about | shared
