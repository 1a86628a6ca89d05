"""The regression that links a target to its series, against scikit-learn's."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression, Ridge

from bmidas_core.design.calendar import as_days
from bmidas_core.models import make_model
from bmidas_core.models.accounts.link import LinkRows, selected_link, shrunk_link
from dated_series import MONTHS, QUARTER, series_of


def test_the_ridge_and_its_spread_are_those_of_scikit_learn():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (40, 5)) * [1, 10, 10, 0.1, 0.1] + 3
    y, weights = X @ [0.3, 0.1, -0.05, 8, 2] + rng.uniform(-1, 1, 40), 0.5 ** (np.arange(40)[::-1] / 25)
    link = shrunk_link(LinkRows(as_days(MONTHS[:40]), y, X[:, 0], X[:, 1:].reshape(40, 2, 2)), 0.3, 25)
    units = np.sqrt(0.3 * np.array([1, 1, 0.25, 1, 0.25]) / np.diag(np.cov(X.T, aweights=weights, bias=True)))

    def ridge(rows):
        return Ridge(alpha=1).fit(X[rows] * units, y[rows], weights[rows])

    whole = ridge(np.arange(40))
    assert [link.own_past, *link.coefficients.ravel()] == pytest.approx(whole.coef_ * units)
    assert link.intercept == pytest.approx(whole.intercept_)
    errors = [y[out] - ridge(np.arange(40) != out).predict(X[[out]] * units)[0] for out in range(40)]
    assert link.sd == pytest.approx(np.sqrt(np.average(np.square(errors), weights=weights)))


def test_a_crash_is_learned_from_at_the_size_of_four_spreads_and_a_lone_extreme_not_at_all():
    x = np.append(np.random.default_rng(0).uniform(-1, 1, 98), [-80, 500])
    y = np.append(x[:-1], 0.0)
    rows, weights = LinkRows(as_days(MONTHS[:100]), y, np.roll(y, 1), np.stack([x, np.roll(x, 1)], 1)[:, None]).tamed()
    spread = np.subtract(*np.quantile(y, [0.75, 0.25])) / 1.349
    assert weights.tolist() == pytest.approx([*[1] * 98, (4 * spread / (80 + np.median(y))) ** 2, 1])
    assert rows.columns[-2:, 0, 0] == pytest.approx([-80, np.average(x[:-1], weights=weights[:-1])])
    # One last extreme value makes a series look half persistent.
    assert [rows.own_past[-1], rows.columns[-1, 0, 1]] == pytest.approx([-4 * spread / (1 - 0.5**2)] * 2, abs=0.25)


def test_selection_among_strong_predictors_is_weighted_least_squares():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (120, 5)) * [1, 10, 10, 0.1, 0.1] + [7, -30, 3, 1, 2]
    y, weights = 4 + X @ [0.6, 0.1, -0.05, 8, 2] + rng.normal(0, 0.05, 120), 0.5 ** (np.arange(120)[::-1] / 30)
    target, *names = (series_of(name, pd.Series(y, MONTHS[2::3][:120])) for name in "yab")
    rows = LinkRows(target.dates, y, X[:, 0], X[:, 1:].reshape(120, 2, 2))
    link = selected_link(rows, target, names, QUARTER, make_model("agl-ss", sweeps=600), 0, 30)
    exact = LinearRegression().fit(X, y, weights)
    assert [link.own_past, *link.coefficients.ravel()] == pytest.approx(exact.coef_, rel=0.01)
    assert link.explained(rows) == pytest.approx(exact.predict(X), abs=0.01)
    assert link.sd == pytest.approx(np.sqrt(np.average((y - exact.predict(X)) ** 2, weights=weights)), rel=0.1)
