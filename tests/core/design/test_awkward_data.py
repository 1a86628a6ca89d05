from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from bmidas_core.design.align import SampleSpec, build_design
from bmidas_core.design.calendar import as_days, infer_frequency, parse_period, period_of
from bmidas_core.design.panel import Panel, prepare_series
from bmidas_core.errors import FitError, LateStartWarning, WildValueWarning
from bmidas_core.models import make_model
from synthetic import economy, panel_of

Y, X = economy(noise_series=2)
AS_OF, TARGET = date(2019, 12, 31), pd.Period("2019Q4")


def design_of(y=Y, x=X, sample=None):
    return build_design(panel_of(y, x, AS_OF), TARGET, sample)


def forecast(design, name="bridge"):
    return make_model(name, sweeps=600).fit(design, 0).predictive


def messages(design, category):
    return " ".join(note.message for note in design.notes if note.category is category)


@pytest.mark.parametrize("period", ["2005Q2", "2019Q3"])
@pytest.mark.parametrize("name", ["ar1", "bridge", "agl-ss"])
def test_a_wild_value_is_named_and_leaves_the_forecast_sane(period, name):
    design = design_of(Y.mask(Y.index.to_period("Q") == period, 300))
    assert f"300 in {period}" in messages(design, WildValueWarning)
    found, clean = forecast(design, name), forecast(design_of(), name)
    assert found.mean == pytest.approx(clean.mean, abs=clean.sd / 2)
    assert found.sd == pytest.approx(clean.sd, rel=0.1)


def test_a_wild_level_makes_two_wild_growth_rates():
    levels = 100 * np.exp(Y.cumsum() / 400)
    levels["2010-06-30"] *= 10
    target = prepare_series("gdp", "quarterly", as_days(Y.index), levels.to_numpy(), code=5, scale=400, fill=False)
    design = build_design(replace(panel_of(Y, X, AS_OF), target=target), TARGET)
    assert set(design_of().dates.tolist()) - set(design.dates.tolist()) == {date(2010, 6, 30), date(2010, 9, 30)}
    assert np.abs(design.ar).max() < 10


def test_a_crash_that_a_predictor_confirms_is_not_wild_but_a_far_larger_value_is():
    crashed = X | {"signal": X["signal"] - 8 * (X["signal"].index.to_period("Q") == "2005Q2")}
    assert design_of(Y.mask(Y.index == "2005-06-30", -35), crashed).y.min() == -35
    assert design_of(Y.mask(Y.index == "2005-06-30", -35)).y.min() > -10
    assert design_of(Y.mask(Y.index == "2005-06-30", -3500), crashed).y.min() > -10


def test_a_lasting_movement_is_not_wild_and_the_check_can_be_turned_off():
    assert design_of(Y + 40 * (Y.index >= "2019-04")).ar[-1] > 30
    assert design_of(Y.mask(Y.index == "2005-06-30", 300), sample=SampleSpec(wild_sds=0)).y.max() == 300


def test_a_late_predictor_is_used_where_it_can_be_and_the_named_start_keeps_it_everywhere():
    noise = {name: values for name, values in X.items() if name != "signal"} | {"other": X["noise0"] ** 2}
    late = noise | {"signal": X["signal"]["2009":]}
    design = design_of(x=late)
    assert 'sample.start = "2009Q4"' in messages(design, LateStartWarning)
    assert forecast(design).sd < forecast(design_of(x=noise)).sd
    stronger = late | {"signal": late["signal"] + (late["signal"].index >= "2019-10")}
    assert forecast(design_of(x=stronger)).mean - forecast(design).mean > 0.5 * Y.std()
    assert "signal" in [p.name for p in design_of(x=late, sample=SampleSpec("2009Q4")).predictors]
    assert "signal" not in [p.name for p in design_of(x=late, sample=SampleSpec("2009Q3")).predictors]


@pytest.mark.parametrize("quarters", [13, 14])
@pytest.mark.parametrize("name", ["agl-ss", "bridge", "one-factor", "robust", "lasso", "comb", "factor-pca"])
def test_a_short_history_gets_fewer_lags(quarters, name):
    y = Y.iloc[-quarters - 1 : -1]
    first_day = y.index[0].to_period("Q").start_time
    design = design_of(y, {key: values[first_day:] for key, values in X.items()})
    assert (len(design.y), len(design.predictors)) == (quarters - 1, len(X))
    assert abs(forecast(design, name).mean - Y.iloc[-1]) < 3 * Y.std()


def test_refusals_give_reason_and_remedy():
    with pytest.raises(FitError, match=r"11 periods.*6 are excluded.*shorten sample\.exclude"):
        design_of(Y.iloc[-19:], sample=SampleSpec(exclude="2017Q1:2018Q2"))
    with pytest.raises(FitError, match=r"signal: it starts on 2009-01-31.*sample\.start"):
        forecast(design_of(x={"signal": X["signal"]["2009":]}, sample=SampleSpec("1991Q1")), "lasso")


def test_a_value_published_before_its_month_ends_is_used():
    panel = panel_of(Y[:"2019-09"], {"survey": X["signal"]}, date(2019, 11, 30))
    design = build_design(Panel(date(2019, 11, 18), panel.target, panel.predictors), TARGET)
    survey = design.predictors[0]
    assert survey.lags[-2:, 0].tolist() == X["signal"][["2019-08-31", "2019-11-30"]].tolist()


@pytest.mark.parametrize(("frequency", "target"), [("ME", "2019-12"), ("QE", "2019Q4")])
def test_a_predictor_of_the_targets_frequency_can_act_in_its_own_period_alone(frequency, target):
    x = X["noise0"].diff().dropna().resample(frequency).last()
    y = 3 * x + np.random.default_rng(0).normal(0, 0.01, len(x))
    design = build_design(panel_of(y, {"x": x}, AS_OF), pd.Period(target))
    assert forecast(design, "comb").mean == pytest.approx(3 * x.iloc[-1], abs=0.01)


def test_an_annual_target_is_recovered_from_two_years_of_monthly_growth():
    levels = X["signal"].cumsum()
    y = levels.resample("YE").mean().diff().dropna()
    assert infer_frequency(y.index) == "annual"
    assert period_of(AS_OF, "annual") == parse_period("2019")
    panel = panel_of(y, {"x": X["signal"], "annual": X["noise0"].resample("YE").mean()}, AS_OF)
    design = build_design(panel, parse_period("2019"))
    assert (design.steps, design.ar[-1], [p.lags.shape[1] for p in design.predictors]) == (1, y["2018-12-31"], [24, 2])
    tent = np.convolve(np.ones(12), np.ones(12)) / 12
    np.testing.assert_allclose(design.predictors[0].lags[:-1, :23] @ tent, design.y)
