"""The moves that go beyond the paper's Gibbs sampler keep its posterior, and reach the modes that it misses."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, signal, stats

from bmidas_core.design.regression import Control
from bmidas_core.errors import ConvergenceWarning
from bmidas_core.models import make_model
from bmidas_core.samplers.chain import Chain, make_prior
from bmidas_core.samplers.diagnostics import batch_error
from bmidas_core.samplers.problem import kernel_data, partial_out
from bmidas_core.samplers.robust import Errors
from bmidas_core.samplers.robust_chain import RobustChain, robust_rows
from bmidas_core.samplers.selection import SelectionRecord
from bmidas_core.samplers.state import Prior
from bmidas_core.samplers.surprises import corrected_forecasts
from bmidas_core.testing.twin import twin_collapsed, twin_robust
from exact_answers import assert_mean, by_quadrature, problem
from synthetic import small_design

SAMPLED = ["agl-ss", "agl", "al", "robust", "bma", "bms"]


def lopsided(chain, groups):
    """A focus under which any mistake in the shortlist's or the anchors' weights would show."""
    chain.listed = chain.listed.focused(np.linspace(0.2, 0.9, groups), np.linspace(0.9, 0.3, groups) / groups, 1.3)


def near_twins(rng, rows, gap):
    common = rng.normal(size=rows)
    return stats.zscore(np.column_stack([common, common + gap * rng.normal(size=rows)]))


def test_groups_that_matter_only_together_match_enumeration():
    rng = np.random.default_rng(0)
    Z = np.column_stack([near_twins(rng, 60, 0.15), stats.zscore(rng.normal(size=60))])
    y, sizes = stats.zscore(0.62 * stats.zscore(Z[:, 0] - Z[:, 1]) + rng.normal(size=60)), np.ones(3, int)
    data, _ = kernel_data(Z, y, Z[0], sizes, 59, swaps=True)
    prior = make_prior(data, True, "hyperprior")._replace(spike_weight=6.0)
    chain = Chain(data, prior, True, rng)
    lopsided(chain, 3)
    record = chain.run(30_000, 1, 16)
    theta, _, inclusion = np.split(by_quadrature(Z, y, sizes, prior, True), [3, 4])
    assert 0.1 < inclusion[0] < 0.9
    assert inclusion[0] == pytest.approx(inclusion[1], abs=0.05)
    assert_mean(record.inclusion, inclusion)
    assert_mean(np.column_stack([record.forecast_surprise, record.inclusion_surprise]), 0, slack=0)
    assert_mean(record.forecast, Z[0] @ theta)


def test_a_panel_of_several_vectors_matches_the_papers_gibbs_sampler():
    Z, y, sizes = problem([2, 1, 3] * 9, 40)
    records = []
    for swaps in (True, False):
        data, _ = kernel_data(Z, y, Z[0], sizes, 39, swaps=swaps)
        chain = Chain(data, Prior(0.001, 0.001, 4.0, 0.03, False), True, np.random.default_rng(0))
        chain.burn(1000)
        record = chain.run(8000, 2, 8)
        records.append(np.column_stack([record.forecast, record.mean_sigma2, record.inclusion]))
    assert records[1][:, 2:].sum(axis=1).mean() > 2
    assert_mean(records[0] - records[1], 0)


@pytest.mark.parametrize(("sizes", "predictors", "difference"), [([2, 2], [1, 1], 0.51), ([1, 1], [2], 0.8)])
def test_both_modes_of_a_predictors_scale_get_their_exact_weight(sizes, predictors, difference):
    """The difference of two nearly equal columns matters, at a coefficient far out in the hyperprior's tail."""
    rng = np.random.default_rng(1)
    pair = near_twins(rng, 80, 0.04)
    y = stats.zscore(pair[:, 0] + difference * stats.zscore(pair @ [1, -1]) + rng.normal(size=80))
    Z = np.column_stack([pair, stats.zscore(pair + 0.02 * rng.normal(size=(80, 2)))])[:, : sum(sizes)]
    sizes, spread = np.array(sizes), np.resize([0.02, -0.02], sum(sizes))
    data, _ = kernel_data(Z, y, spread, sizes, 79, swaps=True)
    prior = make_prior(data, False, "hyperprior")
    record = Chain(data, prior, False, rng, np.array(predictors)).run(20_000, 1, 10)
    assert 0.05 < np.mean(record.theta @ data.z_new > 0.1) < 0.95, "both modes must matter"
    assert_mean(record.forecast, spread @ by_quadrature(Z, y, sizes, prior, False, grid=(-16, 14, 90))[: len(spread)])


