"""Further AR lags, regressors known ahead, duplicates and the order of columns, in the models with a closed form."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from bmidas_core.design.align import SampleSpec, build_design
from bmidas_core.errors import ConstantPredictorWarning, UnusableRegressorWarning
from bmidas_core.models import make_model
from synthetic import economy, panel_of

Y, X = economy(noise_series=2, start="2000-01-01")
MODELS = ["ar1", "bridge", "one-factor", "comb", "lasso", "factor-pca", "tfactor-qml", "dfm"]
OPTIONS = {"dfm": {"iterations": 3}, "tfactor-qml": {"targets": 3}}
STRIKE = pd.Series(Y.index.isin(pd.to_datetime(["2006-06-30", "2015-03-31", "2019-12-31"])), Y.index, float)


def design_of(y=Y, x=X, ahead=None, ar_lags=1):
    panel = panel_of(y, x | (ahead or {}), date(2019, 12, 31))
    marked = tuple(replace(series, known_ahead=series.name not in x) for series in panel.predictors)
    return build_design(replace(panel, predictors=marked), pd.Period("2019Q4"), SampleSpec(ar_lags=ar_lags))


def mean(name, design):
    return make_model(name, OPTIONS.get(name)).fit(design, 0).predictive.mean


def test_the_autoregression_with_more_lags_and_a_dummy_matches_least_squares():
    y = Y - 30 * STRIKE
    regressors = sm.add_constant(pd.concat([y.shift(1), y.shift(2), STRIKE], axis=1))["2000-12":]
    expected = sm.OLS(y["2000-12":"2019-09"], regressors[:-1]).fit().get_prediction(regressors[-1:])
    found = make_model("ar1").fit(design_of(y, ahead={"strike": STRIKE}, ar_lags=2), 0).predictive
    assert [found.quantile(0.05), found.quantile(0.95)] == pytest.approx(expected.conf_int(obs=True, alpha=0.1)[0])


@pytest.mark.parametrize("name", MODELS)
def test_a_strike_known_ahead_is_not_shrunk(name):
    coming, not_coming = (STRIKE.mask(STRIKE.index == "2019-12-31", value) for value in (1, 0))
    means = [mean(name, design_of(Y - 12 * STRIKE, ahead={"strike": dummy})) for dummy in (coming, not_coming)]
    assert means[0] - means[1] == pytest.approx(-12, abs=2.5)


@pytest.mark.parametrize("name", MODELS)
def test_a_second_lag_is_learned(name):
    y = pd.Series(np.random.default_rng(0).normal(size=len(Y)), Y.index)
    for at in range(2, len(y)):
        y.iloc[at] -= 0.9 * y.iloc[at - 2]
    y["2019-06-30"] = 4
    assert mean(name, design_of(y, ar_lags=2)) < -2


def test_a_dummy_that_is_zero_collinear_or_too_short_is_left_out_by_name():
    ahead = {"strike": STRIKE, "calm": 5 - 5 * STRIKE, "new": STRIKE * (STRIKE.index.year == 2019), "old": STRIKE[:-1]}
    design = design_of(ahead=ahead)
    categories = {note.series: note.category for note in design.notes}
    assert (categories.pop("new"), categories.pop("old")) == (ConstantPredictorWarning, UnusableRegressorWarning)
    assert categories.keys() in ({"strike"}, {"calm"})
    assert mean("ar1", design) == pytest.approx(mean("ar1", design_of(ahead={"strike": STRIKE})))


def test_a_monthly_regressor_enters_as_the_quarters_mean():
    design = design_of(ahead={"days": X["noise0"] ** 2})
    np.testing.assert_allclose(design.unpenalised[:, 1], (X["noise0"] ** 2).resample("QE").mean()["2000-12":])


@pytest.mark.parametrize("name", MODELS)
def test_neither_order_nor_a_copy_in_other_units_changes_a_forecast(name):
    alike = {f"x{number}": X["signal"] + 0.5 * X["noise0"].shift(number).fillna(0) for number in range(5)}
    expected = mean(name, design_of(x=alike))
    assert mean(name, design_of(x=dict(reversed(alike.items())))) == pytest.approx(expected, abs=1e-3)
    copied = mean(name, design_of(x={"copy": 7 - 100 * alike["x2"]} | alike))
    # The bridge keeps both, and they share the effect.
    assert copied == pytest.approx(expected, abs=0.1 if name == "bridge" else 1e-3)
