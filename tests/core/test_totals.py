"""Totals from weighted, awkward or monthly parts, and shocks that must pass through, as a user would ask for them."""

import numpy as np
import pandas as pd
import pytest

from bmidas_core import BMIDAS
from bmidas_core.errors import BmidasWarning, InputError, ResidualWarning, WildValueWarning

pytestmark = pytest.mark.filterwarnings("ignore::bmidas_core.errors.LateStartWarning")
MONTHS = pd.period_range("2005-01", "2019-12", freq="M")
NAMES = ["goods", "services", "new"]


def levels(seed=0, sd=0.01, drifts=(0.0, 0.003, 0.008)):
    return (
        pd.DataFrame(np.random.default_rng(seed).normal(drifts, sd, (len(MONTHS), 3)), MONTHS, NAMES)
        .cumsum()
        .map(np.exp)
    )


def by_quarter(monthly):
    return monthly.groupby(monthly.index.asfreq("Q")).mean()


VOLUMES = levels() * [600, 300, 50]
PARTS = by_quarter(VOLUMES)


def added_up(total, parts=PARTS, monthly=VOLUMES, weights=None, more=(), as_of="2019-12", memory=0, **arguments):
    components = [{"series": name, "sources": {f"{name}_m": 1}} for name in NAMES]
    for component, weight in zip(components, weights or (), strict=False):
        component["weight"] = weight
    sources = monthly.add_suffix("_m")
    return BMIDAS("bottom-up", memory=memory).fit(
        total[:"2019Q3"].rename("total"),
        [parts[:"2019Q3"], sources[:as_of], *more],
        components=components,
        target_transform="log-diff",
        transforms=dict.fromkeys(sources, "log-diff"),
        as_of=as_of,
        **arguments,
    )


def assert_shares_out(result, shares, parts=PARTS):
    """Each part's growth times its share of the previous period, scaled from simple to log growth."""
    simple = shares / shares.sum() * parts.pct_change().iloc[-1]
    expected = 400 * np.log1p(simple.sum()) * simple / simple.sum()
    assert result.components["contribution"].tolist() == pytest.approx([*expected, 0], abs=1e-6)


VALUES = PARTS * by_quarter(levels(1, drifts=(0.004, 0.0, -0.01)))
CHAINED = (1 + (VALUES.div(VALUES.sum(axis=1), axis=0).shift() * PARTS.pct_change()).sum(axis=1)).cumprod() * 1000
VALUE_NAMES = [f"{name}_value" for name in NAMES]


def test_chained_volumes_count_at_the_previous_periods_shares_and_no_later_one():
    values = VALUES.add_suffix("_value")
    values.loc["2019Q4", "new_value"] *= 50
    assert_shares_out(added_up(CHAINED, weights=VALUE_NAMES, more=[values]), VALUES.loc["2019Q3"])


def test_weights_that_stop_or_start_late_move_with_their_parts():
    stale = added_up(CHAINED, weights=VALUE_NAMES, more=[VALUES["2017Q1":"2018Q4"].add_suffix("_value")])
    shares = VALUES.loc["2018Q4"] * PARTS.loc["2019Q3"] / PARTS.loc["2018Q4"]
    expected = shares / shares.sum() * 400 * np.log(PARTS).diff().iloc[-1]
    assert stale.components["contribution"][NAMES].tolist() == pytest.approx(expected, rel=0.03)


def test_weights_of_different_frequencies_are_in_the_same_units():
    values = PARTS * [1.2, 0.9, 2.0] / 1e6
    yearly = values["new"].groupby(values.index.asfreq("Y")).mean()[:"2018"].rename("new_value")
    result = added_up(values.sum(axis=1), weights=VALUE_NAMES, more=[values[NAMES[:2]].add_suffix("_value"), yearly])
    assert_shares_out(result, values.loc["2019Q3"])


