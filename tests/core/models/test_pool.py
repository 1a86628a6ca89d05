from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal

from bmidas_core.design.align import SampleSpec, build_design, with_tent_basis
from bmidas_core.design.calendar import last_day, last_month, month_end
from bmidas_core.design.turbulence import tame
from bmidas_core.errors import InputError
from bmidas_core.models import make_model
from bmidas_core.models.combined.combination import optimal_weights
from bmidas_core.models.combined.pool import Pool
from bmidas_core.models.dense.moving_mean import EffectPrior, fit_moving_mean
from bmidas_core.models.factors.one_factor import FactorModel, estimate, factor_readings
from bmidas_core.models.graph import Forecast
from bmidas_core.models.protocol import Fit
from bmidas_core.planning import Planner, run_in_memory
from bmidas_core.predictive import Mixture
from bmidas_core.result.in_sample import columns_of
from synthetic import economy, panel_of

Y, X = economy(noise_series=1, start="2000-01-01")
X = {name: X[name] for name in ("signal", "noise0")}
AS_OF, TARGET = date(2019, 12, 31), pd.Period("2019Q4")


@dataclass
class Economy:
    y: pd.Series
    x: dict

    def published(self, as_of):
        return self.y[: str(as_of - timedelta(30))]

    def panel(self, series, as_of):
        return panel_of(self.published(as_of), self.x, as_of)

    def outcomes(self, series, as_of):
        return self.published(as_of).to_period("Q")

    def release_day(self, series, period):
        return last_day(period) + timedelta(30)

    def lag_days(self, series):
        return 30


def pooled(y=Y, x=X, exclude=()):
    options = {"pool": {"members": ["bridge", "one-factor", "ar1"], "memory": 10}}
    planner = Planner(
        Economy(y, x), lambda _, name: make_model(name, options.get(name)), SampleSpec(exclude=exclude), 0
    )
    forecast = Forecast("growth", TARGET, AS_OF, "pool")
    return run_in_memory(planner, [forecast])[forecast].fit


def test_an_excluded_period_reaches_the_pools_spread_and_never_its_mean():
    def moved(series):
        return series + 30 * (series.index.to_period("Q") == "2018Q1")

    before = pooled(exclude="2018Q1")
    after = pooled(moved(Y), {name: moved(values) for name, values in X.items()}, "2018Q1")
    assert after.predictive.mean == before.predictive.mean
    assert after.predictive.sd > before.predictive.sd


def test_a_wild_outcome_is_no_part_of_the_track_record():
    wild, wilder = (pooled(Y.mask(Y.index == "2018-09-30", value)) for value in (300, -5000))
    assert wild.diagnostics == pytest.approx(wilder.diagnostics)
    assert wild.predictive.sd == pytest.approx(pooled().predictive.sd, rel=0.1)


def test_weights_maximise_the_score_with_each_members_credited_outcomes():
    scores, credited = np.random.default_rng(0).normal(size=(12, 2)), np.array([2, 0.3])

    def loss(w):
        return -np.log(np.exp(scores) @ [w, 1 - w]).sum() - credited @ np.log([w, 1 - w])

    best = optimize.minimize_scalar(loss, bounds=(0, 1))
    assert optimal_weights(scores, 1, credited)[0] == pytest.approx(best.x, abs=1e-3)


def test_on_a_design_alone_the_pool_weighs_the_members_that_take_one_by_their_credits():
    design = build_design(panel_of(Y, X, AS_OF), TARGET)
    means = [make_model(name).fit(design, 0).predictive.mean for name in ("bridge", "one-factor", "ar1")]
    assert Pool().fit(design, 0).predictive.mean == pytest.approx(np.average(means, weights=[1, 1, 0.15]))


def test_the_fallback_starts_small_and_takes_over_when_the_others_fail():
    fits = [Fit(Mixture.of(mean, 1)) for mean in (4, -4, 5, 0)]
    track = np.array([[(fit.predictive.log_density(0.0), fit.predictive.cdf(0.0)) for fit in fits]] * 20)
    assert Pool().combine(fits, track[:0]).diagnostics["weight_ar1"] < 0.05
    assert Pool().combine(fits, track).diagnostics["weight_ar1"] > 0.65
    assert Pool(("bridge", "ar1")).combine(fits[:2], track[:0, :2]).diagnostics["weight_ar1"] == 0.5
    with pytest.raises(InputError, match="one for each member"):
        Pool(credits=(1, 1))


@pytest.mark.parametrize("name", ["bridge", "one-factor"])
def test_a_persistent_target_among_useless_predictors_gets_nearly_the_autoregression(name):
    rng = np.random.default_rng(0)
    y = pd.Series(rng.normal(size=len(Y)), Y.index).ewm(alpha=0.1, adjust=False).mean()
    y["2019-09-30"] = y["2019-06-30"] + 0.3
    noise = {f"x{number}": pd.Series(rng.normal(size=240), X["signal"].index) for number in range(30)}
    design = build_design(panel_of(y, noise, AS_OF), TARGET)
    expected = make_model("ar1").fit(design, 0).predictive
    found = make_model(name).fit(design, 0).predictive
    assert (found.mean, found.sd) == pytest.approx((expected.mean, expected.sd), abs=0.3 * expected.sd)


