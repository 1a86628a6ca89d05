"""Every spelling of the same data gives the same forecast, and what cannot be understood is refused by name."""

import warnings
from datetime import date, datetime, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from bmidas_core import BMIDAS, InputError, LagSpec, SampleSpec
from bmidas_core.errors import IgnoredInputWarning

rng = np.random.default_rng(3)
MONTHS = pd.period_range("2005-01", "2019-11", freq="M")
X = pd.DataFrame(rng.normal(size=(len(MONTHS), 2)).round(3), MONTHS, ["orders", "jobs"])
Y = (2 + X["orders"].groupby(MONTHS.asfreq("Q")).sum() + rng.normal(0, 0.3, 60)).iloc[:-1].rename("gdp")
STARTS, QUARTERS = MONTHS.to_timestamp(), Y.index
LONG = X.to_timestamp().melt(ignore_index=False, var_name="series").reset_index(names="date")


def fit(y=Y, predictors=X, **arguments):
    return BMIDAS("bridge").fit(y, predictors, **arguments)


def same(result, expected=None):
    pd.testing.assert_frame_equal(result.forecasts, (expected or PLAIN).forecasts, rtol=1e-9)


PLAIN = fit()

PREDICTORS = {
    "month starts": X.set_axis(STARTS),
    "mid-month": X.set_axis(STARTS + pd.Timedelta(days=14, hours=9)),
    "last instants": X.to_timestamp(how="end"),
    "business month ends": X.set_axis(STARTS + pd.offsets.BMonthEnd()),
    "local midnight": X.set_axis(STARTS.tz_localize("Asia/Tokyo")),
    "converted from UTC": X.set_axis(STARTS.tz_localize("UTC").tz_convert("America/New_York")),
    "dates": X.set_axis(STARTS.date),
    "daily periods": X.set_axis(STARTS.to_period("D")),
    "periods as objects": X.set_axis(MONTHS.astype(object)),
    "categories": X.set_axis(pd.CategoricalIndex(MONTHS.astype(str))),
    "Arrow dates": X.set_axis(pd.Index(STARTS.date, dtype="date32[pyarrow]")),
    "month names": X.set_axis(STARTS.strftime("%b %Y")),
    "month first": X.set_axis(STARTS.strftime("%m/%d/%Y")),
    "day first": X.set_axis(STARTS.strftime("%d.%m.%Y")),
    "200501": X.set_axis(STARTS.strftime("%Y%m").astype(int)),
    "fractions of years": X.set_axis(2005 + np.arange(len(X)) / 12),
    "year and month levels": X.groupby([STARTS.year, STARTS.month]).sum(),
    "year and month columns": X.assign(Year=STARTS.year, Month=STARTS.month).reset_index(drop=True),
    "reset index": X.reset_index(),
    "reset twice": X.reset_index(names="when").reset_index(),
    "text dates in a column": X.assign(DATE=MONTHS.astype(str)).reset_index(drop=True),
    "dotted dates in a column": X.assign(Datum=STARTS.strftime("%d.%m.%Y")).reset_index(drop=True),
    "long with no date twice": LONG.assign(date=LONG["date"] + pd.to_timedelta(LONG.index // len(X), "D")),
    "shuffled": X.sample(frac=1, random_state=0),
    "nullable": X.astype("Float64").reindex(pd.period_range("2004-01", "2020-06", freq="M")),
    "Arrow numbers": X.astype("float64[pyarrow]"),
    "objects": X.astype(object),
    "decimals": X.map(lambda value: Decimal(str(value))),
    "text with gaps": X.astype(str).reindex(pd.period_range("2005-01", "2019-12", freq="M"), fill_value="."),
    "daily grid": X.set_axis(STARTS).asfreq("D"),
    "two column levels": pd.concat({"us": X}, axis=1),
    "a country level": pd.concat({"us": X}),
    "long": LONG,
    "long on its dates": LONG.set_index("date"),
    "long on its names": LONG.set_index("series"),
    "long with remarks": LONG.assign(source="office", vintage=3),
    "stacked": X.stack(),
    "transposed": X.T,
    "list": [X["orders"], X["jobs"].rename(None)],
    "frames in a mapping": {"hard": X[["orders"]], "soft": X[["jobs"]]},
    "mapping of mappings": X.to_dict(),
    "mapping of lists": X.to_timestamp().reset_index(names="date").to_dict("list"),
}

TARGETS = {
    "quarter starts": Y.to_timestamp(),
    "first day of the last month": Y.set_axis(QUARTERS.asfreq("M").to_timestamp()),
    "mid-quarter": Y.set_axis(QUARTERS.to_timestamp() + pd.Timedelta(days=45)),
    "resampled": Y.to_timestamp().resample("QE").last(),
    "monthly grid": Y.set_axis(QUARTERS.asfreq("M")).reindex(MONTHS),
    "Q1 2005": Y.set_axis(QUARTERS.strftime("Q%q %Y")),
    "year and quarter columns": pd.DataFrame({"year": QUARTERS.year, "quarter": QUARTERS.quarter, "gdp": Y.to_numpy()}),
    "fractions of years": Y.set_axis(2005 + np.arange(len(Y)) / 4),
    "dates in a column": Y.reset_index(),
    "reversed, with the future blank": Y.reindex(pd.period_range("2005Q1", "2020Q4", freq="Q"))[::-1],
    "no name": Y.rename(None),
    "a predictor's name": Y.rename("orders"),
}


@pytest.mark.parametrize("spelling", PREDICTORS)
def test_spellings_of_the_predictors(spelling):
    same(fit(predictors=PREDICTORS[spelling]))


@pytest.mark.parametrize("spelling", TARGETS)
def test_spellings_of_the_target(spelling):
    y = TARGETS[spelling]
    result = fit(y)
    same(result)
    if isinstance(y, pd.Series):
        assert result.fitted.index.equals(y.index)
        assert (y - result.fitted - result.residuals).abs().max() < 1e-12


def test_local_midnights_in_another_zone_are_read_as_in_files():
    in_utc = STARTS.tz_localize("Europe/Berlin").tz_convert("UTC")
    for index in (in_utc, in_utc.tz_localize(None), in_utc.astype(str)):
        with pytest.warns(UserWarning, match="orders, jobs: .* local midnight"):
            same(fit(predictors=X.set_axis(index)))


def test_a_single_series():
    for single in (X["orders"], LONG.query("series == 'orders'")):
        same(fit(predictors=single, transforms={"orders": 1}), fit(predictors=X[["orders"]]))


@pytest.mark.parametrize(
    "as_of",
    [
        "2019-10",
        "Oct 2019",
        "31/10/2019",
        201910,
        pd.Period("2019-10"),
        datetime(2019, 10, 31, 9),
        pd.Timestamp("2019-10-31 20:00", tz="America/New_York"),
        np.datetime64("2019-10-31"),
    ],
)
def test_spellings_of_the_as_of_date(as_of):
    assert fit(as_of=as_of).as_of == date(2019, 10, 31)


@pytest.mark.parametrize(
    "transforms",
    [
        "Diff",
        2.0,
        np.int8(2),
        ["diff", "2"],
        pd.Series({"jobs": 2, "orders": 2, "other": 5}),
        pd.DataFrame([[2, 2]], columns=X.columns),
    ],
)
def test_spellings_of_transformations(transforms):
    same(fit(predictors=X.cumsum(), transforms=transforms), fit(predictors=X.iloc[1:]))


def test_settings_as_plain_values():
    spelled = BMIDAS("bridge", lags={"orders": LagSpec(months=6), "jobs": LagSpec("legendre")})
    expected = spelled.fit(Y, X, sample=SampleSpec("2007Q1", ar_lags=2), lag_days={"jobs": 20}, as_of="2019-12-10")
    plain = BMIDAS("bridge", lags={"orders": 6, "jobs": "legendre"}, ar_lags=2)
    same(plain.fit(Y, X, sample={"start": "2007Q1"}, lag_days={"jobs": timedelta(20)}, as_of="2019-12-10"), expected)
    assert expected.designs[0].series["jobs"].dates[-1] == np.datetime64("2019-10-31")


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"predictors": X.assign(country="US")}, "country"),
        ({"predictors": X.assign(blank=None)}, "blank"),
        ({"predictors": pd.concat([X, X["orders"]], axis=1)}, "orders"),
        ({"predictors": {**X, "gdp": Y}}, "gdp"),
        ({"predictors": {**X, "lost": None}}, "lost"),
        ({"predictors": X.set_axis(STARTS).resample("D").ffill()}, "orders, jobs: .* monthly"),
        ({"predictors": X.set_axis(STARTS + pd.offsets.MonthEnd()).resample("D").ffill()}, "monthly"),
        ({"y": Y.to_timestamp().resample("D").ffill()}, "quarterly"),
        ({"y": Y.set_axis(QUARTERS.asfreq("M", "start")).reindex(MONTHS[:-2]).ffill()}, "quarterly"),
        ({"y": Y.set_axis(QUARTERS.asfreq("M")).reindex(MONTHS).ffill()}, "quarterly"),
    ],
)
def test_what_is_not_used_is_named(arguments, named):
    with pytest.warns(IgnoredInputWarning, match=named) as caught:
        same(fit(**arguments))
    assert caught[0].filename == __file__


