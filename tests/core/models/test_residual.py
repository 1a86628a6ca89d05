"""What chain weighting leaves over, against the textbook form of its regression."""

import numpy as np
import pytest

from bmidas_core.models.accounts.residual import expected_residual, unexplained_share

CONTRIBUTIONS = np.random.default_rng(0).normal(size=(16, 4))
NOISE = np.random.default_rng(1).normal(size=16)


@pytest.mark.parametrize("periods", [3, 16])
def test_it_is_the_posterior_mean_under_the_likeliest_noise(periods):
    X = CONTRIBUTIONS[:periods]
    y = 0.1 + X @ [0.2, -0.1, 0, 0] + 0.05 * NOISE[:periods]
    size, weights = np.sqrt(np.mean(y**2)), 0.5 ** (np.arange(periods)[::-1] / 6)
    covariances = [0.01 * X @ X.T + size**2 + np.diag(sd**2 / weights) for sd in size * np.geomspace(0.05, 1, 9)]
    best = min(covariances, key=lambda one: np.linalg.slogdet(one)[1] + y @ np.linalg.solve(one, y))
    errors = []
    for out in range(periods):
        rest = np.arange(periods) != out
        errors.append(y[out] - best[out, rest] @ np.linalg.solve(best[np.ix_(rest, rest)], y[rest]))

    found, solved = expected_residual(X.sum(axis=1) + y, X), np.linalg.solve(best, y)
    assert found.intercept == pytest.approx(size**2 * solved.sum())
    assert found.slopes == pytest.approx(0.01 * solved @ X)
    assert found.sd == pytest.approx(np.sqrt(np.average(np.square(errors), weights=weights)))


@pytest.mark.parametrize("size", [0, 1e-16, 1e-13])
def test_parts_that_add_up_leave_nothing(size):
    assert expected_residual(CONTRIBUTIONS.sum(axis=1) + size * NOISE, CONTRIBUTIONS) == (0, (0, 0, 0, 0), 0)


@pytest.mark.parametrize("size", [1e-8, 1e-7, 1e-6, 1e-5])
def test_parts_that_add_up_to_their_printed_digits_leave_as_little(size):
    found = expected_residual(CONTRIBUTIONS.sum(axis=1) + size * NOISE, CONTRIBUTIONS)
    assert np.abs([found.intercept, *found.slopes]).max() < size
    assert 0.5 * size < found.sd < 2 * size


def test_it_finds_the_relative_prices_of_chained_volumes_unless_weights_have_given_them():
    rng, prices = np.random.default_rng(0), np.array([1.03, 0.85, 0.9])
    contributions = rng.normal(0.5, 1, size=(30, 3))
    totals = contributions @ prices + 0.002 * rng.normal(size=30)
    assert expected_residual(totals, contributions).slopes == pytest.approx(prices - 1, abs=0.005)
    known = expected_residual(contributions.sum(axis=1) + 0.3, contributions, prices_known=True)
    assert (known.intercept, known.slopes) == (pytest.approx(0.3, abs=0.001), (0, 0, 0))


def test_the_unexplained_share_is_of_the_last_forty_periods():
    totals = np.append(np.full(5, 100.0), np.full(40, 2.0))
    assert unexplained_share(totals, np.full((45, 3), 0.5)) == pytest.approx(0.25)
    assert unexplained_share(np.zeros(3), np.ones((3, 2))) == 0
