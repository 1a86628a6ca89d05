import itertools
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats

from bmidas_core.design.align import SampleSpec, build_design
from bmidas_core.design.calendar import cutoff
from bmidas_core.errors import InputError
from bmidas_core.explanation import BASELINE, explain
from bmidas_core.models import MODELS, make_model
from bmidas_core.models.combined.combination import optimal_weights, past_log_scores
from bmidas_core.models.factors import factor_estimation
from bmidas_core.models.sparse.penalised import best_by_bic, path
from bmidas_core.simulation.processes import simulate
from bmidas_core.simulation.replication import replicate, selection_rates
from synthetic import economy, panel_of, small_design

AS_OF, TARGET = date(2019, 12, 31), pd.Period("2019Q4")
REGRESSIONS = [name for name in MODELS if hasattr(make_model(name), "fit")]
QUICK = {"tfactor-pca": {"targets": 3}, "tfactor-qml": {"targets": 3}, "dfm": {"size": 3, "iterations": 3}}


def quick_fit(name, panel, target=TARGET):
    return make_model(name, QUICK.get(name), sweeps=600).fit(build_design(panel, target), 1)


@pytest.mark.parametrize("name", REGRESSIONS)
def test_units_change_no_conclusion(name):
    y, x = economy()
    rescaled = {key: values * 10.0 ** (i - 3) + i for i, (key, values) in enumerate(x.items())}
    plain, other = quick_fit(name, panel_of(y, x, AS_OF)), quick_fit(name, panel_of(y / 100, rescaled, AS_OF))
    assert 100 * other.predictive.mean == pytest.approx(plain.predictive.mean, rel=1e-4)
    assert 100 * other.predictive.sd == pytest.approx(plain.predictive.sd, rel=1e-4)
    assert other.selected == plain.selected
    assert other.inclusion == pytest.approx(plain.inclusion, abs=1e-4)


@pytest.mark.parametrize("name", REGRESSIONS)
def test_data_after_the_target_and_its_own_outcome_cannot_reach_a_forecast(name):
    y, x = economy()
    target = pd.Period("2015Q4")
    later = {key: values.where(values.index <= "2015-12-31", 1e6) for key, values in x.items()}
    clean = quick_fit(name, panel_of(y[:"2015-09"], x, cutoff(target, 0)), target).predictive
    dirty = quick_fit(name, panel_of(y.where(y.index < "2015-10", 1e6), later, AS_OF), target).predictive
    assert (clean.mean, clean.sd) == (dirty.mean, dirty.sd)


@pytest.mark.parametrize("name", [name for name in REGRESSIONS if "factor-" not in name and name != "dfm"])
def test_contributions_add_up_to_the_forecast_less_the_sample_mean(name):
    design = small_design()
    fit = make_model(name, sweeps=2000).fit(design, 0)
    explained = explain(design, fit).contributions().drop(BASELINE).sum()
    usual = design.ar[:-1].mean() if name == "rw" else design.y.mean()
    assert usual + explained + fit.drift == pytest.approx(fit.predictive.mean, abs=1e-9)


@pytest.mark.parametrize("name", ["agl-ss", "agl", "al", "lasso", "scad", "mcp", "bma", "bms", "robust"])
def test_a_jump_in_the_last_month_of_a_selected_predictor_moves_the_nowcast(name):
    y, x = economy()
    before = quick_fit(name, panel_of(y, x, AS_OF))
    x["signal"].iloc[-1] += 1
    assert before.selected["signal"]
    assert quick_fit(name, panel_of(y, x, AS_OF)).predictive.mean > before.predictive.mean + 0.4


def test_ar1_matches_least_squares_prediction_interval():
    design = small_design()
    expected = sm.OLS(design.y, sm.add_constant(design.ar[:-1])).fit().get_prediction([1, design.ar[-1]])
    found = make_model("ar1").fit(design, 0).predictive
    assert [found.quantile(0.05), found.quantile(0.95)] == pytest.approx(expected.conf_int(obs=True, alpha=0.1)[0])