def robust_problem(periods):
    rng = np.random.default_rng(4)
    Z, y, sizes = problem([2, 1, 2], periods)
    weights = rng.uniform(0.3, 1, periods)
    weights[[5, -1]] = 0
    return Z, rng.normal(size=(periods, 2)), y * (weights > 0), weights, sizes


def test_robust_with_a_moving_mean_matches_enumeration():
    """With normal errors of known weights, generalised least squares turns it into AGL-SS."""
    Z, unpenalised, y, weights, sizes = robust_problem(30)
    prior, seen = Prior(0.001, 0.001, 1.5, 0.05, False), weights > 0
    rows = robust_rows(Z, unpenalised, y, weights, sizes)
    chain = RobustChain(rows, prior, Errors(0.0, 0.0, 0.5, 0.2, 1e7), np.random.default_rng(0))
    chain.burn(100)
    lopsided(chain, 3)
    record = chain.run(15_000, 1, 2)

    walk, free = 0.2**2 * np.minimum.outer(np.arange(30), np.arange(30)), np.column_stack([unpenalised, np.ones(30)])
    covariance = walk[seen][:, seen] + np.diag(1 / weights[seen])
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    # The quadrature takes one degree of freedom off for an intercept, so it gets a row of zeros.
    contrasts = np.vstack([linalg.null_space((whiten @ free[seen]).T).T @ whiten, np.zeros(seen.sum())])
    exact = by_quadrature(contrasts @ Z[seen], contrasts @ y[seen], sizes, prior, True)
    theta, sigma2, inclusion = np.split(exact, [5, 6])
    rest = (y - Z @ theta)[seen]
    rho = np.linalg.lstsq(whiten @ free[seen], whiten @ rest)[0]
    mu = rho[-1] + walk[:, seen] @ np.linalg.solve(covariance, rest - free[seen] @ rho)
    assert_mean(record.theta, [*theta, *rho[:-1], mu[-1]])
    assert_mean(record.forecast, Z[-1] @ theta + unpenalised[-1] @ rho[:-1] + mu[-1])
    assert_mean(record.sigma2, sigma2)
    assert_mean(record.inclusion, inclusion)
    np.testing.assert_allclose(chain.mean_path, mu, atol=0.015)


def assert_twins_agree(ours, theirs):
    """The twin's short run carries nearly all of the error."""
    ours, theirs = (np.column_stack([theta, theta != 0, np.log(scale) / 2]) for theta, scale in (ours, theirs))
    batches = theirs[100:].reshape(30, -1, theirs.shape[1]).mean(axis=1)
    assert stats.sem(batches).max() < 0.03
    np.testing.assert_array_less(np.abs(batches.mean(axis=0) - ours.mean(axis=0)), 4.5 * stats.sem(batches) + 1e-9)


def test_the_collapsed_kernel_agrees_with_its_numpy_twin():
    Z, y, sizes = problem([2, 1, 2], 20)
    prior, rng = Prior(0.001, 0.001, 1.5, 0.1, False), np.random.default_rng(0)
    data, rotation = kernel_data(Z, y, Z[0], sizes, 19, swaps=True)
    record = Chain(data, prior, True, rng).run(20_000, 1, 4)
    assert_twins_agree((rotation.back(record.theta), record.sigma2), twin_collapsed(Z, y, sizes, 19, prior, 1900, rng))


def test_the_robust_kernel_agrees_with_its_numpy_twin():
    arguments, rng = robust_problem(16), np.random.default_rng(0)
    model = Prior(2.0, 1.0, 1.5, 0.1, False), Errors(4.0, 0.3, 0.7, 0.2, 4.0)
    record = RobustChain(robust_rows(*arguments), *model, rng).run(15_000, 1, 2)
    assert_twins_agree((record.theta, record.sigma2), twin_robust(*arguments, *model, 2500, rng))


