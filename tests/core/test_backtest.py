import pickle

import numpy as np
import pandas as pd
import pytest

from bmidas_core import BMIDAS, Backtest, BmidasWarning, FitError, InputError, SampleSpec
from bmidas_core.evaluation.dmw import dmw_test

rng = np.random.default_rng(7)
MONTHS = pd.period_range("2002-01", "2019-12", freq="M")
X = pd.DataFrame(rng.normal(size=(len(MONTHS), 2)), MONTHS, ["orders", "jobs"])
Y = (2 + X["orders"].groupby(MONTHS.asfreq("Q")).sum() + rng.normal(0, 0.3, 72)).rename("gdp")
LAGS = {"gdp": 40, "orders": 35, "jobs": 5}


def backtest(model="bridge", y=Y, predictors=X, **arguments):
    model = BMIDAS(model) if isinstance(model, str) else model
    return model.backtest(y, predictors, **{"progress": False, "start": "2018Q1"} | arguments)


@pytest.mark.parametrize("window", [None, 24])
def test_an_autoregression_by_hand(window):
    """Two months before a quarter ends the last one is not out, so the forecast is two steps ahead."""
    record = backtest("ar1", Y, None, rivals="rw", horizons=[0, "2/3"], lag_days=40, window=window)
    for horizon, steps in (("0", 1), ("2/3", 2)):
        means = []
        for at in range(64, 72):
            known = Y.to_numpy()[: at - steps + 1]
            pairs = np.column_stack([known[:-steps], known[steps:]])[-(window or 0) :]
            means.append(np.polyval(np.polyfit(*pairs.T, 1), known[-1]))
        squares, walk = (Y.iloc[64:] - means) ** 2, Y.diff(steps).iloc[64:] ** 2
        (score,) = record.scores.query(f"model == 'ar1' and horizon == '{horizon}'").itertuples()
        assert (score.rmsfe, score.rel_rmsfe) == pytest.approx(np.sqrt([squares.mean(), squares.mean() / walk.mean()]))
        test = record.tests.query(f"loss == 'squared_error' and horizon == '{horizon}'")
        assert test["p_value"].item() == pytest.approx(dmw_test(squares, walk, steps).p_value)


def test_a_row_is_the_fit_of_its_day_and_knows_nothing_later():
    pool, day = BMIDAS("pool", members=("agl-ss", "bridge"), sweeps=300, memory=4), pd.Timestamp("2019-05-31")
    row = backtest(pool, start="2019Q2", end="2019Q2", horizons="1m", lag_days=LAGS).forecasts.iloc[0]
    out = {
        name: series[series.index.end_time.normalize() + pd.Timedelta(days=LAGS[name]) <= day]
        for name, series in {**X, "gdp": Y}.items()
    }
    result = pool.fit(out.pop("gdp"), out, as_of=day, lag_days=LAGS)
    assert (row["as_of"], row["mean"], row["sd"]) == (day, result.predictive.mean, result.predictive.sd)
    assert row["weight_bridge"] == result.diagnostics["weight_bridge"] != 0.5


def test_rivals_with_settings_of_their_own():
    record = backtest(rivals=[BMIDAS("bridge", lags=3), "bridge", "rw"], reference="rw")
    assert record.scores["model"].tolist() == ["bridge", "bridge 2", "rw"]
    assert record.scores["rmsfe"][1] == backtest(BMIDAS("bridge", lags=3), rivals=None).scores["rmsfe"].item()
    assert backtest("ar1", rivals={"<i>": "rw"})._repr_html_().count("<i>") == 0
    assert repr(pickle.loads(pickle.dumps(record))) == repr(record)
    assert record.plot(0, "bridge 2")._repr_png_().startswith(b"\x89PNG")


def test_days_labels_and_progress(capsys):
    y = Y.asfreq("Q-MAR")
    record = backtest("ar1", y, start="2020Q3", horizons=["eve", "weekly"], lag_days=LAGS, progress=True)
    assert "fits" in capsys.readouterr().err
    rows = record.forecasts
    assert set(rows["target"]) == {pd.Period("2020Q3", "Q-MAR")}
    assert rows["as_of"].tolist() == [pd.Timestamp("2020-02-08"), *pd.date_range("2019-10", "2020-02-08", freq="W-FRI")]
    assert record.tests.empty
    assert "eve" in repr(record)


def test_excluded_periods_are_scored_apart():
    scores = backtest("ar1", sample=SampleSpec(exclude="2018Q2:2018Q3")).scores
    assert scores[["period", "n"]].to_numpy().tolist() == [["all", 8], ["without excluded", 6]]


def test_failures_are_kept_and_named():
    with pytest.warns(BmidasWarning, match="ar1: 3 of 6 forecasts failed"):
        record = backtest("ar1", Y, None, start="2004Q3", end=2005)
    assert record.failures["error"].str.contains("12 are needed").all()
    assert record.scores["n"].item() == 3
    with pytest.raises(FitError, match="every fit of bridge failed"):
        backtest(start=None, end=2003)


@pytest.mark.parametrize(
    "arguments",
    [
        {"start": "2030"},
        {"end": "soon"},
        {"horizons": 0.5},
        {"horizons": []},
        {"rivals": "arma"},
        {"rivals": [3]},
        {"reference": "rw"},
        {"window": 3},
    ],
)
def test_what_cannot_be_understood_is_refused(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        backtest(**arguments)


def test_a_rival_need_not_read_a_shared_setting_but_must_read_its_own():
    assert len(backtest(sample={"ar_lags": 2}, rivals=BMIDAS("rw")).scores) == 2
    with pytest.raises(InputError, match="ar_lags: the model rw"):
        backtest(rivals=BMIDAS("rw", ar_lags=2))
    with pytest.raises(InputError, match=r"lags\.basis: the model bridge"):
        backtest(BMIDAS("bridge", lags="legendre"))


def test_a_record_with_the_fields_that_an_earlier_release_pickled():
    record, old = backtest("ar1"), object.__new__(Backtest)
    state = {name: getattr(record, name) for name in ("failures", "reference", "target", "sample", "has_lags")}
    old.__setstate__(state | {"forecasts": record.forecasts.drop(columns="data_kind")})
    assert repr(old) == repr(record)