@pytest.mark.parametrize(
    ("penalty", "expected"),
    [
        ("scad", [0, 0.5, 1.794118, 2.588235, 4]),
        ("mcp", [0, 0.75, 2.25, 3, 4]),
        ("lasso", [0, 0.5, 1.5, 2, 3]),
        ("enet", [0, 2 / 3, 4 / 3, 5 / 3, 7 / 3]),
    ],
)
def test_thresholding_on_an_orthogonal_design(penalty, expected):
    Z = np.sqrt(5) * np.eye(5)
    (theta,) = path(Z, Z @ [0.5, 1.5, 2.5, 3, 4], penalty, np.ones(1))
    np.testing.assert_allclose(theta, expected, atol=1e-5)


@pytest.mark.parametrize("penalty", ["lasso", "enet", "scad", "mcp"])
def test_bic_does_not_collapse_when_columns_outnumber_rows(penalty):
    rng = np.random.default_rng(0)
    Z = rng.normal(size=(80, 266))
    theta = best_by_bic(Z, 2 * Z[:, 0] + rng.normal(size=80), penalty)
    assert theta[0] > 0
    assert np.count_nonzero(theta) <= 80 / np.log(80)


def test_bma_and_bms_match_full_enumeration():
    design = small_design(noise_series=2)
    weak = np.random.default_rng(0).normal(size=len(design.y)) + stats.zscore(design.Z[:-1, [0, 2, 6]]).sum(1) * 0.22
    predictors = (
        *design.predictors[:-1],
        replace(design.predictors[-1], basis=design.predictors[-1].basis[:1]),
    )
    design, rows = replace(design, y=weak, predictors=predictors), len(weak)
    base = np.column_stack([np.ones(rows + 1), design.ar])
    null = sm.OLS(weak, base[:-1]).fit()
    sets, evidence, means = np.array(list(itertools.product((False, True), repeat=5))), [], []
    shrink = rows / (1 + rows)
    for inside in sets:
        X = np.hstack([base, design.Z[:, np.repeat(inside, design.group_sizes)]])
        full = sm.OLS(weak, X[:-1]).fit()
        squares = shrink * full.ssr + (1 - shrink) * null.ssr
        evidence.append(-(X.shape[1] - 2) / 2 * np.log(1 + rows) - (rows - 2) / 2 * np.log(squares))
        means.append(shrink * X[-1] @ full.params + (1 - shrink) * base[-1] @ null.params)
    probability = special.softmax(evidence)
    assert probability.max() < 0.9

    average, best = (make_model(name, sweeps=100_000).fit(design, 0) for name in ("bma", "bms"))
    np.testing.assert_allclose(list(average.inclusion.values()), probability @ sets, atol=0.01)
    assert average.predictive.mean == pytest.approx(probability @ means, abs=0.02)
    assert list(best.selected.values()) == sets[probability.argmax()].tolist()
    assert best.predictive.mean == pytest.approx(means[probability.argmax()])


def test_the_combinations_track_record_is_out_of_sample():
    design = small_design(as_of=date(2019, 5, 31))
    assert design.steps == 3
    X = np.column_stack([np.ones(len(design.ar)), design.ar, design.Z[:, :2]])[:-1]
    past = sm.OLS(design.y[:-3], X[:-3]).fit()
    forecast = past.get_prediction(X[-1])
    expected = stats.t.logpdf(design.y[-1], past.df_resid, forecast.predicted_mean, forecast.se_obs)
    assert past_log_scores(design)[-1, 0] == pytest.approx(expected[0], rel=1e-5)


def test_pool_weights_maximise_the_discounted_log_score():
    scores = np.random.default_rng(0).normal(size=(30, 2))
    age = 0.9 ** np.arange(29, -1, -1)
    best = optimize.minimize_scalar(lambda w: -age @ np.log(np.exp(scores) @ [w, 1 - w]), bounds=(0, 1))
    assert optimal_weights(scores, 0.9)[0] == pytest.approx(best.x, abs=1e-3)


