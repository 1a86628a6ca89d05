"""The models' formulas against the same answers reached another way."""

import itertools
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg, optimize, signal, special, stats
from sklearn.decomposition import PCA
from sklearn.linear_model import ElasticNet, enet_path
from statsmodels.tsa.arima_process import arma_acovf

from bmidas_core.design.align import SampleSpec, build_design, with_tent_basis
from bmidas_core.design.regression import Control
from bmidas_core.design.turbulence import tame
from bmidas_core.models import make_model
from bmidas_core.models.dense.conjugate import Regression
from bmidas_core.models.factors import factor_estimation, one_factor
from bmidas_core.models.factors.factor import targeted_predictors
from bmidas_core.models.sparse import penalised
from bmidas_core.models.sparse.group_lasso import interval_excludes_zero, mean_giving, slope_draws
from synthetic import economy, panel_of, small_design

SEED = 0
AS_OF, TARGET = date(2019, 12, 31), pd.Period("2019Q4")
LEVELS = np.array([0.01, 0.3, 0.5, 0.9])


def assert_student_t(found, location, scale, freedom):
    quantiles = stats.t.ppf(LEVELS, freedom, location, scale)
    assert [found.cdf(value) for value in quantiles] == pytest.approx(LEVELS, abs=1e-4)


def standardised(columns):
    return (columns - columns[:-1].mean(axis=0)) / columns[:-1].std(axis=0)


def coefficients_of(fit):
    """The predictors' coefficients, then the AR term's."""
    return np.concatenate([term.coefficients for term in (*fit.terms[1:], fit.terms[0])])


def short_design(noise=0.0, predictors=3):
    """Forty rows and an unusual AR term, so that degrees of freedom and leverage both count."""
    y, x = economy(SEED, noise_series=1)
    y += noise * np.random.default_rng(SEED + 1).normal(size=len(y))
    design = build_design(panel_of(y, x, AS_OF), TARGET, SampleSpec(window=40))
    ar = np.append(design.ar[:-1], design.ar.mean() + 6 * design.ar.std())
    return replace(design, ar=ar, predictors=design.predictors[:predictors])


def conjugate_forecast(design, prior_variance):
    """Location, scale and freedom, from least squares with the prior as further rows (Theil and Goldberger)."""
    X = np.column_stack([np.ones(len(design.ar)), design.ar, standardised(design.Z)])
    prior = np.eye(X.shape[1])[2:] / np.sqrt(prior_variance)
    mixed = sm.OLS(np.append(design.y, np.zeros(len(prior))), np.vstack([X[:-1], prior])).fit()
    forecast = mixed.get_prediction(X[-1])
    return forecast.predicted_mean[0], forecast.se_obs[0], mixed.df_resid


def test_the_random_walk_is_the_last_value_with_the_spread_of_changes_over_its_horizon():
    y = economy(SEED)[0][:"2019-03"]
    design = small_design(SEED, as_of=date(2019, 5, 31))
    changes = y.diff(3)[design.dates]
    found = make_model("rw").fit(design, 0).predictive
    assert_student_t(found, y.iloc[-1], np.sqrt((changes**2).mean()), len(changes))


@pytest.mark.parametrize("prior_variance", [0.05, 100])
def test_the_conjugate_regression_is_least_squares_with_the_prior_as_further_rows(prior_variance):
    design = short_design()
    found = Regression(prior_variance).fit(design, 0)
    assert_student_t(found.predictive, *conjugate_forecast(design, prior_variance))
    X = np.column_stack([design.Z, design.ar])[:-1]
    np.testing.assert_allclose(found.fitted, design.y.mean() + (X - X.mean(axis=0)) @ coefficients_of(found))