def test_indices_add_up_by_fixed_weights_in_any_units():
    indices, weights = 100 * PARTS / PARTS.loc["2016Q1"], np.array([700, 250, 50])
    result = added_up(indices @ weights / 7, indices, weights=weights.tolist())
    assert_shares_out(result, weights * indices.loc["2019Q3"])


@pytest.mark.parametrize("known_ahead", [False, True])
def test_yearly_weights_link_to_last_years_mean_or_if_known_ahead_to_its_last_period(known_ahead):
    years = PARTS.groupby(PARTS.index.asfreq("Y"))
    weights = pd.DataFrame(np.random.default_rng(0).uniform(1, 3, (15, 3)), years.mean().index, NAMES)
    worth = weights / years.last().shift() if known_ahead else (weights / years.mean()).shift()
    worth = worth.reindex(PARTS.index.asfreq("Y")).set_axis(PARTS.index).bfill()
    total = ((worth * PARTS).sum(axis=1) / (worth * PARTS.shift()).sum(axis=1))[1:].cumprod()
    given = weights.add_suffix("_value")
    arguments = {"known_ahead": given} if known_ahead else {"more": [given[:"2018"]]}
    assert_shares_out(added_up(total, weights=VALUE_NAMES, **arguments), (worth * PARTS).loc["2019Q3"])


@pytest.mark.parametrize(
    ("weights", "more", "message"),
    [
        ([1, 2], [], "goods and new are weighted differently"),
        ([1, 2, "new_value"], [VALUES.add_suffix("_value")], "weighted differently"),
        ([1, 2, -3], [], r"components\[3\].weight: .* greater than 0"),
        (VALUE_NAMES, [], "component goods: no source has data for the series 'goods_value'"),
        (VALUE_NAMES, [VOLUMES.add_suffix("_value")], "goods_value is monthly; it must be quarterly or slower"),
        (VALUE_NAMES, [-VALUES.add_suffix("_value")], "goods_value, 2005-03-31: the weight of goods is negative"),
    ],
)
def test_mistakes_in_the_weights_are_named(weights, more, message):
    with pytest.raises(InputError, match=message):
        added_up(CHAINED, weights=weights, more=more)


def test_a_weight_known_ahead_cannot_have_a_lag():
    with pytest.raises(InputError, match="give it vintages"):
        added_up(
            CHAINED, weights=VALUE_NAMES, known_ahead=VALUES.add_suffix("_value"), series={"new_value": {"lag_days": 9}}
        )


@pytest.mark.parametrize("aggregate", ["mean", "sum", "last"])
def test_a_monthly_series_is_made_quarterly_from_whole_quarters(aggregate):
    monthly = VOLUMES["goods"][1:-1].drop(pd.Period("2010-05"))
    quarters = monthly.groupby(monthly.index.asfreq("Q"))
    by_hand = quarters.agg(aggregate)[quarters.size() == 3].rename("made")
    series = {"made": {"quarterly_of": "goods", "aggregate": aggregate}}
    results = [
        BMIDAS("bridge").fit(PARTS["new"][:-1], predictors, series=keys, transforms={"made": 5}, target_transform=5)
        for predictors, keys in ((monthly, series | {"goods": {"use": False}}), (by_hand, None))
    ]
    assert results[0].predictive.summary() == pytest.approx(results[1].predictive.summary(), abs=1e-4)
    with pytest.raises(InputError, match="needs a monthly series, and goods is quarterly"):
        BMIDAS("bridge").fit(PARTS["new"], PARTS["goods"], series=series)
    with pytest.raises(InputError, match="only with quarterly_of"):
        BMIDAS("bridge").fit(PARTS["new"], monthly, series={"goods": {"aggregate": "sum"}})


@pytest.mark.parametrize("zero", [slice(None, "2011"), slice("2018", None), slice(None, None)])
def test_a_part_may_be_zero_at_first_at_last_or_always(zero):
    monthly = VOLUMES.copy()
    monthly.loc[zero, "new"] = 0.0
    parts = by_quarter(monthly)
    result = added_up(parts.sum(axis=1), parts, VOLUMES if zero.start else monthly, memory=8)
    assert result.predictive.mean == pytest.approx(400 * np.log(parts.sum(axis=1)).diff().iloc[-1], abs=1e-6)