def test_factor_numbers_and_factors_are_recovered():
    rng = np.random.default_rng(0)
    shocks = pd.DataFrame(rng.normal(size=(401, 2))).ewm(alpha=0.6).mean().to_numpy()
    true = stats.zscore(np.column_stack([shocks[1:], shocks[:-1, 0]]))
    X = stats.zscore(true @ rng.normal(size=(3, 90)) + rng.normal(size=(400, 90)) * rng.uniform(0.3, 1.5, 90))
    variances, axes = factor_estimation.principal_axes(X)
    assert factor_estimation.static_count(variances, 400) == 3
    assert factor_estimation.dynamic_count(X @ axes[:, :3], 90) == 2
    likelihood = factor_estimation.quasi_likelihood_factors(X, axes[:, :3], np.ones(400, bool))
    errors = [np.linalg.lstsq(factors, true)[1].sum() for factors in (likelihood, X @ axes[:, :3])]
    assert errors[0] < errors[1] < 0.05 * true.size


def test_the_smoother_matches_gaussian_conditioning():
    rng = np.random.default_rng(0)
    loadings, noise, X = rng.normal(size=(4, 2)), rng.uniform(0.5, 1, 4), rng.normal(size=(3, 4))
    transition = np.array([[0.5, 0.4], [-0.2, 0.1]])
    whitening = np.eye(6) - np.kron(np.eye(3, k=-1), transition)
    covariance = np.linalg.inv(whitening.T @ whitening + np.kron(np.eye(3), loadings.T / noise @ loadings))
    means, spread, autocovariance = factor_estimation.smooth(X, loadings, noise, transition, np.eye(2), np.eye(2))
    np.testing.assert_allclose(means.ravel(), covariance @ (X / noise @ loadings).ravel())
    np.testing.assert_allclose([spread[1], autocovariance[1]], [covariance[2:4, 2:4], covariance[4:, 2:4]])


@pytest.mark.parametrize(
    ("dgp", "correlation", "sigma"), [(1, 0.5, 1.3), (1, 0.95, 2.1), (2, 0.95, 1.8), (3, 0.5, 1.0)]
)
def test_simulated_noise_matches_the_papers_table(dgp, correlation, sigma):
    rng = np.random.default_rng(0)
    assert np.mean([simulate(dgp, 30, correlation, rng).sigma for _ in range(150)]) == pytest.approx(sigma, abs=0.07)


def test_selection_rates_and_a_replication():
    rates = selection_rates(np.array([1, 1, 0, 1, 0, 0, 0], bool), np.array([1, 1, 1, 0, 0, 0, 0], bool))
    assert rates == pytest.approx({"tpr": 2 / 3, "fpr": 1 / 4, "mcc": 5 / 12})
    found = pd.DataFrame([replicate(2, 30, 0.5, number, 0, 5000, ("agl-ss",))[1] for number in range(20)]).mean(
        numeric_only=True
    )
    assert (found.tpr, found.fpr) == (pytest.approx(0.99, abs=0.05), pytest.approx(0.01, abs=0.02))


def test_the_factor_model_leaves_excluded_months_out_before_their_outcome_is_known():
    y, x = economy()
    sample = SampleSpec(exclude=((date(2019, 10, 1), date(2019, 12, 31)),))
    shocked = {name: values + 80 * (values.index == "2019-11-30") for name, values in x.items()}
    model = make_model("dfm", QUICK["dfm"])
    calm, wild = (model.fit(build_design(panel_of(y, data, AS_OF), TARGET, sample), 0) for data in (x, shocked))
    assert wild.predictive.sd == pytest.approx(calm.predictive.sd)
    assert wild.predictive.mean != pytest.approx(calm.predictive.mean, abs=1)


def test_a_wrong_model_or_option_suggests_the_right_one():
    with pytest.raises(InputError, match="did you mean 'agl-ss'"):
        make_model("aglss")
    with pytest.raises(InputError, match="did you mean 'tuning'"):
        make_model("agl", {"tunning": "sa"})
    with pytest.raises(InputError, match="option tuning"):
        make_model("agl", {"tuning": "em"})