class MovingMean:
    """The regression over its coefficients, with one for each step of the mean and a refit for each row left out."""

    def __init__(self, design, tamed, effects, ar_sd, drift, half_life):
        """`effects` maps independent standard normal effects to the coefficients of Z."""
        self.tamed, periods = tamed, np.append(pd.PeriodIndex(design.dates, freq="Q").asi8, design.target.ordinal)
        steps = drift * (periods[:, None] > np.arange(periods[0], periods[-1]))

        def regressors(trust, persistent):
            loadings = linalg.block_diag(trust * effects, np.hypot(ar_sd, 0.7 * persistent))
            return loadings, np.column_stack([tamed.X @ loadings, steps])

        evidence = [[self.log_evidence(regressors(a, b)[1][:-1]) for b in (0, 1)] for a in (0, 1)]
        odds = special.softmax(evidence + np.log([1, 0.1]))
        self.trust, self.persistent = min(1, 2 * odds[1].sum()), max(0, 2 * odds[:, 1].sum() - 1)
        loadings, X = regressors(self.trust, self.persistent)
        self.X = np.column_stack([X, np.full(len(X), 100.0)])

        rows = np.arange(len(design.y))
        errors = [(tamed.y[at] - mean) / sd for at in rows for mean, sd in [self.forecast(rows != at, at)]]
        weights = 0.5 ** ((periods[-2] - periods[:-1]) / half_life)
        sigma = np.sqrt(np.average(np.square(errors), weights=weights))
        mean, sd = self.forecast(rows >= 0, -1)
        freedom = max(5, weights.sum() ** 2 / (weights**2).sum())
        self.density = tamed.y_centre + tamed.y_scale * mean, tamed.y_scale * sigma * sd, freedom

        estimates, covariance = self.posterior(rows >= 0)
        in_units = np.diag(tamed.y_scale / tamed.scale) @ loadings @ np.eye(loadings.shape[1], len(estimates))
        self.coefficients = in_units @ estimates
        self.coefficient_sds = sigma * np.sqrt(np.diag(in_units @ covariance @ in_units.T))
        self.fitted = tamed.y_centre + tamed.y_scale * self.X[:-1] @ estimates

    def posterior(self, used):
        X, weights = self.X[:-1][used], self.tamed.turbulence[:-1][used] ** -2.0
        covariance = np.linalg.inv(X.T * weights @ X + np.eye(X.shape[1]))
        return covariance @ (X.T * weights @ self.tamed.y[used]), covariance

    def forecast(self, used, row):
        estimates, covariance = self.posterior(used)
        x = self.X[row]
        return x @ estimates, np.sqrt(self.tamed.turbulence[row] ** 2 + x @ covariance @ x)

    def log_evidence(self, X):
        """The density of the target's changes, which have no mean, summed over a grid of log variances."""
        changes = np.diff(np.eye(len(X)), axis=0)
        covariance = changes @ (X @ X.T + np.diag(self.tamed.turbulence[:-1] ** 2)) @ changes.T
        logs, density = np.linspace(-8, 3, 400), stats.multivariate_normal(cov=covariance)
        scaled = np.outer(np.exp(-logs / 2), changes @ self.tamed.y)
        return special.logsumexp(density.logpdf(scaled) - len(changes) / 2 * logs)

    def assert_is(self, fit):
        assert_student_t(fit.predictive, *self.density)
        np.testing.assert_allclose(fit.fitted, self.fitted, atol=1e-3)
        np.testing.assert_allclose((coefficients_of(fit) - self.coefficients) / self.coefficient_sds, 0, atol=1e-3)
        draws = np.hstack([term.draws for term in (*fit.terms[1:], fit.terms[0])])
        np.testing.assert_allclose(draws.std(axis=0), self.coefficient_sds, rtol=0.15)
        np.testing.assert_allclose((draws.mean(axis=0) - self.coefficients) / self.coefficient_sds, 0, atol=0.2)


def stormy_design():
    """A gap in the sample, and a crash both in a training row and in the forecast's."""
    y, x = economy(SEED, noise_series=2, start="2005-01-01")
    for month in ("2016-05-31", "2019-11-30"):
        x["signal"][month] -= 20
    y["2016-06-30"] -= 25
    return build_design(panel_of(y, x, AS_OF), TARGET, SampleSpec(exclude="2010Q1:2011Q2"))


def bridge_by_hand(design, signal=0.4, drift=0.03, half_life=20):
    tamed = tame(with_tent_basis(design), design.y, 4)
    sd = np.sqrt(signal / tamed.X.shape[1])
    return MovingMean(design, tamed, sd * np.eye(tamed.X.shape[1] - 1), sd, drift, half_life)


@pytest.mark.parametrize("options", [{}, {"signal": 3, "drift": 0.4, "half_life": 4}], ids=["default", "restless"])
def test_bridge_is_a_weighted_bayesian_regression_scaled_by_its_leave_one_out_errors(options):
    design = stormy_design()
    expected = bridge_by_hand(design, **options)
    assert expected.tamed.turbulence[-1] > 1.5
    assert expected.tamed.turbulence[:-1].max() > 1.5
    expected.assert_is(make_model("bridge", options).fit(design, 0))