@pytest.mark.parametrize("period", ["2010Q2", "2018Q2"])
def test_a_wild_value_of_a_part_is_named_and_set_aside(period):
    noisy = PARTS * np.exp(np.random.default_rng(2).normal(0, 0.001, PARTS.shape))
    wild = noisy.copy()
    wild.loc[period, "services"] *= 10
    clean = added_up(noisy.sum(axis=1), noisy, memory=12)
    with pytest.warns(BmidasWarning) as caught:
        found = added_up(noisy.sum(axis=1), wild, memory=12)
    named = {str(one.message).partition(":")[0] for one in caught if f"in {period}" in str(one.message)}
    assert named == ({"services", "total"} if period > "2015" else {"services"})
    assert found.predictive.sd == pytest.approx(clean.predictive.sd, rel=0.25)
    assert found.predictive.mean == pytest.approx(clean.predictive.mean, abs=0.5 * clean.predictive.sd)


@pytest.mark.filterwarnings("ignore::bmidas_core.errors.WildValueWarning")
@pytest.mark.parametrize("factor", [10, 0])
def test_after_a_wild_newest_value_the_forecast_starts_from_the_period_before(factor):
    wild = PARTS.copy()
    wild.loc["2019Q3", "services"] *= factor
    with pytest.warns(ResidualWarning, match="miss it by .* in 2019Q3"):
        found = added_up(PARTS.sum(axis=1), wild)
    assert found.predictive.mean == pytest.approx(400 * np.log(PARTS.sum(axis=1)).diff().iloc[-1], abs=1e-6)


def test_a_wild_value_of_a_source_is_named_and_does_not_rule_the_spread():
    noisy, wild = PARTS * np.exp(np.random.default_rng(2).normal(0, 0.001, PARTS.shape)), VOLUMES.copy()
    wild.loc["2018-05", "services"] *= 10
    with pytest.warns(WildValueWarning, match="services: its sources are far from it in 2018Q2, 2018Q3"):
        found = added_up(noisy.sum(axis=1), noisy, wild, memory=20)
    assert found.predictive.sd < 3 * added_up(noisy.sum(axis=1), noisy, memory=20).predictive.sd


def test_a_part_that_is_too_new_counts_in_the_residual():
    monthly = VOLUMES.assign(new=1.01 ** np.arange(len(MONTHS)) * (MONTHS >= "2018-02"))
    parts = by_quarter(monthly)
    with pytest.warns(ResidualWarning, match="new is too new"):
        result = added_up(parts.sum(axis=1), parts, monthly)
    assert result.components.index.tolist() == ["goods", "services", "Residual"]
    contribution = 400 * (parts["new"].diff() / parts.sum(axis=1).shift()).iloc[-1]
    assert 0 < result.components["contribution"]["Residual"] < contribution


@pytest.mark.parametrize("factor", [100, 0])
def test_a_weight_that_leaps_or_vanishes_is_named(factor):
    values = VALUES.add_suffix("_value")
    values.loc["2019Q3", "new_value"] *= factor
    with pytest.warns(ResidualWarning, match="the weight of new has moved"):
        assert_shares_out(added_up(CHAINED, weights=VALUE_NAMES, more=[values]), values.loc["2019Q3"].set_axis(NAMES))


@pytest.mark.parametrize("frequency", ["ME", "W"])
def test_a_target_at_the_periods_end_gets_its_series_at_the_periods_end(frequency):
    rng, days = np.random.default_rng(0), pd.date_range("2005", "2019-12-31", freq=frequency)
    jobs = pd.Series(np.exp(rng.normal(0, 0.005, len(days)).cumsum()), days, name="jobs")
    growth = 400 * np.log(jobs.groupby(days.to_period("Q")).last()).diff().dropna()
    result = BMIDAS("accounts-ss", sweeps=300).fit(
        (growth + rng.normal(0, 0.05, 59))[:-1].rename("y"), jobs, transforms=5
    )
    assert result.predictive.mean == pytest.approx(growth.iloc[-1], abs=0.1)


