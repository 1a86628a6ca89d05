import numpy as np
import pandas as pd
import pytest

from bmidas_core.evaluation.outside import comparisons, latest_outside
from bmidas_core.evaluation.tables import dmw_table, losses, samples, score_table
from bmidas_core.predictive import Mixture

TARGETS = pd.period_range("2010Q1", periods=6, freq="Q")


def forecasts(model, errors, horizon="0", steps=1):
    about = {"model": model, "horizon": horizon, "horizon_months": 0, "days_to_release": 30, "steps": steps}
    return pd.DataFrame(
        about
        | {"target": str(target), "as_of": target.end_time.normalize(), "mean": error, "actual": 0.0}
        | losses(Mixture.of(error, 1.0), 0.0)
        for target, error in zip(TARGETS, errors, strict=False)
    )


def test_horizons_in_one_month_are_scored_apart_and_on_the_periods_that_all_models_have():
    rows = [
        forecasts("a", [3, 4, 100]),
        forecasts("b", [1, 7]),
        forecasts("a", [1, 1], "5w"),
        forecasts("b", [2, 2], "5w"),
    ]
    scores = score_table(pd.concat(rows), "b")
    assert scores[["horizon", "model", "n"]].to_numpy().tolist() == [
        ["0", "a", 2],
        ["0", "b", 2],
        ["5w", "a", 2],
        ["5w", "b", 2],
    ]
    np.testing.assert_allclose(scores["rmsfe"], [12.5**0.5, 5, 1, 2])
    np.testing.assert_allclose(scores["rel_log_score"], [6.25, 0, 1.5, 0])


@pytest.mark.parametrize(("steps", "statistic"), [(1, -2.4904882344), (2, -1.8226447537)])
def test_the_overlap_is_the_forecasts_own_and_agrees_with_r(steps, statistic):
    """The values are those of forecast::dm.test. The horizon is 0 in both cases, and rows come in any order."""
    rows = pd.concat([forecasts("a", [0, 1, 2, 3, 4, 5], steps=steps), forecasts("b", [0, 2, 3, 3, 5, 6], steps=steps)])
    found = dmw_table(rows.iloc[[3, 7, 0, 11, 5, 1, 9, 6, 2, 10, 8, 4]], "b").iloc[0]
    assert (found["loss"], found["steps"], found["statistic"]) == ("squared_error", steps, pytest.approx(statistic))


def test_an_outside_forecast_counts_only_if_it_was_out_and_is_not_too_old():
    ours = forecasts("a", [1, 2, 3, 4])
    listed = [(0, 20, 9.0), (0, 10, 3.0), (0, -1, 9.0), (1, 61, 9.0), (2, 60, 4.0), (3, 0, 0.0)]
    outside = pd.DataFrame(
        {
            "benchmark": "x",
            "target": ours["target"][at],
            "made_on": ours["as_of"][at] - pd.Timedelta(days=age),
            "value": value,
        }
        for at, age, value in listed
    )
    (row,) = comparisons(next(samples(ours)), latest_outside(ours, outside, 60))
    assert (row["n"], row["age_days"]) == (3, 10)
    assert (row["rmsfe"], row["benchmark_rmsfe"]) == pytest.approx(((26 / 3) ** 0.5, (25 / 3) ** 0.5))
