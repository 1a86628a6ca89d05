import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from bmidas_core.models.accounts.residual import expected_residual
from bmidas_core.models.combined.blend import least_squares_weights


@given(st.integers(0, 10_000), st.integers(2, 4))
def test_weights_are_the_least_squares_ones_on_the_simplex(seed, members):
    rng = np.random.default_rng(seed)
    errors, importance = rng.normal(size=(15, members)) @ rng.normal(size=(members, members)), rng.uniform(0.2, 1, 15)
    size = np.average(np.mean(errors**2, axis=1), weights=importance)
    best = optimize.minimize(
        lambda w: importance @ (errors @ w) ** 2 / size + 2 * w @ w,
        np.full(members, 1 / members),
        bounds=[(0, 1)] * members,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    np.testing.assert_allclose(least_squares_weights(errors, importance, 2.0), best.x, atol=1e-4)


def test_weights_start_equal():
    assert least_squares_weights(np.empty((0, 2)), np.empty(0), 4.0) == pytest.approx([0.5, 0.5])


def test_the_residual_finds_the_relative_prices_of_chained_volumes():
    rng, prices = np.random.default_rng(0), np.array([1.03, 0.85, 0.9])
    contributions = rng.normal(0.5, 1, size=(30, 3))
    found = expected_residual(contributions @ prices + 0.002 * rng.normal(size=30), contributions)
    assert found.slopes == pytest.approx(prices - 1, abs=0.005)
