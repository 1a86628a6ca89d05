"""The estimator on vintages, derived series and components."""

import pickle
from datetime import date

import numpy as np
import pandas as pd
import pytest

from bmidas_core import BMIDAS, InputError
from bmidas_core.errors import IgnoredInputWarning
from drawn_economy import SHORT_RECORDS, drawn_economy

pytestmark = pytest.mark.filterwarnings("ignore::bmidas_core.errors.BmidasWarning")
ECONOMY = drawn_economy(5, ["revisions"])
GDP, ACCOUNTS, MONTHLY = ECONOMY.tables.values()
SHOPS, DAY = MONTHLY[MONTHLY["series"] == "shops"], "2019-06-10"
BLEND = BMIDAS("blend", model_options=SHORT_RECORDS)


def as_known(rows, day):
    return rows[rows["vintage"] <= day].sort_values("vintage").groupby("date")["value"].last()


def bridge(y=GDP, predictors=SHOPS, **arguments):
    settings = {"target_transform": "log-diff", "transforms": "log-diff", "as_of": DAY}
    return BMIDAS("bridge").fit(y, predictors, **settings | arguments)


def test_a_fit_on_vintages_is_the_fit_on_that_days_values():
    result, plain = bridge(), bridge(as_known(GDP, DAY), as_known(SHOPS, DAY).rename("shops"))
    pd.testing.assert_frame_equal(result.forecasts, plain.forecasts)
    pd.testing.assert_frame_equal(result.forecasts_of("level"), plain.forecasts_of("level"))
    assert (result.data_kind, plain.data_kind) == ("real time", "pseudo real time")
    assert bridge(as_of=None).as_of == max(GDP["vintage"].max(), SHOPS["vintage"].max()).date()


@pytest.mark.parametrize(
    "spelled",
    [
        SHOPS.astype({"date": str, "vintage": str}).sample(frac=1, random_state=0),
        SHOPS.assign(date=SHOPS["date"].dt.start_time, vintage=SHOPS["vintage"].dt.strftime("%Y%m%d").astype(int)),
        SHOPS.rename(columns={"series": "series_id"}).rename(columns=str.upper),
        SHOPS.set_index(["series", "date", "vintage"]),
        {"shops": SHOPS.drop(columns="series")},
        [SHOPS],
    ],
)
def test_spellings_of_vintages(spelled):
    pd.testing.assert_frame_equal(bridge(predictors=spelled).forecasts, bridge().forecasts)


def test_the_whole_frame_may_be_the_predictors():
    with pytest.warns(IgnoredInputWarning, match="gdp: .* it is the target"):
        pd.testing.assert_frame_equal(bridge(predictors=pd.concat([GDP, SHOPS])).forecasts, bridge().forecasts)


def test_an_empty_value_withdraws_the_one_before():
    withdrawal = SHOPS[SHOPS["date"] == "2019-04"].head(1).assign(vintage=pd.Timestamp("2019-06-01"), value=np.nan)
    series = bridge(predictors=pd.concat([SHOPS, withdrawal])).designs[0].series["shops"]
    assert series.dates[-1].item() == date(2019, 3, 31)


def test_nothing_published_later_changes_a_forecast_from_components():
    def fitted(corrupt_after):
        y, *predictors = (
            rows.assign(value=rows["value"].mask(rows["vintage"] > corrupt_after, 1.5 * rows["value"]))
            for rows in (GDP, ACCOUNTS, MONTHLY)
        )
        arguments = ECONOMY.arguments() | {"y": y, "predictors": predictors, "outcome": "first", "as_of": DAY}
        return BLEND.fit(**arguments).forecasts

    pd.testing.assert_frame_equal(fitted(DAY), fitted("2030"), check_exact=True)
    assert not fitted("2019-05-01").equals(fitted("2030"))


def test_outcomes_are_first_releases_or_the_latest_values():
    def growth(day):
        return 400 * np.log(as_known(GDP, day)).diff()["2018Q3"]

    first_out = GDP.loc[GDP["date"] == "2018Q3", "vintage"].min()
    for outcome, day in (("first", first_out), ("latest", "2030")):
        record = BMIDAS("ar1").backtest(
            GDP, target_transform=5, start="2018Q3", end="2018Q3", outcome=outcome, horizons="eve", progress=False
        )
        assert record.forecasts["actual"].item() == pytest.approx(growth(day))
        assert record.forecasts["as_of"].item() == first_out - pd.Timedelta(days=1)
    assert growth(first_out) != pytest.approx(growth("2030"))


def test_a_result_from_components_adds_up_shows_itself_and_pickles():
    result = BLEND.fit(**ECONOMY.arguments(), as_of=DAY, ahead=1)
    for parts in (result.components["contribution"], result.contributions):
        assert parts.sum() == pytest.approx(result.predictive.mean)
    assert "Spending" in repr(result)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert result.news_since(BLEND.fit(**ECONOMY.arguments(), as_of="2019-05-10"))["release"].abs().sum() > 0
    assert len(result.forecasts_of("level")) == 2
    with pytest.raises(InputError, match="need a new fit"):
        result.predict(percent_change={"shops": -1})