def test_bridge_shrinks_useless_predictors_and_frees_a_persistent_lag_by_their_posterior_odds():
    design = small_design(SEED, noise_series=1, as_of=date(2004, 12, 31), target="2004Q4")
    columns = sm.add_constant(with_tent_basis(design).Z[:-1])
    drawn = np.random.default_rng(SEED).normal(size=(len(design.y), 2))
    # Two series that are uncorrelated with the predictors and with each other, in the sample itself.
    ar, errors = np.linalg.qr(np.hstack([columns, drawn]))[0][:, -2:].T
    design = replace(design, y=ar + errors, ar=np.append(ar, ar.std()))
    expected = bridge_by_hand(design)
    assert 0.01 < expected.trust < 0.9
    assert 0.1 < expected.persistent < 0.99
    expected.assert_is(make_model("bridge").fit(design, 0))


def test_one_factor_is_that_regression_with_a_wide_prior_on_the_factor_and_a_narrow_one_on_each_column():
    design = with_tent_basis(stormy_design())
    readings = [one_factor.factor_readings(design, 4)[predictor.name] for predictor in design.predictors]
    widened = [
        replace(p, basis=np.vstack([r.weights, p.basis])) for p, r in zip(design.predictors, readings, strict=True)
    ]
    tamed = tame(replace(design, predictors=tuple(widened)), design.y, 4)
    shared = np.kron([reading.loading for reading in readings], [1, 0, 0]) * tamed.scale[:-1]
    shared /= np.sqrt(np.cov(tamed.X[:-1, :-1] @ shared, aweights=tamed.turbulence[:-1] ** -2.0, ddof=0))
    effects = np.column_stack([np.diag(np.tile([0, 0.063, 0.063], len(readings))), 0.5 * shared])
    MovingMean(design, tamed, effects, 0.063, 0.03, 20).assert_is(make_model("one-factor").fit(stormy_design(), 0))


def test_one_factors_readings_of_an_ar2_factor_match_gaussian_conditioning():
    model = one_factor.FactorModel(*np.array([[2.0], [0.8], [0.0], [0.5]]), np.array([0.5, 0.2]), 0.6)
    # Five years of lags, so that how the oldest months start the factor no longer matters.
    factor, tent = linalg.toeplitz(arma_acovf([1, -0.5, -0.2], [1], 62, 0.6)), np.array([1, 2, 3, 2, 1]) / 9
    expected = np.linalg.solve(0.8**2 * factor[2:, 2:] + 0.5 * np.eye(60), 0.8 * factor[2:, :5] @ tent) / 2
    (reading,) = model.readings([60], [2], tent)
    np.testing.assert_allclose(reading.loading * reading.weights, expected, atol=1e-9)


def test_one_factors_autoregressions_are_recovered_despite_a_wild_value():
    rng = np.random.default_rng(SEED)
    factor, persistence = signal.lfilter([1], [1, -0.4, -0.3], rng.normal(size=6000)), np.resize([0.6, -0.3], 60)
    noise = np.column_stack([signal.lfilter([np.sqrt(1 - a**2)], [1, -a], rng.normal(size=6000)) for a in persistence])
    values = 7 * (0.8 * factor[:, None] / factor.std() + 0.6 * noise)
    values[100, 0] = 1e5
    model = one_factor.estimate(values, 4)
    np.testing.assert_allclose(model.scales, 7, rtol=0.05)
    np.testing.assert_allclose(model.noise_persistence, persistence, atol=0.07)
    np.testing.assert_allclose(model.noise_variances, 0.36 * (1 - persistence**2), rtol=0.15)
    np.testing.assert_allclose(model.factor_coefficients, [0.4, 0.3], atol=0.06)
    assert model.factor_variance == pytest.approx(1 / factor.var(), rel=0.1)


