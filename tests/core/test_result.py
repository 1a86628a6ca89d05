"""Scenarios, fitted values, levels and display, against refits and closed forms."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from bmidas_core import BMIDAS, MODELS, InputError, SampleSpec
from bmidas_core.errors import IgnoredInputWarning, NewEdgeWarning

rng = np.random.default_rng(5)
MONTHS = pd.period_range("1990-01", "2019-12", freq="M")
WHOLE = pd.DataFrame(rng.normal(size=(360, 3)), MONTHS, ["orders", "jobs", "noise"])
STRIKE = pd.Series(0.0, pd.period_range("1990Q1", "2020Q4", freq="Q"), name="strike")
STRIKE[["1997Q3", "2004Q1", "2012Q2"]] = 1
# Each month of orders adds a half, and a strike takes away three.
CALM = (2 + WHOLE["orders"].groupby(MONTHS.asfreq("Q")).sum() / 2 + rng.normal(0, 0.3, 120)).iloc[:-1].rename("gdp")
Y, X = (CALM - 3 * STRIKE).dropna().rename("gdp"), WHOLE.iloc[:-1]


def model(name, **options):
    return BMIDAS(name, sweeps=2000, **options, **({"memory": 2} if name == "pool" else {}))


@pytest.mark.parametrize("name", ["agl-ss", "al", "robust", "bridge", "pool", "bms", "lasso", "factor-pca"])
def test_a_scenario_agrees_with_a_new_fit(name):
    """Values inside the last quarter train nothing, so a new fit has the same posterior."""
    result = model(name).fit(Y, X, known_ahead=STRIKE)
    pd.testing.assert_frame_equal(result.predict(X).forecasts, result.forecasts)
    other, strike = X.copy(), STRIKE.mask(STRIKE.index == "2019Q4", 1.0)
    other.iloc[-2:] = [-3.5, 3.0, 3.0]
    scenario, refit = result.predict({**other[-2:], "strike": strike}), model(name).fit(Y, other, known_ahead=strike)
    struck = result.predict({"strike": {"2019Q4": 1}})
    assert struck.predictive.mean - result.predictive.mean == pytest.approx(-3, abs=1)
    assert scenario.predictive.sd > 1.05 * result.predictive.sd
    assert scenario.predictive.sd == pytest.approx(refit.predictive.sd, rel=0.03)
    assert scenario.predictive.interval() == pytest.approx(refit.predictive.interval(), abs=0.1 * refit.predictive.sd)


def test_a_scenario_samples_nothing_and_holds_the_coefficients(monkeypatch):
    result = model("agl-ss").fit(CALM, X)
    monkeypatch.delattr("bmidas_core.models.sparse.group_lasso.GroupLasso.fit")
    scenario = result.predict({"orders": X["orders"] + 1})
    assert scenario.predictive.mean - result.predictive.mean == pytest.approx(result.slopes["mean"]["orders"])
    pd.testing.assert_series_equal(scenario.fitted, result.fitted)


def test_next_months_value_has_its_true_effect():
    result = BMIDAS("lasso", lags={"orders": {"basis": "unrestricted", "months": 3}}).fit(CALM, X["orders"])
    with pytest.warns(NewEdgeWarning, match="orders .* call fit"):
        scenario = result.predict({"orders": {"2019-12": -2.0}})
    assert scenario.predictive.mean == pytest.approx(2 + (X["orders"].iloc[-2:].sum() - 2) / 2, abs=0.15)
    assert (result.predictive.sd, scenario.predictive.sd) == pytest.approx((np.hypot(0.5, 0.3), 0.3), rel=0.15)
    moved = scenario.contributions - result.contributions
    assert moved["orders"] == pytest.approx(scenario.predictive.mean - result.predictive.mean)
    naive = BMIDAS("ar1").fit(CALM, X)
    assert naive.predict(WHOLE).predictive.mean == naive.predictive.mean


@pytest.mark.filterwarnings("ignore::bmidas_core.errors.NewEdgeWarning")
def test_percent_changes_continue_a_level():
    levels = 100 * np.exp(X["orders"].iloc[:-1].cumsum() / 100)
    result, last = BMIDAS("bridge").fit(CALM, levels, transforms="log-diff"), levels.iloc[-1]
    expected = result.predict({"orders": {"2019-11": 0.98 * last, "2019-12": 0.98 * 1.01 * last}}).forecasts
    pd.testing.assert_frame_equal(result.predict(percent_change={"orders": [-2, 1]}).forecasts, expected)
    in_turn = result.predict(percent_change={"orders": -2}).predict(percent_change={"orders": 1})
    pd.testing.assert_frame_equal(in_turn.forecasts, expected)


@pytest.mark.filterwarnings("ignore::bmidas_core.errors.NewEdgeWarning")
def test_a_path_for_a_year_moves_each_quarter_by_its_own_months():
    months = pd.period_range("2019-12", "2020-12", freq="M")
    result = BMIDAS("bridge").fit(CALM, X, ahead=4)
    scenario = result.predict({"orders": pd.Series(-1.0 * (months.quarter == 3), months)})
    assert scenario.forecasts["mean"]["2020":].tolist() == pytest.approx([2, 2, 0.5, 2], abs=0.4)
    assert scenario["2020Q3"].contributions["orders"] == pytest.approx(-1.5, abs=0.4)


def test_what_needs_a_new_fit_says_so():
    result = BMIDAS("bridge").fit(CALM, X, as_of="2019-10", sample=SampleSpec(window=20))
    for predictors in (WHOLE, X.iloc[:-3], {"gdp": CALM}, {"prices": X["jobs"]}):
        with pytest.raises(InputError, match=r"needs? a new fit"):
            result.predict(predictors)
    for arguments, message in (
        ({"predictors": {"orders": -2}}, "needs its date"),
        ({"predictors": {"orders": {"2019Q4": 1.0}}}, "is monthly, but its new values are quarterly"),
        ({"percent_change": {"orders": -2}}, "not always positive"),
        ({"predictors": {"orders": {"2019-12": 1.0}}}, "no values between 2019-10-31 and 2019-12-31"),
        ({"percent_change": -2}, "percent_change must be"),
    ):
        with pytest.raises(InputError, match=message):
            result.predict(**arguments)
    with pytest.warns(IgnoredInputWarning, match="ahead"):
        BMIDAS("bridge").fit(CALM, WHOLE).predict({"orders": {"2020-01": 1.0}})


def test_own_lags_and_a_dummy_agree_with_least_squares():
    result = BMIDAS("ar1", ar_lags=2).fit(Y, known_ahead=STRIKE)
    regressors = sm.add_constant(pd.concat([Y.shift(1), Y.shift(2), STRIKE[Y.index]], axis=1).to_numpy()[2:])
    ols = sm.OLS(Y.iloc[2:], regressors).fit()
    assert result.unpenalised.index.tolist() == [("gdp", 1), ("gdp", 2), ("strike", 0)]
    np.testing.assert_allclose(result.unpenalised, ols.params.iloc[1:])
    pd.testing.assert_series_equal(result.residuals, ols.resid.reindex(Y.index), check_names=False)
    pd.testing.assert_series_equal(BMIDAS("rw").fit(Y).fitted, Y.shift(), check_names=False)


# Those left out share a class with one that is here, and take long to load or compile.
@pytest.mark.parametrize(
    "name", ["agl-ss", "al", "robust", "bridge", "pool", "bma", "enet", "comb", "factor-qml", "dfm"]
)
def test_order_names_units_and_duplicates(name):
    assert name in MODELS
    y, x = CALM["2004":], X["2003":].assign(jobs=X["jobs"] + X["orders"])
    result = model(name).fit(y, x)
    other = model(name).fit(y.rename("z") * 1000, (x * [1e6, 1e-4, 3]).iloc[:, ::-1].set_axis(list("abc"), axis=1))
    assert other.predictive.interval() == pytest.approx(1000 * np.array(result.predictive.interval()), rel=1e-6)
    assert result.residuals.std() < y.std()
    doubled = model(name).fit(y, x.assign(again=x["orders"]))
    assert doubled.predictive.mean == pytest.approx(result.predictive.mean, abs=result.predictive.sd)


def persistent_levels(count=2000):
    """Monthly growth is an AR(1) with coefficient 0.6, mean 0.2% and shocks of 1%."""
    growth = pd.Series(np.random.default_rng(0).normal(0, 0.01 / 0.4, count)).ewm(alpha=0.4, adjust=False).mean()
    return pd.Series(
        np.exp((0.002 + growth).cumsum()).to_numpy(), pd.period_range(end="2019-09", periods=count, freq="M")
    )


def test_levels_and_growth_agree_with_an_autoregressions_closed_form():
    levels = persistent_levels()
    result = BMIDAS("ar1").fit(levels, target_transform="log-diff", ahead=5)
    first = result.forecasts_of("level").iloc[0]
    assert first["q05"] == pytest.approx(levels.iloc[-1] * np.exp(result.forecasts["q05"].iloc[0] / 1200), rel=1e-5)
    # Six months' shocks add up with these weights. Independent errors would give 60% of the spread.
    spread = 0.01 * np.sqrt(np.sum(np.cumsum(0.6 ** np.arange(6)) ** 2))
    exact = stats.lognorm(spread, scale=levels.iloc[-1] * np.exp(result.forecasts["mean"].sum() / 1200))
    last = result.density("2020-03", "level")
    assert last.sd == pytest.approx(exact.std(), rel=0.06)
    assert last.cdf(exact.ppf([0.1, 0.5, 0.9])) == pytest.approx([0.1, 0.5, 0.9], abs=0.02)
    assert last.pdf([-1, exact.median()]) == pytest.approx([0, exact.pdf(exact.median())], rel=0.1)

    paths = result.paths("level", 50)
    np.testing.assert_allclose(result.paths("yoy", 50)["2020-02"], 100 * (paths["2020-02"] / levels["2019-02"] - 1))
    year = (levels["2019":].sum() + paths.iloc[:, :3].sum(axis=1)) / 12
    np.testing.assert_allclose(result.paths("annual-average", 50).squeeze(), year)
    np.testing.assert_allclose(result.paths("annual-growth", 50).squeeze(), 100 * (year / levels["2018"].mean() - 1))


@pytest.mark.parametrize(
    ("transform", "apply"),
    [
        ("level", lambda x: x),
        ("diff", lambda x: x.diff()),
        ("diff2", lambda x: x.diff().diff()),
        ("log", np.log),
        ("log-diff", lambda x: np.log(x).diff()),
        ("log-diff2", lambda x: np.log(x).diff().diff()),
        ("pct-diff", lambda x: x.pct_change().diff()),
    ],
)
def test_a_path_of_levels_transforms_back_into_the_targets(transform, apply):
    levels = persistent_levels(100)
    result = BMIDAS("ar1").fit(levels, target_transform=transform, target_scale=100, ahead=2)
    whole = pd.concat([levels, result.paths("level", 1).iloc[0]])
    np.testing.assert_allclose(100 * apply(whole).iloc[-3:], result.paths(size=1).iloc[0])


def test_a_positive_series_has_positive_bounds_and_years_need_their_end():
    y = np.exp(2 * CALM).asfreq("Q-MAR")
    assert BMIDAS("ar1").fit(y, sample=SampleSpec(wild_sds=0)).forecasts["q05"].iloc[0] < 0
    result = BMIDAS("ar1").fit(y, target_transform="log")
    assert result.density(quantity="level").quantile(0) > 0
    with pytest.raises(InputError, match="raise `ahead` by 1 to reach 2020Q4"):
        result.forecasts_of("annual-average")
    with pytest.raises(InputError, match="needs positive levels"):
        BMIDAS("ar1").fit(Y).forecasts_of("yoy")


def test_a_later_period_has_a_result_of_its_own():
    result = BMIDAS("bridge").fit(CALM, X, ahead=1)
    assert result["2020Q1"].contributions.sum() == pytest.approx(result.forecasts["mean"]["2020Q1"])
    assert result["2020Q1"].residuals.std() > 1.3 * result.residuals.std()
    with pytest.raises(InputError, match="2019Q4 to 2020Q1"):
        result["2021Q1"]


def test_news_is_of_one_target_and_runs_forward():
    bridge = BMIDAS("bridge")
    result = bridge.fit(CALM, X)
    for earlier, message in (
        (result.forecasts, "must be a result"),
        (bridge.fit(CALM, X, as_of="2019-06"), "no forecast of 2019Q4"),
        (bridge.fit(CALM, X, target_scale=4), "transform both alike"),
    ):
        with pytest.raises(InputError, match=message):
            result.news_since(earlier)
    with pytest.raises(InputError, match="newer values of jobs"):
        bridge.fit(CALM, {**X, "jobs": X["jobs"].iloc[:-1]}).news_since(result)


def test_results_show_names_as_text_and_pickle():
    name = "<b>$\\x$ & co"
    result = BMIDAS("bridge").fit(25_000 + 100 * CALM.rename(name + "!"), X.rename(columns={"orders": name}))
    assert "<b>" not in result._repr_html_()
    assert "&lt;b&gt;$\\x$ &amp; co" in result._repr_html_()
    assert f"{result.predictive.mean:,.1f}" in repr(result) == repr(result.summary())
    for figure in (result.plot_forecasts("level"), result.plot_fit()):
        assert figure._repr_png_().startswith(b"\x89PNG")
    again = pickle.loads(pickle.dumps(result))
    scenario = {name: {"2019-11": 3.0}}
    assert repr(again.predict(scenario)) == repr(pickle.loads(pickle.dumps(result.predict(scenario))))