def test_fiscal_quarters_that_end_in_other_months():
    """Quarters to January, with the predictors a month later, are the same regression."""
    fiscal = Y.set_axis((QUARTERS.asfreq("M") + 1).asfreq("Q-JAN"))
    result = fit(fiscal, X.set_axis(MONTHS + 1))
    assert result.forecasts.index[0] == pd.Period("2020Q4", "Q-JAN")
    np.testing.assert_allclose(result.forecasts, PLAIN.forecasts)


def test_labels_of_quarters_change_no_draw():
    model = BMIDAS(sweeps=300)
    assert model.fit(Y.asfreq("Q-MAR"), X).predictive.mean == model.fit(Y, X).predictive.mean
    assert model.fit(Y.asfreq("Q-MAR"), X, as_of="2020Q2").as_of == date(2019, 9, 30)


def test_years_as_numbers_text_or_dates():
    months = pd.period_range("1970-01", "2019-06", freq="M")
    x = pd.Series(np.random.default_rng(0).normal(size=len(months)), months)
    y = x.groupby(months.year).mean().iloc[:-1]
    expected = fit(y, x)
    assert expected.forecasts.index.tolist() == [pd.Period("2019", "Y")]
    for index in (y.index.astype(str), pd.to_datetime(y.index.astype(str))):
        same(fit(y.set_axis(index), x), expected)
    from_april = fit(y.set_axis(pd.date_range("1970-04", periods=len(y), freq="YS-APR")), x.set_axis(months + 3))
    assert from_april.forecasts.index.tolist() == [pd.Period("2020", "Y-MAR")]
    np.testing.assert_allclose(from_april.forecasts, expected.forecasts)


