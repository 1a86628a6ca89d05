"""The forecasts of `accounts` and `accounts-ss`, against answers worked out another way."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from bmidas_core.autoregression import reach_of_lags
from bmidas_core.design.calendar import as_days
from bmidas_core.design.components import ComponentKind, ComponentPanel
from bmidas_core.design.sample import SampleSpec
from bmidas_core.errors import FitError, InputError
from bmidas_core.models import make_model
from dated_series import DAY, MONTHS, QUARTER, autoregression, series_of


def fitted(y, predictors, model="accounts", period=QUARTER, sample=None, options=None, **panel):
    target = y if hasattr(y, "code") else series_of("y", y[:"2019-09"])
    panel = ComponentPanel(panel.pop("as_of", DAY), target, tuple(predictors), **panel)
    return make_model(model, options, sweeps=300).fit_panel(panel, period, sample or SampleSpec(), 0)[0]


def test_a_slower_series_that_is_not_out_counts_with_its_newest_value():
    quarters = pd.Series(np.random.default_rng(0).normal(size=160), MONTHS[2::3])
    leading = [series_of("survey", quarters[:-1])]
    assert fitted(2 * quarters.shift().dropna(), leading, "accounts-ss").predictive.mean == pytest.approx(
        2 * quarters.iloc[-2], abs=0.01
    )
    fit = fitted(2 * quarters, [series_of("survey", quarters)], "accounts-ss")
    assert fit.predictive.mean == pytest.approx(2 * quarters.iloc[-1], abs=0.01)
    assert fit.terms[1].weights[0] == pytest.approx(2, abs=0.01)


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
