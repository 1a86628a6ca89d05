import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy import signal, stats

from bmidas_core import sample
from bmidas_core.errors import ConvergenceWarning, InputError
from bmidas_core.models import make_model
from bmidas_core.samplers import batches, collapsed, dense, mc3, robust, spike_slab
from bmidas_core.samplers.diagnostics import convergence
from synthetic import small_design


@njit
def elementary(x):
    return batches.exp(x), batches.log(abs(x) + 1e-300)


@njit
def variates(rng, out, starts):
    batches.fill_uniform(rng, out[0])
    batches.fill_exponential(rng, out[1])
    batches.fill_normal(rng, out[2])
    batches.fill_chi_squared(rng, out[3], starts, 2, 1)
    batches.fill_chi_squared(rng, out[4], starts, 2, 2)


@given(st.floats(-700, 700))
def test_vectorised_exp_and_log_have_double_precision(x):
    assert elementary(x) == pytest.approx((np.exp(x), np.log(abs(x) + 1e-300)), rel=2e-13, abs=0)


def test_batched_variates_have_their_distributions_and_are_uncorrelated():
    count = 400_000
    out = np.empty((5, count))
    variates(np.random.default_rng(0), out, np.cumsum([0, *[2, 3] * (count // 2)]))
    samples = [*out[:3], out[3, ::2], out[3, 1::2], out[4, ::2]]
    laws = [stats.uniform, stats.expon, stats.norm, stats.chi2(3), stats.chi2(4), stats.chi2(4)]
    assert min(stats.kstest(x, law.cdf).pvalue for x, law in zip(samples, laws, strict=True)) > 1e-3
    correlations = np.corrcoef([*out[:3, 1:], *out[:3, :-1]]) - np.eye(6)
    assert np.abs(correlations).max() < 4.5 / np.sqrt(count)


@pytest.mark.parametrize(("persistence", "drift"), [(0.0, 0), (0.9, 0), (-0.4, 0), (0.6, 0.3)])
def test_diagnostics_match_arviz(persistence, drift):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        arviz = pytest.importorskip("arviz")

    noise = np.random.default_rng(0).normal(size=(4, 501, 3))
    draws = signal.lfilter([1], [1, -persistence], noise, axis=1) + drift * np.arange(4)[:, None, None]
    found = convergence(draws)
    for k in range(3):
        assert found.rhat[k] == pytest.approx(arviz.rhat(draws[..., k], method="split"))
        assert found.ess[k] == pytest.approx(arviz.ess(draws[..., k], method="mean"), rel=0.01)
        assert found.mcse[k] == pytest.approx(arviz.mcse(draws[..., k]), rel=0.01)


def test_sampling_stops_at_the_precision_and_its_error_is_honest():
    design = small_design()
    fits = [make_model("agl-ss", {"precision": 0.002}).fit(design, seed) for seed in range(30)]
    errors = np.array([fit.diagnostics["forecast_mcse"] for fit in fits])
    assert errors.max() <= 0.002 * design.y.std()
    assert not any(fit.notes for fit in fits)
    assert np.std([fit.predictive.mean for fit in fits], ddof=1) == pytest.approx(errors.mean(), rel=0.4)


def test_reaching_the_cap_gives_a_named_warning_and_sweeps_fix_the_length():
    options = {"precision": 1e-6, "max_sweeps": 30_000}
    capped = make_model("agl-ss", options).fit(small_design(), 0)
    assert [note.category for note in capped.notes] == [ConvergenceWarning]
    assert 25_000 < capped.diagnostics["sweeps"] <= 30_000
    for sweeps in (30, 777):
        fixed = make_model("agl-ss", options, sweeps=sweeps).fit(small_design(), 0)
        assert (fixed.diagnostics["sweeps"], fixed.notes) == (sweeps, ())


@pytest.mark.parametrize("tuning", ["hyperprior", "sa", "mcem"])
@pytest.mark.parametrize("spike", [True, False])
def test_draws_are_in_the_units_of_the_data(spike, tuning):
    rng = np.random.default_rng(0)
    Z = rng.normal(size=(400, 5)) * [1000, 0.01, 1, 1, 1] + 50
    y = 7 + Z[:, :2] @ [0.02, -3000] + 3 * rng.normal(size=400)
    draws = sample(Z, y, [2, 3], spike=spike, tuning=tuning, sweeps=6000, burn=1000, thin=5, seed=1)
    assert draws.theta.shape == (1000, 5)
    np.testing.assert_allclose(draws.theta.mean(0)[:2], [0.02, -3000], rtol=0.03)
    assert draws.sigma2.mean() == pytest.approx(9, rel=0.2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"group_sizes": [2, 2]}, "add up"),
        ({"y": [1.0, np.nan, 3, 4]}, "row 1"),
        ({"y": [1.0] * 4}, "constant"),
        ({"tuning": "em"}, "tuning"),
        ({"burn": 100}, "no draw"),
        ({"Z": "a"}, "Z must be an array of numbers"),
        ({"sweeps": "x"}, "sweeps"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_named(change, message):
    arguments = {"Z": np.eye(4)[:, :3], "y": [1.0, 2, 4, 3], "group_sizes": [1, 2], "sweeps": 100}
    with pytest.raises(InputError, match=message):
        sample(**arguments | change)


@pytest.mark.parametrize("kernel", [collapsed.advance, spike_slab.advance, dense.advance, mc3.walk, robust.advance])
def test_kernels_release_the_gil_and_are_cached(kernel):
    assert kernel.targetoptions["nogil"]
    assert kernel.stats.cache_path