def test_the_same_data_in_any_spelling_is_no_scenario():
    grid = Y.cumsum().set_axis(QUARTERS.asfreq("M", "start")).reindex(MONTHS[:-2])
    weeks = pd.date_range("2005", "2019-11-30", freq="W-SAT")
    weekly = pd.Series(np.random.default_rng(0).normal(size=len(weeks)), weeks)
    result = fit(predictors={**X, "quarterly": grid, "weekly": weekly})
    others = ({"quarterly": grid}, {"quarterly": grid.ffill()}, {"weekly": weekly.to_period("W")})
    for predictors in (LONG, X.set_axis(STARTS), X.iloc[-1], *others):
        same(result.predict(predictors), result)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": Y.to_numpy()}, "y must be .* give it an index"),
        ({"y": None}, "y must be"),
        ({"y": Y.iloc[:0]}, "y must be"),
        ({"y": X}, "y must be one series"),
        ({"y": Y.reset_index(drop=True)}, "y: series gdp .* set_index"),
        ({"y": pd.Series(1.0, pd.date_range("2019", periods=200))}, "y is daily"),
        ({"predictors": X.to_numpy()}, "predictors must be"),
        ({"predictors": "orders"}, "predictors must be"),
        ({"predictors": {"orders": X["orders"].to_numpy()}}, "predictors: series orders"),
        ({"predictors": X.set_axis(["a", "a"], axis=1)}, "two different series named 'a'"),
        ({"predictors": X.astype(str).replace({r"\.": ","}, regex=True)}, "series orders, 2005-01: .* not a number"),
        ({"predictors": X.set_axis(["Transform:", *MONTHS[1:].astype(str)])}, r"transforms=frame.iloc\[0\]"),
        ({"predictors": X * 1e200}, "change its units"),
        ({"predictors": X * 1j}, "not a number"),
        ({"predictors": X.set_axis(STARTS.where(STARTS != "2010"))}, "has no date"),
        ({"y": Y.set_axis([f"{2000 + at // 2}H{at % 2 + 1}" for at in range(len(Y))])}, "half-yearly"),
        ({"predictors": X.set_axis(pd.date_range("2019", periods=len(X), freq="h"))}, "duplicate date.*resample"),
        ({"predictors": X.set_axis(pd.date_range("2010", periods=len(X), freq="2W"))}, "14 days apart"),
        ({"predictors": X.set_axis(pd.period_range("1500-01", periods=len(X), freq="M"))}, "year 1500"),
        ({"predictors": X.set_axis(pd.to_timedelta(range(len(X)), "D"))}, "not a date"),
        ({"predictors": X.assign(sent=STARTS, paid=STARTS).reset_index(drop=True)}, "several columns of dates"),
        ({"transforms": {"order": "diff"}}, "transforms: .* did you mean 'orders'"),
        ({"transforms": np.log}, "transforms: .* not a transformation"),
        ({"transforms": {"orders": ["log", "diff"]}}, r"transforms\['orders'\]"),
        ({"transforms": [1, 2, 5]}, "3 entries for 2"),
        ({"transforms": "log"}, "orders, 2005-.* positive"),
        ({"transforms": pd.Series({"orders": 1, "jobs": 1, "gdp": 5})}, "set target_transform=5"),
        ({"target_transform": "growth"}, "target_transform"),
        ({"target_scale": -1}, "target_scale"),
        ({"as_of": "yesterday"}, "as_of"),
        ({"as_of": "03/04/2019"}, "as_of: .* day first or month first"),
        ({"as_of": pd.NaT}, "as_of"),
        ({"as_of": "1990-01"}, "later as_of"),
        ({"as_of": "2150"}, "set as_of or ahead"),
        ({"ahead": 1.5}, "ahead"),
        ({"ahead": "2"}, "ahead"),
        ({"sample": "2007Q1"}, "sample must be"),
        ({"sample": {"begin": 2007}}, "sample: .* no field 'begin'"),
        ({"lag_days": {"orders": "soon"}}, r"lag_days\['orders'\]"),
        ({"known_ahead": "strike"}, "known_ahead: there is no predictor"),
    ],
)
def test_what_cannot_be_understood_is_refused(arguments, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match=message):
        fit(**arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        {"model": Y},
        {"lags": 0},
        {"lags": "almond"},
        {"ar_lags": 0},
        {"sweeps": "many"},
        {"seed": "a"},
        {"model_options": 3},
    ],
)
def test_a_model_that_cannot_be_understood_is_refused(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        BMIDAS(**arguments)
