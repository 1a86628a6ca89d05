"""A total from its components, on an economy whose answers are known."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from bmidas_core.errors import FitError, InputError, ResidualWarning
from bmidas_core.explanation import releases
from bmidas_core.planning import Forecast, run_in_memory
from economy_of_parts import STUDY, accounts_of, monthly_data, planner_for

QUARTER, EVE, MONTH_TWO = pd.Period("2019Q3"), date(2019, 10, 29), date(2019, 8, 31)
SIGNS = {"spending": 1, "stockbuilding": 1, "state": 1, "imports": -1}


def made(planner, model="bottom-up", as_of=EVE, series="gdp", period=QUARTER):
    forecast = Forecast(series, period, as_of, model)
    result = run_in_memory(planner, [forecast], explained=True)[forecast]
    assert result.error is None
    return result


def true_contributions(accounts, period=QUARTER):
    changes = (accounts.loc[period] - accounts.loc[period - 1])[list(SIGNS)] * pd.Series(SIGNS)
    return changes / changes.sum() * 400 * np.log(accounts["gdp"][period] / accounts["gdp"][period - 1])


def steady_state(monthly):
    """With a state that grows all but evenly, every part is known on the eve of the release."""
    accounts = accounts_of(monthly)
    steady = 200 * np.exp(0.004 * np.arange(len(accounts)) + 1e-8 * np.random.default_rng(0).normal(size=len(accounts)))
    return accounts.assign(gdp=accounts["gdp"] - accounts["state"] + steady, state=steady)


@pytest.fixture(scope="module")
def planner(tmp_path_factory):
    return planner_for(tmp_path_factory.mktemp("parts"))


@pytest.mark.parametrize("crash", [1.0, 0.7])
def test_contributions_are_the_accounts_own_and_a_crash_passes_through_whole(tmp_path, crash):
    monthly = monthly_data()
    monthly.loc["2019-08":, ["purchases", "arrivals"]] *= crash
    accounts = steady_state(monthly)
    fit, truth = made(planner_for(tmp_path, monthly, accounts)).fit, true_contributions(accounts)
    assert {row.series: row.contribution for row in fit.components} == pytest.approx({**truth, None: 0}, abs=1e-3)
    assert fit.predictive.mean == pytest.approx(truth.sum(), abs=1e-3)
    assert fit.components[0].growth == pytest.approx(400 * np.log(accounts["spending"]).diff()[QUARTER], abs=1e-3)


def test_levels_are_chained_through_a_quarter_that_is_late(tmp_path):
    accounts = steady_state(monthly_data())
    late = STUDY.replace("series = { shops", "series = { gdp = { released = { 2019Q2 = 2019-11-20 } }, shops")
    result = made(planner_for(tmp_path, accounts=accounts, study=late))
    assert result.steps == 2
    assert result.fit.predictive.mean == pytest.approx(true_contributions(accounts).sum(), abs=0.05)


@pytest.mark.parametrize("old_base", [0.9, 0.98])
def test_a_source_rebased_in_part_keeps_its_identity(tmp_path, old_base):
    monthly = monthly_data()
    accounts = accounts_of(monthly)
    monthly.loc[:"2005-12", "purchases"] *= old_base
    fit = made(planner_for(tmp_path, monthly, accounts), "accounts", series="spending").fit
    assert fit.predictive.mean == pytest.approx(400 * np.log(accounts["spending"]).diff()[QUARTER], abs=1e-3)


def test_a_missing_month_follows_the_related_series_that_is_out(planner):
    expected, growth = [], np.log(monthly_data()).diff()
    for period in pd.period_range("2015Q1", "2019Q3", freq="Q"):
        day = (period.end_time + pd.Timedelta(days=10)).date()
        expected += made(planner, "accounts", day, "spending", period).fit.expected["purchases"]
    third_months = growth["2015-03":"2019-09":3]
    np.testing.assert_allclose(expected, 0.8 * third_months["shops"], atol=6e-4)


def test_the_totals_spread_comes_from_errors_that_offset_each_other(planner):
    fit = made(planner, as_of=MONTH_TWO).fit
    assert fit.diagnostics["joint_errors"] == 6
    widths = np.array([row.q95 - row.q05 for row in fit.components if row.series])
    assert np.diff(fit.predictive.quantile([0.05, 0.95]))[0] < 0.75 * np.linalg.norm(widths)


def test_nothing_published_later_reaches_the_shares_the_joint_errors_or_the_weights(planner, tmp_path):
    def corrupted(folder, last_month, last_quarter):
        monthly, accounts = monthly_data(), accounts_of(monthly_data())
        monthly.loc[monthly.index > last_month] *= 3
        accounts.loc[accounts.index > last_quarter] *= [2, 3, 4, 5, 6]
        return made(planner_for(tmp_path / folder, monthly, accounts), "blend", MONTH_TWO).fit

    clean, later = made(planner, "blend", MONTH_TWO).fit, corrupted("later", "2019-07", "2019Q2")
    assert abs(clean.diagnostics["weight_bottom-up"] - 0.5) > 0.02
    assert (later.predictive.summary(), later.components) == (clean.predictive.summary(), clean.components)
    known = corrupted("known", "2019-07", "2019Q1")
    assert known.diagnostics["weight_bottom-up"] != clean.diagnostics["weight_bottom-up"]


def test_a_value_that_arrives_as_expected_moves_nothing_and_a_surprise_moves_by_its_weight(tmp_path):
    """Without a record, whose lessons change between these two days."""
    study = STUDY.replace("bottom-up = { memory = 6 }", "bottom-up = { memory = 0 }")
    before, day = made(planner_for(tmp_path, study=study), as_of=date(2019, 10, 10)), date(2019, 10, 21)
    study = study.replace("lag_days = 30", "lag_days = 25")
    means = []
    for surprise in (0.0, 0.01):
        monthly = monthly_data()
        for name, (expected, *_) in before.explanation.expected.items():
            if name == "stocks":
                monthly.loc["2019-09", name] = monthly.loc["2019-08", name] + expected
            elif name in ("purchases", "arrivals"):
                monthly.loc["2019-09", name] = monthly.loc["2019-08", name] * np.exp(expected)
        monthly.loc["2019-09", "purchases"] *= np.exp(surprise)
        after = made(planner_for(tmp_path / str(surprise), monthly, accounts_of(monthly_data()), study), as_of=day)
        means.append(after.fit.predictive.mean)
    assert means[0] == pytest.approx(before.fit.predictive.mean, abs=1e-6)
    listed = releases(before.explanation, after.explanation).set_index("series")
    assert listed["impact"].to_dict() == pytest.approx(
        {"purchases": means[1] - means[0], "arrivals": 0, "stocks": 0}, abs=0.005
    )
    # One percent in the last of three months is a third of one on the quarter, and four thirds at an annual rate.
    share = (accounts_of(monthly)["spending"] / accounts_of(monthly)["gdp"])[QUARTER]
    assert listed["weight"]["purchases"] == pytest.approx(4 / 3 * share, rel=0.02)


def test_parts_that_do_not_add_up_leave_a_stated_residual_and_a_warning(tmp_path):
    study = "\n".join(line for line in STUDY.splitlines() if '"stockbuilding"' not in line)
    planner = planner_for(tmp_path, study=study)
    assert ResidualWarning in {note.category for note in made(planner).fit.notes}
    outcomes = planner.world.accounts.outcome_table().set_index(["target", "component"])["actual_contribution"]
    assert outcomes["2019Q3", "Residual"] == pytest.approx(
        true_contributions(accounts_of(monthly_data()))["stockbuilding"]
    )


def test_a_total_in_changes_adds_up_too(tmp_path):
    accounts = steady_state(monthly_data())
    study = STUDY.replace('series = "gdp" }', 'series = "gdp", transform = "diff" }')
    fit = made(planner_for(tmp_path, accounts=accounts, study=study)).fit
    assert fit.predictive.mean == pytest.approx(accounts["gdp"].diff()[QUARTER], abs=1e-3)


def test_agl_ss_finds_the_predictor_of_a_loose_link(tmp_path):
    study = STUDY.replace("sources = { purchases = 1 }", 'predictors = ["arrivals", "shops", "stocks"]')
    fit = made(planner_for(tmp_path, study=study), "accounts-ss", series="spending").fit
    assert [name for name, chosen in fit.selected.items() if chosen] == ["shops"]
    assert fit.predictive.mean == pytest.approx(
        400 * np.log(accounts_of(monthly_data())["spending"]).diff()[QUARTER], abs=1.5
    )


def test_components_that_stopped_leave_the_blend_to_the_top_down_model(tmp_path):
    accounts = accounts_of(monthly_data())
    accounts.loc["2018Q1":, "state"] = np.nan
    planner = planner_for(tmp_path, accounts=accounts)
    fit = made(planner, "blend").fit
    assert fit.predictive.mean == pytest.approx(made(planner, "bridge").fit.predictive.mean)
    assert "made without bottom-up, which failed" in {note.message for note in fit.notes}


def test_optional_components_that_are_absent_are_named(tmp_path):
    extra = '{ name = "more", files = ["more.csv"], include = ["aid"], optional = true },\n    { name = "monthly"'
    study = STUDY.replace('{ name = "monthly"', extra).replace('series = "state"', 'series = "aid"')
    with pytest.raises(FitError, match=r"files are missing \(aid\)"):
        planner_for(tmp_path, study=study).depth("gdp", "blend")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('series = "state"', 'series = "states"', "component states: no source has data .* did you mean 'state'"),
        ("{ arrivals = 1 }", "{ arrival = 1 }", "component imports: .*'arrival'"),
        ('series = "state"', 'series = "shops"', "shops is monthly, but the target is quarterly"),
        ('kind = "change", sources = { stocks = 1 }', "predictors = []", 'stockbuilding, 20.*kind = "change"'),
        (', transform = "log-diff"', "", "its source purchases needs transform = log-diff"),
        ('series = "state"', 'series = "imports"', "more than one component is 'imports'"),
        ('["shops"] }', '["shops"], shops = ["purchases"] }', "is a circle"),
        ('series = "gdp" }', 'series = "gdp", transform = "level" }', "must be log-diff or diff, not level"),
    ],
)
def test_mistakes_in_the_components_are_named(tmp_path, old, new, message):
    with pytest.raises((InputError, ValidationError), match=message):
        planner_for(tmp_path, study=STUDY.replace(old, new))


def test_first_releases_are_found_in_vintages_that_come_after_the_expected_day(tmp_path):
    accounts, rows = accounts_of(monthly_data()), []
    for count, period in enumerate(pd.period_range("2018Q1", "2019Q3", freq="Q")):
        copy = accounts[:period].assign(state=lambda table, count=count: table["state"] + count)
        rows.append(copy.rename_axis("date").reset_index().melt("date", var_name="series_id"))
        rows[-1]["vintage"] = (period.end_time + pd.Timedelta(days=50)).date()
    pd.concat(rows).to_csv(tmp_path / "vintages.csv", index=False)
    study = STUDY.replace('["accounts.csv"]', '["vintages.csv"], reader = "vintage-table"')
    world = planner_for(tmp_path, study=study.replace('"gdp" }', '"gdp", outcome = "first" }')).world
    assert world.outcomes("state", date(2019, 8, 18)).index[-1] == pd.Period("2019Q1")
    first = 400 * np.log(accounts["state"] + 4).diff()["2019Q1"]
    assert world.outcomes("state", date(2019, 12, 31))["2019Q1"] == pytest.approx(first)


def test_a_spell_of_large_errors_widens_a_components_interval_even_if_it_is_excluded(tmp_path):
    study = STUDY.replace("exclude = []", 'exclude = ["2019Q1"]')
    accounts, sds = accounts_of(monthly_data()), []
    for jump in (1.0, 1.05):
        accounts.loc["2019Q1":, "state"] *= jump
        planner = planner_for(tmp_path / str(jump), accounts=accounts, study=study)
        sds.append(made(planner, "accounts", series="state").fit.predictive.sd)
    # One error of 400 log(1.05) among the last two, which make half of the variance.
    assert sds[0] < 1.5
    assert sds[1] == pytest.approx(400 * np.log(1.05) / 2, rel=0.1)


@pytest.mark.parametrize("model", ["accounts", "accounts-ss"])
@pytest.mark.parametrize("even", [False, True])
def test_no_forecast_hangs_on_the_last_bit(tmp_path, model, even):
    """Exact identities, and a predictor and perhaps a part that grow evenly, under two patterns of rounding."""
    study = STUDY.replace('[], models = ["ar1", "accounts"]', f'["trend"], models = ["{model}"]')
    study = study.replace("{ purchases = 1 }", f'{{ purchases = 1 }}, predictors = ["trend"], models = ["{model}"]')
    fits = []
    for seed in (0, 1):
        rng, monthly = np.random.default_rng(seed), monthly_data()
        monthly["trend"] = np.exp(0.003 * np.arange(len(monthly)))
        accounts = accounts_of(monthly)
        state = 200 * np.exp(0.004 * np.arange(len(accounts))) if even else accounts["state"]
        accounts = accounts.assign(gdp=accounts["gdp"] - accounts["state"] + state, state=state)
        monthly, accounts = (table * (1 + 1e-15 * rng.normal(size=table.shape)) for table in (monthly, accounts))
        fits.append(made(planner_for(tmp_path / str(seed), monthly, accounts, study), as_of=MONTH_TWO).fit)
    assert fits[0].predictive.summary() == pytest.approx(fits[1].predictive.summary(), abs=1e-6)
    assert fits[0].diagnostics["residual"] == pytest.approx(0, abs=1e-9)