@pytest.mark.parametrize("name", ["agl", "al", "robust", "bma"])
def test_the_stated_error_is_the_spread_over_seeds(name):
    design = small_design(noise_series=1)
    fits = [make_model(name, sweeps=450 if name == "robust" else 1500).fit(design, seed) for seed in range(24)]
    stated = np.sqrt(np.mean([fit.diagnostics["forecast_mcse"] ** 2 for fit in fits]))
    assert np.std([fit.predictive.mean for fit in fits], ddof=1) == pytest.approx(stated, rel=0.45)


def test_one_tuned_chain_says_that_its_error_is_incomplete():
    one, several = (make_model("agl-ss", {"tuning": "sa", "chains": n}, sweeps=300) for n in (1, 4))
    assert [note.category for note in one.fit(small_design(), 0).notes] == [ConvergenceWarning]
    assert several.fit(small_design(), 0).notes == ()


@pytest.mark.parametrize("name", SAMPLED)
def test_a_duplicate_or_another_order_of_predictors_changes_little(name):
    design, model = small_design(noise_series=1), make_model(name)
    first = design.predictors[0]
    copy = replace(first, series=replace(first.series, name="copy"))
    plain, backwards, doubled = (
        model.fit(replace(design, predictors=predictors), 0)
        for predictors in (design.predictors, design.predictors[::-1], (*design.predictors, copy))
    )
    error = plain.diagnostics.get("forecast_mcse", 1e-9)
    assert backwards.predictive.mean == pytest.approx(plain.predictive.mean, abs=6 * error)
    assert doubled.predictive.mean == pytest.approx(plain.predictive.mean, abs=0.2 * plain.predictive.sd)
    assert doubled.notes == ()


@pytest.mark.parametrize("name", SAMPLED)
def test_a_further_unpenalised_column_is_estimated_and_forecast_from(name):
    design, model = small_design(noise_series=1), make_model(name, sweeps=1500)
    strike = (np.arange(len(design.ar))[::-1] % 7 == 0) * 1.0
    series = replace(design.history, name="strike", known_ahead=True)
    struck = replace(design, y=design.y - 3 * strike[:-1], controls=(Control(series, np.ones(1), strike),))
    fit = model.fit(struck, 0)
    assert {term.name: term.coefficients[0] for term in fit.terms}["strike"] == pytest.approx(-3, abs=0.5)
    assert fit.predictive.mean == pytest.approx(model.fit(design, 0).predictive.mean - 3, abs=0.5)


def test_unpenalised_coefficients_are_those_of_least_squares_in_any_units():
    rng = np.random.default_rng(0)
    Z, columns, y = rng.normal(size=(31, 2)), rng.normal(size=(31, 2)), rng.normal(size=30)
    expected = np.linalg.lstsq(np.column_stack([columns, Z, np.ones(31)])[:-1], y)[0]
    partialled = partial_out(Z, y, columns * [1e9, 1e-9])
    theta = np.linalg.lstsq(partialled.Z, partialled.y)[0]
    np.testing.assert_allclose(partialled.unpenalised_coefficients(theta) * [1e9, 1e-9], expected[:2])


def test_only_columns_beyond_the_rows_strengthen_the_variances_prior():
    def strength(columns, spike, tuning):
        Z, y, sizes = problem([1] * columns, 20)
        return make_prior(kernel_data(Z, y, Z[0], sizes, 19, swaps=False)[0], spike, tuning).shape

    assert strength(20, False, "sa") == strength(60, True, "sa") == strength(60, False, "hyperprior") == 0.001
    assert strength(60, False, "sa") > 1


def test_correcting_for_surprises_keeps_the_mean_and_cuts_its_error():
    """A forecast that is an autoregression of its surprises is nearly all luck."""
    surprises = np.random.default_rng(0).normal(size=(4, 1500))
    forecasts = 3 + signal.lfilter([1], [1, -0.5], surprises)
    records = [
        SelectionRecord.empty(1500, 1, 1)._replace(forecast=forecast, forecast_surprise=surprise)
        for forecast, surprise in zip(forecasts, surprises, strict=True)
    ]
    corrected = corrected_forecasts(records, np.array([0]))
    plain_error, error = batch_error(np.dstack([forecasts, corrected]), 4)
    assert error < 0.25 * plain_error
    assert corrected.mean() == pytest.approx(3, abs=4 * error)