def test_factor_midas_is_a_regression_on_almon_sums_of_the_first_principal_component():
    y, x = economy(SEED, noise_series=5)
    x = pd.DataFrame({at: at + (at + 1) * (x["signal"] + 0.5 * x[f"noise{at}"]) for at in range(5)}).rename(columns=str)
    design = build_design(panel_of(y, dict(x.items()), AS_OF), TARGET)
    training = x[:"2019-09"]
    scaled = (x - training.mean()) / training.std()
    factor = pd.Series(PCA(1).fit(scaled[:"2019-09"]).transform(scaled)[:, 0], x.index)
    lags = pd.concat([factor.shift(lag) for lag in range(12)], axis=1).loc[[*design.dates, x.index[-1]]]
    by_hand = replace(design, predictors=(replace(design.predictors[0], lags=lags.to_numpy()),))
    assert_student_t(make_model("factor-pca").fit(design, 0).predictive, *conjugate_forecast(by_hand, 100))


def test_the_static_factors_are_those_of_bai_and_ngs_second_criterion():
    rng, counts = np.random.default_rng(SEED), set()
    common, noise = rng.normal(size=(60, 5)) * 0.7 ** np.arange(5) @ rng.normal(size=(5, 40)), rng.normal(size=(60, 40))
    for size in np.geomspace(0.3, 3, 25):
        X = stats.zscore(common + size * noise)
        left, singular, right = np.linalg.svd(X, full_matrices=False)
        unexplained = [np.mean((X - left[:, :k] * singular[:k] @ right[:k]) ** 2) for k in range(1, 9)]
        expected = 1 + np.argmin(np.log(unexplained) + np.arange(1, 9) * (60 + 40) / (60 * 40) * np.log(40))
        assert factor_estimation.static_count(factor_estimation.principal_axes(X)[0], 60) == expected
        counts.add(expected)
    assert len(counts) >= 3


def test_the_primitive_shocks_are_those_of_bai_and_ngs_d2():
    factors, counts = signal.lfilter([1], [1, -0.5], np.random.default_rng(SEED).normal(size=(200, 4)), axis=0), set()
    for decay in np.linspace(0.2, 1, 25):
        scaled = factors * decay ** np.arange(4)
        values = np.linalg.svd(sm.tsa.VAR(scaled).fit(2, trend="n").sigma_u, compute_uv=False)
        expected = next(k for k in range(1, 5) if np.linalg.norm(values[k:]) / np.linalg.norm(values) < 50**-0.4)
        assert factor_estimation.dynamic_count(scaled, 50) == expected
        counts.add(expected)
    assert len(counts) >= 3


def test_the_likelihood_factor_is_that_of_statsmodels():
    rng = np.random.default_rng(SEED)
    true = signal.lfilter([0.6], [1, -0.8], rng.normal(size=300))
    X = stats.zscore(true[:, None] + rng.normal(size=(300, 5)) * [0.7, 1, 1, 2, 3])
    expected = (
        sm.tsa.DynamicFactorMQ(pd.DataFrame(X).rename(columns=str), idiosyncratic_ar1=False)
        .fit(disp=False)
        .factors.smoothed
    )
    axis = factor_estimation.principal_axes(X)[1][:, :1]
    found = factor_estimation.quasi_likelihood_factors(X, axis, np.ones(300, bool))
    assert abs(np.corrcoef(found[:, 0], np.ravel(expected))[0, 1]) > 0.9997


def test_targeting_keeps_the_predictors_that_add_to_the_ar_term():
    design = small_design(SEED)
    columns = standardised(design.Z)[:, [at.start for at in design.slices]]
    y = 5 * columns[:-1, 0] + columns[:-1, 3] - columns[:-1, 5]
    design = replace(design, y=y, ar=columns[:, 0] + 0.01 * np.random.default_rng(SEED).normal(size=len(columns)))
    assert [predictor.name for predictor in targeted_predictors(design, 2)] == ["noise0", "noise2"]


@pytest.mark.filterwarnings("ignore:EM reached maximum")
def test_dfm_adds_a_dummys_effect_and_the_error_of_having_seen_it_once():
    y, x = economy(SEED, noise_series=2, start="2005-01-01")
    x = {name: x["signal"] + 0.3 * x[name] for name in ("noise0", "noise1")}
    y["2011-03-31"] -= 15
    design = build_design(panel_of(y, x, AS_OF), TARGET, SampleSpec(wild_sds=0))
    model, struck = make_model("dfm", {"iterations": 3}), design.dates == np.datetime64("2011-03-31")
    strike = replace(design.history, name="strike", known_ahead=True)

    def fit(now):
        column = np.append(struck, now).astype(float)
        return model.fit(replace(design, controls=(Control(strike, np.ones(1), column),)), 0)

    without, with_it = fit(0), fit(1)
    X = sm.add_constant(np.column_stack([design.ar[:-1], struck]))
    share, unscaled = 1 / len(design.y), np.linalg.inv(X.T @ X)[2, 2]
    added = ((1 - share) ** 2 - share**2) * unscaled * np.var(design.y - with_it.fitted)
    assert with_it.predictive.sd**2 - without.predictive.sd**2 == pytest.approx(added)
    assert with_it.predictive.mean - without.predictive.mean == pytest.approx(-15, abs=4)
    assert with_it.fitted[struck] == pytest.approx(design.y[struck], abs=1)
    np.testing.assert_allclose(with_it.fitted, without.fitted)