@pytest.mark.filterwarnings("ignore::bmidas_core.errors.NewEdgeWarning")
@pytest.mark.parametrize("lag", [0, 1])
def test_a_scenario_gives_a_quarterly_series_next_value_its_own_effect(lag):
    rng = np.random.default_rng(0)
    survey = pd.Series(rng.normal(size=len(PARTS)), PARTS.index, name="survey")
    y = (2 * survey.shift(lag) + rng.normal(0, 0.2, len(PARTS))).dropna()[:-1].rename("y")
    scenario = (
        BMIDAS("accounts-ss", sweeps=300).fit(y, survey[:-1], as_of="2019-12").predict({"survey": {"2019Q4": 2.0}})
    )
    assert scenario.predictive.mean == pytest.approx(2 * (survey.iloc[-2] if lag else 2), abs=0.6)


def test_a_newest_value_that_may_be_a_part_month_is_named():
    monthly = levels(0, 0.004)
    growth = 400 * np.log(by_quarter(monthly["goods"])).diff().dropna()[:-1].rename("gdp")
    monthly.loc["2019-12"] /= 3
    with pytest.warns(WildValueWarning) as caught:
        BMIDAS("accounts-ss", sweeps=300).fit(growth, monthly, transforms=5)
    expected = [f"{name}: its newest value, of 2019-12-31, is {monthly[name].iloc[-1]:.10g}" for name in NAMES]
    assert [str(one.message).partition(" after")[0] for one in caught] == expected


def crash_of(name, others, exclude, lag_days=0, crash=0.8, seed=0):
    monthly = levels(seed, 0.004)
    monthly.loc["2019-10":, "goods"] *= crash
    noise = np.random.default_rng(4).normal(0, 0.1, len(PARTS))
    growth = (400 * np.log(by_quarter(monthly["goods"])).diff() + noise).dropna().rename("gdp")
    result = BMIDAS(name, sweeps=300).fit(
        growth[:-1],
        monthly[["goods", *others]],
        transforms=5,
        lag_days=lag_days,
        as_of="2019-12",
        sample={"exclude": exclude},
    )
    return result.predictive, growth.iloc[-1]


@pytest.mark.parametrize(("others", "lag_days"), [([], 0), (NAMES[1:], 0), (NAMES[1:], 20)])
def test_a_crash_in_the_series_that_makes_the_target_passes_through_the_default(others, lag_days):
    densities, outcomes = zip(*(crash_of("pool", others, (), lag_days, seed=seed) for seed in range(4)), strict=True)
    assert sum(density.mean for density in densities) == pytest.approx(sum(outcomes), rel=0.05)
    assert all(0.01 < density.cdf(outcome) < 0.99 for density, outcome in zip(densities, outcomes, strict=True))


@pytest.mark.parametrize("name", ["pool", "bridge", "one-factor", "robust", "accounts"])
@pytest.mark.parametrize("crash", [0.8, 0.99])
def test_excluding_a_period_does_not_change_its_own_forecast(name, crash):
    free, excluded = (crash_of(name, NAMES[1:], exclude, 20, crash)[0] for exclude in ((), "2019Q4"))
    assert free.summary() == pytest.approx(excluded.summary())


def test_the_default_follows_a_persistent_rate_far_from_its_past():
    rng = np.random.default_rng(0)
    rate = pd.Series(2 + rng.normal(0, 0.3, len(MONTHS)), MONTHS).ewm(alpha=0.1, adjust=False).mean()
    rate[-12:] += np.linspace(0, 8, 12)
    result = BMIDAS("pool", sweeps=300, memory=0).fit(rate.rename("inflation"), VOLUMES, transforms=5)
    assert result.predictive.mean == pytest.approx(rate.iloc[-1], abs=1.5)