def test_a_derived_series_is_the_one_made_by_hand_also_in_a_scenario():
    shops, prices = (as_known(MONTHLY[MONTHLY["series"] == name], DAY) for name in ("shops", "prices"))
    series = {"real": {"deflate": ["shops", "prices"]}, "shops": {"use": False}, "prices": {"use": False}}
    derived = bridge(predictors=MONTHLY[MONTHLY["series"].isin(series)], series=series, transforms={"real": "log-diff"})
    by_hand = bridge(predictors=(100 * shops / prices).rename("real"))
    pd.testing.assert_frame_equal(derived.forecasts, by_hand.forecasts)
    dearer = derived.predict({"prices": 1.02 * prices.tail(1)})
    assert dearer.predictive.mean == pytest.approx(
        by_hand.predict({"real": 100 * (shops / prices).tail(1) / 1.02}).predictive.mean
    )
    assert dearer.predictive.mean < derived.predictive.mean


def test_a_sentinel_is_a_gap():
    shops = as_known(SHOPS, DAY).rename("shops")
    with pytest.warns(IgnoredInputWarning, match="shops: it has -999"):
        marked = bridge(predictors=shops.mask(shops.index == "2015-03", -999))
    pd.testing.assert_frame_equal(marked.forecasts, bridge(predictors=shops.drop(pd.Period("2015-03"))).forecasts)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": ACCOUNTS}, r"y must be one series, and has 4; .* y\[y\['series'\] =="),
        (
            {"predictors": pd.concat([SHOPS, SHOPS.tail(1)])},
            "predictors: series shops, .* vintage of .* duplicate date",
        ),
        ({"predictors": SHOPS.assign(value=np.inf)}, "predictors: series shops, .* infinite"),
        ({"predictors": SHOPS.assign(vintage="soon")}, "predictors: its vintage column"),
        ({"predictors": SHOPS.assign(vintage=SHOPS["vintage"].shift())}, "its vintage column: a row has no date"),
        ({"predictors": SHOPS.drop(columns="value")}, "needs the columns series, date, vintage and value"),
        ({"predictors": [SHOPS, SHOPS]}, r"predictors\[1\]: the name 'shops' is taken"),
        ({"series": ["shops"]}, "series: Input should be a valid dictionary"),
        ({"components": "state"}, "components: Input should be"),
    ],
)
def test_what_cannot_be_understood_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        bridge(**arguments)


@pytest.mark.parametrize(("model", "option"), [("accounts-ss", "signal"), ("factor-pca", "targets")])
def test_an_option_that_means_nothing_under_a_name_is_refused(model, option):
    with pytest.raises(InputError, match=f"has no option '{option}'"):
        BMIDAS(model, **{option: 3})


def test_newer_data_than_the_last_vintage_is_named_and_a_later_day_reaches_it():
    arguments = {"y": GDP[GDP["vintage"] <= DAY], "predictors": as_known(SHOPS, "2019-09").rename("shops")}
    with pytest.warns(IgnoredInputWarning, match="shops: its newest values are not used.* later as_of"):
        assert bridge(**arguments, as_of=None).as_of < date(2019, 6, 10)
    arguments = {"y": as_known(GDP, "2030"), "predictors": SHOPS[SHOPS["vintage"] <= DAY], "target_transform": 5}
    for as_of, last in ((None, "2019Q1"), ("2019-12", "2019Q3")):
        record = BMIDAS("ar1").backtest(**arguments, start="2019Q1", as_of=as_of, progress=False)
        assert record.forecasts["target"].max() == pd.Period(last)


def test_a_regressor_known_ahead_is_known_only_once_it_is_announced():
    months = pd.period_range("2006-01", "2019-12", freq="M")
    strikes = pd.DataFrame({"series": "strike", "date": months, "value": 1.0 * (months.year % 3 == 0)})
    strikes["vintage"] = months.start_time - pd.Timedelta(days=20)
    result = bridge(known_ahead=strikes, ahead=1)
    assert ["strike" in design.series for design in result.designs] == [True, False]


def test_the_other_series_of_its_frame_tell_when_the_target_came_out():
    fridays = pd.date_range("2017", "2020", freq="W-FRI")
    weekly = pd.DataFrame({"series": "rate", "date": fridays, "vintage": fridays, "value": np.arange(len(fridays))})
    whole, out = pd.concat([GDP, weekly]), GDP.loc[GDP["date"] == "2018Q3", "vintage"].min()
    for predictors, day in ((whole, out), (weekly, pd.Timestamp("2018-10-10"))):
        settings = {"start": "2018Q3", "end": "2018Q3", "horizons": "eve", "lag_days": {"gdp": 10}, "progress": False}
        record = BMIDAS("ar1").backtest(GDP, predictors, target_transform=5, **settings)
        assert record.forecasts["as_of"].item() == day - pd.Timedelta(days=1)


def test_a_series_that_was_later_withdrawn_keeps_its_settings():
    gone = SHOPS.drop_duplicates("date").assign(vintage=pd.Timestamp("2020-02-01"), value=np.nan)
    model, settings = BMIDAS("bridge", lags={"shops": 3}), {"target_transform": 5, "transforms": 5, "as_of": DAY}
    results = [model.fit(GDP, rows, **settings) for rows in (SHOPS, pd.concat([SHOPS, gone]))]
    kept, withdrawn = (result.predict({"shops": {"2019-04": 60.0}}).forecasts for result in results)
    pd.testing.assert_frame_equal(kept, withdrawn)