@pytest.mark.parametrize(("name", "l1_ratio"), [("lasso", 1.0), ("enet", 0.5)])
def test_a_penalised_density_is_the_plug_in_t_at_the_least_bic(name, l1_ratio, monkeypatch):
    design = short_design(noise=0.5)
    # At its usual tolerance the solver may stay at the path's previous point.
    monkeypatch.setattr(penalised, "enet_path", partial(enet_path, tol=1e-10))
    rows, base, Z = len(design.y), sm.add_constant(design.ar), standardised(design.Z)
    y, residuals = (v - base[:-1] @ np.linalg.lstsq(base[:-1], v)[0] for v in (design.y / design.y.std(), Z[:-1]))
    strengths = np.abs(residuals.T @ y).max() / rows / l1_ratio * np.geomspace(1, 0.01, 100)[1:]
    nets = [ElasticNet(alpha, l1_ratio=l1_ratio, fit_intercept=False, tol=1e-10, max_iter=10**5) for alpha in strengths]
    theta = design.y.std() * min(
        [np.zeros(Z.shape[1]), *(net.fit(residuals, y).coef_ for net in nets)],
        key=lambda theta: rows * np.log(np.sum((y - residuals @ theta) ** 2)) + np.log(rows) * np.count_nonzero(theta),
    )
    rest = sm.OLS(design.y - Z[:-1] @ theta, base[:-1]).fit()
    forecast, freedom = rest.get_prediction(base[-1]), rest.df_resid - np.count_nonzero(theta)
    location, scale = forecast.predicted_mean[0] + Z[-1] @ theta, forecast.se_obs[0] * np.sqrt(rest.df_resid / freedom)
    assert_student_t(make_model(name).fit(design, 0).predictive, location, scale, freedom)


def test_the_densities_of_bma_and_bms_match_full_enumeration():
    design = short_design(noise=2)
    rows, base = len(design.y), sm.add_constant(design.ar)
    null, shrink = sm.OLS(design.y, base[:-1]).fit(), rows / (1 + rows)
    evidence, locations, scales = [], [], []
    for inside in itertools.product((False, True), repeat=3):
        X = np.hstack([base, design.Z[:, np.repeat(inside, design.group_sizes)]])
        full = sm.OLS(design.y, X[:-1]).fit()
        squares = shrink * full.ssr + (1 - shrink) * null.ssr
        leverages = [x @ fit.normalized_cov_params @ x for x, fit in ((X[-1], full), (base[-1], null))]
        evidence.append(-(X.shape[1] - 2) / 2 * np.log(1 + rows) - (rows - 2) / 2 * np.log(squares))
        locations.append(shrink * X[-1] @ full.params + (1 - shrink) * base[-1] @ null.params)
        scales.append(np.sqrt(squares / (rows - 2) * (1 + np.dot([shrink, 1 - shrink], leverages))))

    best, probability = np.argmax(evidence), special.softmax(evidence)
    assert_student_t(make_model("bms", sweeps=3000).fit(design, 0).predictive, locations[best], scales[best], rows - 2)
    variances = stats.t.var(rows - 2, scale=scales) + (locations - probability @ locations) ** 2
    found = make_model("bma", sweeps=20_000).fit(design, 0).predictive
    assert found.sd == pytest.approx(np.sqrt(probability @ variances), rel=0.03)


