"""Series carried to a period's end and linked to the target, against answers worked out another way."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from sklearn.linear_model import LinearRegression, Ridge

from bmidas_core.autoregression import reach_of_lags
from bmidas_core.design.calendar import as_days, month_number
from bmidas_core.design.components import ComponentKind, ComponentPanel
from bmidas_core.design.panel import prepare_series
from bmidas_core.design.sample import SampleSpec
from bmidas_core.errors import FitError, InputError
from bmidas_core.models import make_model
from bmidas_core.models.accounts.extension import Extension, Monthly, breaks
from bmidas_core.models.accounts.grid import Grid, aggregated
from bmidas_core.models.accounts.link import LinkRows, selected_link, shrunk_link

MONTHS = pd.date_range("1980-01-01", "2019-12-31", freq="ME")
QUARTER, DAY = pd.Period("2019Q4"), date(2020, 1, 10)
FREQUENCIES = {"ME": "monthly", "QE": "quarterly", "YE": "annual", "W": "weekly", "B": "business-daily", "D": "daily"}


def autoregression(rng, count, persistence, sd=1.0):
    return signal.lfilter([1], [1, -persistence], rng.normal(0, sd, count))


def series_of(name, values, code=1, scale=1.0, **more):
    frequency = FREQUENCIES[pd.infer_freq(values.index[-8:]).split("-")[0]]
    return prepare_series(name, frequency, as_days(values.index), values.to_numpy(), code=code, scale=scale, **more)


def fitted(y, predictors, model="accounts", period=QUARTER, sample=None, options=None, **panel):
    target = y if hasattr(y, "code") else series_of("y", y[:"2019-09"])
    panel = ComponentPanel(panel.pop("as_of", DAY), target, tuple(predictors), **panel)
    return make_model(model, options, sweeps=300).fit_panel(panel, period, sample or SampleSpec(), 0)[0]


def monthly(values):
    return Monthly(np.asarray(values, float), np.asarray(values, float))


@pytest.mark.parametrize("code", [1, 2, 5])
@pytest.mark.parametrize("stock", [False, True])
@pytest.mark.parametrize("frequency", ["ME", "W", "B", "D", "QE"])
def test_any_frequency_aggregates_as_its_levels_by_month_do(frequency, stock, code):
    days = pd.date_range("2010-01-01", "2019-12-31", freq=frequency)
    levels = pd.Series(np.exp(autoregression(np.random.default_rng(0), len(days), 0.99, 0.05)), days)
    how = "last" if stock and code != 1 else "mean"
    quarters = levels.resample("ME").agg(how).resample("QE").agg(how)
    expected = {1: quarters, 2: quarters.diff(), 5: np.log(quarters).diff()}[code]
    series, grid = series_of("x", levels, code, 100.0), Grid(int(month_number(MONTHS[-1].date())), 3, 20)
    found = aggregated(series, grid.placed(series, stock).monthly.values, 3, stock)
    np.testing.assert_allclose(found, 100 * expected[-19:], atol=1e-9)


@pytest.mark.parametrize(("code", "stock"), [(1, False), (2, False), (2, True)])
@pytest.mark.parametrize("frequency", ["W", "B", "D"])
def test_weeks_and_days_are_carried_by_their_own_autoregression_and_traced_back(frequency, code, stock):
    days = pd.date_range("2010-01-01", "2019-12-31", freq=frequency)
    values = pd.Series(autoregression(np.random.default_rng(0), len(days), 0.8), days)
    known, grid, slopes = values[:"2019-11-18"], Grid(599, 3, 40), np.array([0.3, -1, 2, 0.5])
    series = replace(series_of("x", known), code=code)

    def in_months(values):
        by_month = (values if code == 1 else values.cumsum()).resample("ME").agg("last" if stock else "mean")
        return slopes @ (by_month if code == 1 else by_month.diff())[-4:]

    def after(day):
        return pd.Series((days >= day) * 0.8 ** (np.arange(len(days)) - days.get_loc(day)).clip(0), days)

    placed, last = grid.placed(series, stock), known.index[-1]
    variance = sum(in_months(after(day)) ** 2 for day in days[days > last])
    expected = in_months(known.combine_first(known[last] * after(last)))
    assert slopes @ placed.monthly.values[-4:] == pytest.approx(expected, abs=0.25 * np.sqrt(variance))
    assert 0.6 * variance < placed.variance(slopes) < 1.7 * variance
    weights = placed.lag_weights(slopes[None])[0]
    for lag in (0, 1, 2, 5):
        moved = replace(series, values=series.values + 1e-3 * (known.index == known.index[-1 - lag]))
        change = slopes @ (grid.placed(moved, stock).monthly.values - placed.monthly.values)[-4:]
        assert change / 1e-3 == pytest.approx(weights[lag], rel=0.02, abs=0.01)
    assert grid.lag_weights(series, slopes) == pytest.approx(grid.placed(series).lag_weights(slopes[None])[0])


def test_a_hidden_week_hides_the_months_whose_growth_it_is_in():
    weeks = pd.date_range("2010-01-01", "2019-12-31", freq="W")
    series, grid = series_of("x", pd.Series(np.arange(len(weeks)) ** 2.0, weeks), 2), Grid(599, 3, 8)
    hidden = replace(series, hidden=series.dates == np.datetime64("2019-03-17"))
    assert np.flatnonzero(np.isnan(grid.monthly(hidden).learnable[1:])).tolist() == [13, 14]
    assert np.flatnonzero(np.isnan(grid.monthly(replace(hidden, code=1)).learnable)).tolist() == [14]


def test_a_slower_series_that_is_not_out_counts_with_its_newest_value():
    quarters = pd.Series(np.random.default_rng(0).normal(size=160), MONTHS[2::3])
    leading = [series_of("survey", quarters[:-1])]
    assert fitted(2 * quarters.shift().dropna(), leading, "accounts-ss").predictive.mean == pytest.approx(
        2 * quarters.iloc[-2], abs=0.01
    )
    fit = fitted(2 * quarters, [series_of("survey", quarters)], "accounts-ss")
    assert fit.predictive.mean == pytest.approx(2 * quarters.iloc[-1], abs=0.01)
    assert fit.terms[1].weights[0] == pytest.approx(2, abs=0.01)


def test_the_ridge_and_its_spread_are_those_of_scikit_learn():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (40, 5)) * [1, 10, 10, 0.1, 0.1] + 3
    y, weights = X @ [0.3, 0.1, -0.05, 8, 2] + rng.uniform(-1, 1, 40), 0.5 ** (np.arange(40)[::-1] / 25)
    link = shrunk_link(LinkRows(as_days(MONTHS[:40]), y, X[:, 0], X[:, 1:].reshape(40, 2, 2)), 0.3, 25)
    units = np.sqrt(0.3 * np.array([1, 1, 0.25, 1, 0.25]) / np.diag(np.cov(X.T, aweights=weights, bias=True)))

    def ridge(rows):
        return Ridge(alpha=1).fit(X[rows] * units, y[rows], weights[rows])

    whole = ridge(np.arange(40))
    assert [link.own_past, *link.coefficients.ravel()] == pytest.approx(whole.coef_ * units)
    assert link.intercept == pytest.approx(whole.intercept_)
    errors = [y[out] - ridge(np.arange(40) != out).predict(X[[out]] * units)[0] for out in range(40)]
    assert link.sd == pytest.approx(np.sqrt(np.average(np.square(errors), weights=weights)))


def test_a_crash_is_learned_from_at_the_size_of_four_spreads_and_a_lone_extreme_not_at_all():
    x = np.append(np.random.default_rng(0).uniform(-1, 1, 98), [-80, 500])
    y = np.append(x[:-1], 0.0)
    rows, weights = LinkRows(as_days(MONTHS[:100]), y, np.roll(y, 1), np.stack([x, np.roll(x, 1)], 1)[:, None]).tamed()
    spread = np.subtract(*np.quantile(y, [0.75, 0.25])) / 1.349
    assert weights.tolist() == pytest.approx([*[1] * 98, (4 * spread / (80 + np.median(y))) ** 2, 1])
    assert rows.columns[-2:, 0, 0] == pytest.approx([-80, np.average(x[:-1], weights=weights[:-1])])
    # One last extreme value makes a series look half persistent.
    assert [rows.own_past[-1], rows.columns[-1, 0, 1]] == pytest.approx([-4 * spread / (1 - 0.5**2)] * 2, abs=0.25)


def test_a_break_is_six_times_as_far_out_as_nine_values_in_ten():
    values = np.array([*[-1, 0, 1] * 20, 5.9, -6.1, np.nan])
    assert np.flatnonzero(breaks(values + 10)).tolist() == [61]
    dummy = np.eye(50)[3]
    assert (breaks(dummy).sum(), breaks(dummy, of_identity=True).sum()) == (0, 1)


def test_the_extension_recovers_an_equation_with_a_related_series():
    rng = np.random.default_rng(0)
    early = rng.normal(size=600)
    late = 3 + signal.lfilter([1], [1, -0.5], 2 * early + 0.1 * rng.normal(size=600))
    series = {"late": monthly(np.append(late[:-2], [np.nan] * 2)), "early": monthly(early)}
    extension = Extension(series, {"late": ("early",)})
    path = extension.completed(dict.fromkeys(series, np.zeros((1, 6))))["late"][0]
    assert path == pytest.approx(late[-6:], abs=0.3)
    assert extension.equations["late"].sd == pytest.approx(0.1, rel=0.2)


@pytest.mark.parametrize(("persistence", "crash_carried"), [(0.4, 4 / (1 - 0.4**2) * 0.4 / 30), (0.99, 0.99)])
def test_a_crash_is_a_new_level_for_a_growth_rate_and_lasts_in_a_persistent_series(persistence, crash_carried):
    values = autoregression(np.random.default_rng(0), 3000, persistence)
    values = np.append(values / values.std(), [-30, np.nan])
    path = Extension({"x": monthly(values)}, {}).completed({"x": np.zeros((1, 5))})["x"][0]
    assert path[-1] / -30 == pytest.approx(crash_carried, rel=0.25)


def test_a_short_series_is_expected_at_its_mean_and_tells_nothing_of_another():
    short = np.append(np.full(80, np.nan), np.arange(20.0))
    series = {"short": monthly(np.append(short[1:], np.nan)), "other": monthly(np.arange(100.0) % 7)}
    extension = Extension(series, {"other": ("short",)})
    assert extension.completed(dict.fromkeys(series, np.zeros((1, 5))))["short"][0, -1] == pytest.approx(9.5)
    assert (extension.links["other"], extension.equations["short"].sd) == ([], pytest.approx(np.arange(20).std()))


def an_economy(seed=0):
    """Growth is the mean of a monthly index, 0.4 of a weekly one, its own past and noise."""
    rng, weeks = np.random.default_rng(seed), pd.date_range(MONTHS[0], MONTHS[-1], freq="W")
    early = pd.Series(rng.normal(0, 0.003, len(MONTHS)), MONTHS)
    levels = {
        "index": np.exp((early + autoregression(rng, len(MONTHS), 0.5, 0.004)).cumsum()),
        "weekly": pd.Series(np.exp(autoregression(rng, len(weeks), 0.3, 0.003).cumsum()), weeks),
    }
    growth = {
        name: 400 * np.log(one.resample("ME").mean().resample("QE").mean()).diff() for name, one in levels.items()
    }
    y = (growth["index"] + 0.4 * growth["weekly"] + 0.2 * growth["index"].shift()).dropna()
    y += autoregression(rng, len(y), 0.4, 0.5)
    return y, levels | {"early": np.exp(early.cumsum())}


@pytest.mark.parametrize("kind", list(ComponentKind))
@pytest.mark.parametrize("period", [QUARTER, QUARTER + 1])
def test_each_weight_is_the_forecasts_slope_in_that_value(period, kind):
    y, levels = an_economy()
    edges = {"index": "2019-10", "weekly": "2019-11-12", "early": "2019-11"}
    known = [series_of(name, levels[name][:edge], 5) for name, edge in edges.items()]
    panel = {"links": {"index": ("early",)}, "sources": {"index": 200.0}, "kind": kind, "as_of": date(2019, 12, 1)}
    target = series_of("y", y[:"2019-09"], 2 if kind is ComponentKind.CHANGE else 1)
    fit = fitted(target, known, period=period, **panel)
    assert [term.name for term in fit.terms] == ["y", *edges]
    for at, term in enumerate(fit.terms[1:]):
        for lag in (0, 1, 2, 4):
            values = known[at].values + 1e-6 * (np.arange(len(known[at].values))[::-1] == lag)
            moved = [replace(one, values=values) if one is known[at] else one for one in known]
            change = (
                fit.equations.under(ComponentPanel(DAY, target, tuple(moved))).predictive.mean - fit.predictive.mean
            )
            assert change / 1e-6 == pytest.approx(term.weights[lag], rel=0.02, abs=0.02)
        assert term.coefficients @ term.centres == pytest.approx(term.weights.sum() * known[at].values.mean())


def test_periods_are_chained_and_their_errors_add_up():
    y = pd.Series(2 + autoregression(np.random.default_rng(0), 160, 0.7), MONTHS[2::3])
    one, two = (fitted(y, [], period=period) for period in (QUARTER, QUARTER + 1))
    link = one.equations.link
    assert link.own_past == pytest.approx(0.7, abs=0.15)
    first = link.intercept + link.own_past * y["2019-09"].item()
    assert two.expected["y"] == pytest.approx([first, link.intercept + link.own_past * first])
    assert two.predictive.sd == pytest.approx(one.predictive.sd * np.hypot(1, link.own_past))
    assert two.terms[0].weights == pytest.approx([link.own_past**2])


def test_last_periods_crash_is_not_carried_into_this_one():
    y, levels = an_economy()
    forecasts = []
    for crash in (0.5, 0.25):
        index, target = levels["index"].copy(), y.copy()
        index["2019-07":] *= crash
        target["2019-09"] += 400 * np.log(crash)
        forecasts.append(fitted(target, [series_of("index", index, 5)], sample=SampleSpec(exclude="2019Q3")))
    assert forecasts[0].predictive.mean == pytest.approx(forecasts[1].predictive.mean)
    assert forecasts[0].terms[0].weights == [0]
    assert "reaches_hidden_values" in forecasts[0].diagnostics
    earlier = fitted(y, [series_of("index", levels["index"], 5)], sample=SampleSpec(exclude="2017Q3"))
    assert "reaches_hidden_values" not in earlier.diagnostics


@pytest.mark.parametrize("frequency", ["ME", "W"])
def test_the_spread_of_an_identity_is_that_of_its_missing_values(frequency):
    days = pd.date_range(MONTHS[0], MONTHS[-1], freq=frequency)
    levels = pd.Series(np.random.default_rng(0).choice([-1.0, 1.0], len(days)).cumsum(), days)

    def change(levels):
        return levels.resample("ME").mean().resample("QE").mean().diff().dropna()

    effects = [change(pd.Series(1.0 * (days >= day), days)).iloc[-1] for day in days[days > "2019-10-31"]]
    fit = fitted(change(levels), [series_of("x", levels[:"2019-10"], 2)], sources={"x": 1.0})
    assert fit.predictive.sd == pytest.approx(np.linalg.norm(effects), rel=0.1)
    assert fit.predictive.mean == pytest.approx(change(levels.mask(days > "2019-10-31").ffill()).iloc[-1], abs=0.5)


@pytest.mark.parametrize("model", ["accounts", "accounts-ss"])
def test_the_density_is_calibrated_on_data_from_its_own_model(model):
    surprises = []
    for seed in range(4):
        y, levels = an_economy(seed)
        for period in pd.period_range("2005Q1", "2019Q4", freq="Q")[seed % 2 :: 2]:
            edge = (period.asfreq("M") - 1 - seed // 2).end_time
            known = [series_of(name, levels[name][:edge], 5) for name in ("index", "weekly")]
            target = series_of("y", y[: period.start_time])
            density = fitted(target, known, model, period, as_of=edge.date()).predictive
            surprises.append((y[str(period)].item() - density.mean) / density.sd)
    assert np.sqrt(np.mean(np.square(surprises))) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("quarters", [16, 159])
def test_a_coefficient_of_one_is_not_shrunk_and_its_doubt_widens_the_interval_of_a_crash(quarters):
    rng = np.random.default_rng(0)
    months = pd.DataFrame(rng.normal(size=(480, 6)), MONTHS).add_prefix("x")
    y = (months["x0"].resample("QE").mean() + rng.normal(0, 0.03, 160))[-quarters:]
    crashed = months.copy()
    crashed.loc["2019-10":, "x0"] -= 40
    calm, crash = (fitted(y, [series_of(name, x[name]) for name in x], "accounts-ss") for x in (months, crashed))
    assert crash.predictive.mean - calm.predictive.mean == pytest.approx(-40, rel=0.05)
    assert [name for name, chosen in calm.selected.items() if chosen] == ["x0"]
    slope_sd = calm.terms[1].draws[:, 0].std()
    assert crash.predictive.sd == pytest.approx(40 * slope_sd, rel=0.4)


def test_recent_rows_weigh_more_in_the_selection():
    rng = np.random.default_rng(0)
    x = pd.Series(rng.normal(size=480), MONTHS)
    y = x.resample("QE").mean() * np.where(np.arange(160) < 120, 1, 3) + rng.normal(0, 0.1, 160)
    slopes = [
        fitted(y, [series_of("x", x)], "accounts-ss", options={"half_life": half_life}).terms[1].coefficients[0]
        for half_life in (1e6, 8)
    ]
    assert slopes == pytest.approx([1.5, 3], abs=0.25)


def test_a_regressor_known_ahead_is_not_shrunk_or_selected():
    rng = np.random.default_rng(0)
    strikes, x = pd.Series(np.arange(160) % 53 == 0, MONTHS[2::3], float), pd.Series(rng.normal(size=480), MONTHS)
    y = x.resample("QE").mean() - 0.5 * strikes + rng.normal(0, 0.2, 160)
    fit = fitted(y, [series_of("x", x), series_of("strike", strikes, known_ahead=True)], "accounts-ss")
    assert (fit.terms[2].weights[0], list(fit.inclusion)) == (pytest.approx(-0.5, abs=0.25), ["x"])
    short = fitted(y, [series_of("x", x), series_of("strike", strikes[:-1], known_ahead=True)], "accounts-ss")
    assert "do not reach 2019-12-31" in short.notes[0].message
    later = strikes.set_axis(pd.date_range("2020", periods=160, freq="QE"))
    assert "starts on 2020-03-31" in fitted(y, [series_of("strike", later, known_ahead=True)]).notes[0].message


def test_fitted_values_are_the_equations_own():
    y, levels = an_economy()
    known = [series_of(name, levels[name], 5) for name in ("index", "weekly")]
    for sources in ({}, {"index": 400.0}):
        errors = y[4:-1] - fitted(y, known, sources=sources).equations.fitted(as_days(y.index[4:-1]))
        assert (errors.mean(), errors.std()) == pytest.approx((0, 0.5), abs=0.12)


def test_the_sample_begins_with_the_predictors_and_what_cannot_serve_is_named():
    y, levels = an_economy()
    index = levels["index"]

    def rows(first="1980", **sample):
        return fitted(y, [series_of("index", index[first:], 5)], sample=SampleSpec(**sample)).diagnostics[
            "training_rows"
        ]

    assert [rows("2010"), rows(start="2010Q1"), rows(window=20), rows(start="2010Q1", exclude="2012")] == [
        37,
        39,
        20,
        34,
    ]
    with pytest.raises(FitError, match="11 periods"):
        rows(start="2017Q1")
    unusable = {"new": index["2018":], "old": index[:"2018"], "slow": index[2::3]}
    fit = fitted(y, [series_of(name, one, 5) for name, one in unusable.items()], sources={"slow": 1.0})
    assert {note.series: note.category.__name__ for note in fit.notes} == {
        "new": "LateStartWarning",
        "old": "DiscontinuedSeriesWarning",
        "slow": "UnusableRegressorWarning",
    }


def test_a_source_with_a_short_history_is_used_alone():
    y, levels = an_economy()
    fit = fitted(y, [series_of("index", levels["index"]["2018":], 5)], sources={"index": 400.0})
    growth = 400 * np.log(levels["index"].resample("QE").mean()).diff()
    assert fit.predictive.mean == pytest.approx(growth.iloc[-1])
    assert fit.predictive.sd == pytest.approx(y.std(), rel=0.1)


def test_the_extension_is_a_recent_robust_ridge_and_its_spread_follows_its_latest_errors():
    rng = np.random.default_rng(0)
    early = pd.Series(5 + 3 * rng.uniform(-1, 1, 200))
    late = -20 + 0.5 * early + autoregression(rng, 200, 0.5, 0.3) + 2 * (early.index == 150)
    late[[100, 198, 199]] = np.nan
    extension = Extension({"late": monthly(late), "early": monthly(early)}, {"late": ("early",)})
    own, other = ((one - one.mean()) / one.std(ddof=0) for one in (late, early))
    X = pd.concat([*(own.shift(lag) for lag in (1, 2, 3)), *(other.shift(lag) for lag in (0, 1, 2))], axis=1)
    rows = late.index[3:198].drop([100, 101, 102])
    X, y, recency = X.loc[rows].fillna(0).to_numpy(), late[rows], 0.5 ** (np.arange(len(rows))[::-1] / 120)
    units, weights, sd = np.array([1, 2, 3, 0.2, 1, 2]) ** -0.5, recency, late.std(ddof=0)
    for _ in range(3):
        ridge = Ridge(alpha=0.05 * recency.sum() * sd**2 / late.var(ddof=0)).fit(X * units, y, weights)
        errors = y - ridge.predict(X * units)
        sd = np.sqrt(np.average(errors**2, weights=weights))
        weights = recency * np.minimum(1, 2.5 * sd / errors.abs())
    equation = extension.equations["late"]
    found = [*equation.coefficients, equation.intercept, equation.sd]
    assert found == pytest.approx([*ridge.coef_ * units, ridge.intercept_, sd])
    assert extension.variance("late", np.array([9, 1, 2.0])) == pytest.approx(
        5 * (sd**2 + np.mean(errors[-6:] ** 2)) / 2
    )


def test_slopes_traced_back_are_those_of_nudges_and_stop_at_a_clipped_lag():
    rng = np.random.default_rng(0)
    early = 50 + 3 * autoregression(rng, 300, 0.3)
    late = -20 + 0.5 * early + 0.3 * np.roll(early, 1) + autoregression(rng, 300, 0.5, 0.3)
    early[-3], early[-1:], late[-3:] = -100, np.nan, np.nan
    series = {"late": monthly(late), "early": monthly(early)}
    extension, still = Extension(series, {"late": ("early",)}), dict.fromkeys(series, np.zeros((1, 8)))
    paths = {name: path[0] for name, path in extension.completed(still).items()}
    assert paths["late"][-3] == pytest.approx(-20 + 0.5 * -100 + 0.3 * early[-4], abs=3)
    slopes = {"late": np.arange(8.0)[None].copy(), "early": np.zeros((1, 8))}
    extension.trace_back(slopes, paths, {"late": np.ones(1)})
    for name in series:
        nudged = extension.completed(dict.fromkeys(series, np.zeros((8, 8))) | {name: 1e-6 * np.eye(8)})["late"]
        assert slopes[name][0] == pytest.approx((nudged - paths["late"]) @ np.arange(8.0) / 1e-6, abs=1e-4)


def test_selection_among_strong_predictors_is_weighted_least_squares():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (120, 5)) * [1, 10, 10, 0.1, 0.1] + [7, -30, 3, 1, 2]
    y, weights = 4 + X @ [0.6, 0.1, -0.05, 8, 2] + rng.normal(0, 0.05, 120), 0.5 ** (np.arange(120)[::-1] / 30)
    target, *names = (series_of(name, pd.Series(y, MONTHS[2::3][:120])) for name in "yab")
    rows = LinkRows(target.dates, y, X[:, 0], X[:, 1:].reshape(120, 2, 2))
    link = selected_link(rows, target, names, QUARTER, make_model("agl-ss", sweeps=600), 0, 30)
    exact = LinearRegression().fit(X, y, weights)
    assert [link.own_past, *link.coefficients.ravel()] == pytest.approx(exact.coef_, rel=0.01)
    assert link.explained(rows) == pytest.approx(exact.predict(X), abs=0.01)
    assert link.sd == pytest.approx(np.sqrt(np.average((y - exact.predict(X)) ** 2, weights=weights)), rel=0.1)


@pytest.mark.parametrize("moves", [(50, 0), (50, -5000), (-50, 0), (1, 0)])
def test_the_last_periods_effect_is_clipped_as_a_whole_and_then_has_no_weight(moves):
    x = pd.DataFrame(np.random.default_rng(0).uniform(-1, 1, (160, 2)) * [1, 100] + [5, -300], MONTHS[2::3], ["a", "b"])
    y = (x.shift() @ [1, 0.01] + np.random.default_rng(1).normal(0, 0.001, 160)).dropna()
    x.loc["2019-09"] += moves
    fit = fitted(y, [series_of(name, x[name]) for name in x], options={"signal": 1e4})
    past, effect = y[1:-1], x.iloc[-2] @ [1, 0.01]
    reach = reach_of_lags(past.to_numpy()) * (past.quantile(0.75) - past.quantile(0.25)) / 1.349
    assert fit.predictive.mean == pytest.approx(np.clip(effect, past.median() - reach, past.median() + reach), abs=0.1)
    counts = float(abs(effect - past.median()) < reach)
    assert [term.weights[1] for term in fit.terms[1:]] == pytest.approx([counts, 0.01 * counts], rel=0.01)
    assert fit.terms[0].centres == pytest.approx(fit.terms[0].weights * y[:-1].mean())


def test_the_spread_follows_the_last_two_errors_unless_they_are_wild():
    y = pd.Series(np.random.default_rng(0).uniform(-1, 1, 160), MONTHS[2::3])
    y["2019-06":"2019-09"] = [3, 2]
    sample = SampleSpec(exclude="2019Q2:2019Q3")
    fit = fitted(y, [], sample=sample)
    link = fit.equations.link
    errors = y[-3:-1].to_numpy() - link.intercept - link.own_past * y[-4:-2].clip(upper=2.8).to_numpy()
    assert fit.predictive.sd == pytest.approx(np.sqrt((link.sd**2 + np.mean(errors**2)) / 2), rel=0.01)
    y["2019-06":"2019-09"] = [300, 0]
    assert fitted(y, []).predictive.sd == pytest.approx(link.sd, rel=0.1)


@pytest.mark.parametrize("code", [2, 5])
def test_a_change_in_stocks_is_its_sources_change_over_the_last_total(code):
    stocks = pd.Series(500 + np.random.default_rng(0).normal(size=480).cumsum(), MONTHS)
    total, ends = pd.Series(1000 * 1.01 ** np.arange(160), MONTHS[2::3]), stocks[2::3]
    share = (0.5 * ends.diff() / total.shift() if code == 2 else 0.5 * np.log(ends).diff()).dropna()
    target, panel = series_of("y", share[:-1], 2, 400.0), {"kind": ComponentKind.CHANGE, "sources": {"stocks": 0.5}}
    fit = fitted(target, [series_of("stocks", stocks, code, 100.0)], total=series_of("total", total[:-1]), **panel)
    assert fit.predictive.mean == pytest.approx(400 * share.diff().iloc[-1])


def test_the_months_still_to_come_are_given_as_expected():
    y, levels = an_economy()
    index = series_of("index", levels["index"][:"2019-10"], 5)
    fit = fitted(y, [index], sources={"index": 400.0})
    assert len(fit.expected["index"]) == 2
    whole = replace(
        index, dates=as_days(MONTHS[1:]), values=np.append(index.values, fit.expected["index"]), levels=None
    )
    assert fitted(y, [whole], sources={"index": 400.0}).predictive.mean == pytest.approx(fit.predictive.mean)


def test_a_yearly_regressor_known_ahead_counts_in_each_quarter_of_its_year():
    rng = np.random.default_rng(0)
    rates = pd.Series(rng.normal(size=40), MONTHS[11::12])
    y = pd.Series(2 * rates.to_numpy().repeat(4) + rng.normal(0, 0.01, 160), MONTHS[2::3])
    fit = fitted(y[:"2018"], [series_of("rate", rates, known_ahead=True)], "accounts-ss", QUARTER - 3)
    assert fit.predictive.mean == pytest.approx(2 * rates.iloc[-1], abs=0.1)


@pytest.mark.parametrize("options", [{"signal": 0}, {"signal": 1e5}, {"half_life": 1}])
def test_senseless_options_are_refused(options):
    with pytest.raises(InputError, match="signal must be positive"):
        make_model("accounts", options)