def test_the_factors_readings_match_gaussian_conditioning():
    persistence = 0.6
    model = FactorModel(
        scales=np.array([1.0, 10.0]),
        loadings=np.array([0.8, -0.5]),
        noise_persistence=np.array([0.3, -0.2]),
        noise_variances=np.array([0.4, 0.7]),
        factor_coefficients=np.array([persistence]),
        factor_variance=1 - persistence**2,
    )

    def correlations(rho, size):
        return rho ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))

    # The first series has months 0 to 3 before the target's end, and the second months 2 to 5.
    observed = np.vstack([0.8 * np.eye(6)[:4], -0.5 * np.eye(6)[2:]])
    covariance = observed @ correlations(persistence, 6) @ observed.T
    covariance[:4, :4] += 0.4 / (1 - 0.3**2) * correlations(0.3, 4)
    covariance[4:, 4:] += 0.7 / (1 - 0.2**2) * correlations(-0.2, 4)
    tent = np.array([1, 2, 3, 2, 1, 0]) / 9
    expected = np.linalg.solve(covariance, observed @ correlations(persistence, 6) @ tent) / np.repeat([1, 10], 4)
    readings = model.readings([4, 4], [0, 2], tent[:5])
    np.testing.assert_allclose(np.concatenate([r.loading * r.weights for r in readings]), expected)


def test_the_factors_parameters_are_recovered_with_a_late_series():
    rng = np.random.default_rng(0)
    factor = pd.Series(rng.normal(size=3000)).ewm(alpha=0.3).mean()
    values = np.outer(factor / factor.std(), [0.8] * 40) + 0.6 * rng.normal(size=(3000, 40))
    values[:2000, 0] = np.nan
    model = estimate(values, 4)
    np.testing.assert_allclose(np.abs(model.loadings), 0.8, atol=0.05)
    np.testing.assert_allclose(model.noise_variances, 0.36, atol=0.05)
    np.testing.assert_allclose(model.factor_coefficients, [0.7, 0], atol=0.05)


@pytest.mark.parametrize("shape", [(4000, 40), (400, 600)])
def test_the_factors_dynamics_are_recovered_in_any_units_from_a_long_or_a_wide_panel(shape):
    rng = np.random.default_rng(0)
    factor = signal.lfilter([1], [1, -0.7], rng.normal(0, np.sqrt(1 - 0.7**2), shape[0]))
    noise = signal.lfilter([1], [1, 0.5], rng.normal(0, 0.6 * np.sqrt(0.75), shape), axis=0)
    units = np.geomspace(1e-3, 1e3, shape[1])
    values = (0.8 * factor[:, None] / factor.std() + noise + 50) * units
    values[7, 0] *= 1000
    model = estimate(values, 4)
    np.testing.assert_allclose(model.scales / units, 1, atol=0.15)
    found = [np.abs(model.loadings).mean(), model.noise_persistence.mean(), model.noise_variances.mean()]
    assert found == pytest.approx([0.8, -0.5, 0.36 * 0.75], abs=0.03)
    assert model.factor_variance == pytest.approx(1 - 0.7**2, abs=0.1)


def test_the_factor_is_estimated_on_the_training_months_alone():
    design = with_tent_basis(build_design(panel_of(Y, X, AS_OF), TARGET, SampleSpec("2005Q1")))
    model = estimate(pd.DataFrame(X)["2005":"2019-09"].to_numpy(), 4)
    loadings = [reading.loading for reading in factor_readings(design, 4).values()]
    assert loadings == pytest.approx(model.loadings / model.scales)


@pytest.mark.parametrize("name", ["bridge", "one-factor", "robust"])
def test_a_forecast_is_the_training_mean_its_drift_and_its_terms_and_so_is_the_last_fitted_value(name):
    y = Y + np.linspace(0, 6, len(Y))
    design = build_design(panel_of(y, X, AS_OF), TARGET)
    fit = make_model(name, sweeps=300).fit(design, 0)
    effects = sum((columns_of(term, design) - term.centres) @ term.coefficients for term in fit.terms)
    assert fit.drift > 0
    assert fit.predictive.mean == pytest.approx(design.y.mean() + fit.drift + effects[-1])
    assert fit.fitted[-1] == pytest.approx(design.y.mean() + fit.drift + effects[-2], abs=0.1)


def test_a_monthly_targets_mean_moves_as_far_in_a_quarter_as_a_quarterly_ones():
    design = build_design(panel_of(Y, X, AS_OF), TARGET)
    months = month_end(last_month(TARGET) - np.arange(len(design.y), 0, -1))
    monthly = replace(
        design, target=TARGET.asfreq("M"), dates=months, history=replace(design.history, frequency="monthly")
    )
    tamed, prior = tame(design, design.y, 4), EffectPrior(np.full(design.Z.shape[1], 0.2), 0.2)
    by_month = fit_moving_mean(monthly, tamed, prior, 0.3, 10, 0).predictive
    by_row = fit_moving_mean(design, tamed, prior, 0.3 / np.sqrt(3), 30, 0).predictive
    assert (by_month.mean, by_month.sd) == pytest.approx((by_row.mean, by_row.sd), rel=1e-5)