def test_comb_pools_one_predictor_regressions_by_their_discounted_record():
    y, x = economy(SEED, noise_series=2)
    x = {name: x["signal"] + x[name] for name in ("noise0", "noise1")}
    design = build_design(panel_of(y, x, AS_OF), TARGET)
    members = [replace(design, predictors=(predictor,)) for predictor in design.predictors]

    def past_density(member, row):
        X = np.column_stack([np.ones(len(member.ar)), member.ar, member.Z])
        past = sm.OLS(member.y[:row], X[:row]).fit()
        forecast = past.get_prediction(X[row])
        return stats.t.pdf(member.y[row], past.df_resid, forecast.predicted_mean[0], forecast.se_obs[0])

    record = np.array([[past_density(member, len(design.y) - 1 - age) for member in members] for age in range(40)])
    importance = 0.95 ** np.arange(40)
    weight = optimize.minimize_scalar(lambda w: -importance @ np.log(record @ [w, 1 - w]), bounds=(0, 1)).x
    locations, scales, freedoms = np.transpose([conjugate_forecast(member, 100) for member in members])
    found = make_model("comb", {"discount": 0.95}).fit(design, 0).predictive
    for value in locations.mean() + scales.mean() * np.array([-2, 0, 1]):
        expected = stats.t.cdf(value, freedoms, locations, scales) @ [weight, 1 - weight]
        assert found.cdf(value) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("name", ["agl", "agl-ss", "robust"])
def test_a_sampled_density_is_that_of_least_squares_when_one_predictor_is_clear(name):
    design = short_design(predictors=1)
    design = replace(design, predictors=(replace(design.predictors[0], basis=design.predictors[0].basis[:1]),))
    # With an AR term that the predictor does not explain, the prior's shrinkage cannot move into it.
    design = replace(design, ar=np.append(np.random.default_rng(SEED + 1).normal(size=len(design.y)), 6))
    options = {"freedom": 0, "volatility": 0, "drift": 0, "clip": 0, "penalty_rate": 100} if name == "robust" else {}
    found = make_model(name, options, sweeps=3000).fit(design, 0).predictive
    location, scale, freedom = conjugate_forecast(design, 1e6)
    assert found.mean == pytest.approx(location, abs=0.15 * scale)
    assert found.sd == pytest.approx(stats.t.std(freedom, scale=scale), rel=0.1)


def test_the_corrected_mean_of_draws_is_their_regression_on_the_forecast():
    draws = np.random.default_rng(SEED).normal(size=(50, 3))
    forecasts = draws @ [1, -2, 0.5]
    expected = [np.polyval(np.polyfit(forecasts, column, 1), 0.7) for column in draws.T]
    np.testing.assert_allclose(mean_giving(draws, forecasts, 0.7), expected)


def test_a_slope_is_the_effect_of_raising_every_lag_by_one():
    design = short_design()
    theta = np.random.default_rng(SEED).normal(size=(5, design.Z.shape[1]))
    for at, predictor in enumerate(design.predictors):
        raised = [replace(p, lags=p.lags + (p is predictor)) for p in design.predictors]
        change = replace(design, predictors=tuple(raised)).Z[-1] - design.Z[-1]
        np.testing.assert_allclose(slope_draws(design, theta)[:, at], theta @ change)


def test_a_slope_is_selected_when_its_central_interval_excludes_zero():
    slopes = stats.norm.ppf(np.linspace(0.0005, 0.9995, 1000))[:, None] + [-2.1, -1.8, 0, 1.8, 2.1]
    assert interval_excludes_zero(slopes).tolist() == [True, False, False, False, True]


@pytest.mark.parametrize("columns", [30, 200])
def test_the_lasso_keeps_the_point_of_its_path_with_the_least_bic(columns):
    from sklearn.linear_model import lasso_path

    from bmidas_core.models.sparse.penalised import PATH_DEPTH, PATH_POINTS, best_by_bic

    rng = np.random.default_rng(0)
    Z = rng.normal(size=(100, columns))
    y = Z[:, :12] @ np.geomspace(1, 0.1, 12) + rng.normal(size=100)
    thetas = lasso_path(Z, y, alphas=np.abs(Z.T @ y).max() / 100 * np.geomspace(1, PATH_DEPTH, PATH_POINTS))[1].T
    used, price = np.count_nonzero(thetas, axis=1), np.log(100) * (np.log(np.log(columns)) if columns > 100 else 1)
    bic = 100 * np.log(np.sum((y - thetas @ Z.T) ** 2, axis=1)) + price * used
    best = thetas[np.argmin(bic[: np.argmax(used > 100 / np.log(100))])]
    assert best_by_bic(Z, y, "lasso") == pytest.approx(best, abs=0.005)
