from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from bmidas_core.design.align import build_design
from bmidas_core.design.tent import tent_basis
from bmidas_core.design.turbulence import tame
from bmidas_core.explanation import BASELINE, Explanation, explain, news
from bmidas_core.models import make_model
from bmidas_core.models.protocol import Fit
from bmidas_core.predictive import Mixture
from bmidas_core.samplers.robust import Errors
from bmidas_core.samplers.robust_chain import RobustChain, robust_rows
from bmidas_core.samplers.state import Prior
from synthetic import economy, panel_of, small_design

AS_OF, TARGET = date(2019, 12, 31), pd.Period("2019Q4")
PLAIN = {"freedom": 0, "volatility": 0, "drift": 0, "clip": 0, "penalty_rate": 1, "spike_share": 1}


@pytest.mark.parametrize(("freedom", "volatility", "drift"), [(4, 0.6, 0.5), (4, 0, 0), (0, 0.6, 0), (0, 0, 0.5)])
def test_geweke_joint_distribution(freedom, volatility, drift):
    rng, sizes, weights = np.random.default_rng(0), np.array([2, 1, 2]), np.array([1, 0.3, 1, 0, 1, 1, 0])
    X = rng.normal(size=(7, 6)) + rng.normal(size=(7, 1))
    rows, errors = (
        robust_rows(X[:, :-1], X[:, -1], np.zeros(7), weights, sizes),
        Errors(*map(float, (freedom, volatility, 0.7, drift, 1))),
    )
    chain = RobustChain(rows, Prior(3.0, 2.0, 1.5, 0.3, False), errors, rng)
    state = chain.state

    def draw_prior():
        sigma2, pi0 = 2 / rng.gamma(3), rng.beta(1.5, 1)
        state.scalars[:] = sigma2, np.log((1 - pi0) / pi0)
        state.tau2[:] = rng.gamma((sizes + 1) / 2, 2 / rng.exponential(1 / 0.3, 3))
        state.included[:] = rng.random(3) > pi0
        state.theta[:] = np.sqrt(np.append(np.repeat(sigma2 * state.tau2 * state.included, sizes), 1)) * rng.normal(
            size=6
        )
        state.mu[:] = np.cumsum(rng.normal(size=7) * [1, *[drift * np.sqrt(sigma2)] * 6])
        state.h[:] = signal.lfilter([volatility], [1, -0.7], rng.normal(size=7) * [0.51**-0.5, *[1] * 6])
        state.kappa[:] = freedom / rng.chisquare(freedom, 7) if freedom else 1

    def scales():
        return np.sqrt(state.scalars[0] * np.exp(state.h) * state.kappa / np.where(weights, weights, 1))

    def draw_data():
        rows.y[:7] = (state.mu + X @ state.theta + scales() * rng.normal(size=7)) * (weights > 0)

    def summary():
        errors = ((rows.y[:7] - state.mu - X @ state.theta) / scales())[weights > 0]
        paths = [*state.h[[1, 6]], *state.kappa[[1, 6]], *state.mu[[0, 6]], state.mu[3] - state.mu[2]]
        return [*state.scalars, *state.theta, *state.tau2 * state.included, errors @ errors, *paths]

    before, after = [], []
    for _ in range(5000):
        draw_prior()
        draw_data()
        before.append(summary())
        draw_prior()
        for _ in range(3):
            draw_data()
            chain.run(1, 1, 4)
        after.append(summary())
    assert stats.ks_2samp(before, after, method="asymp").pvalue.min() > 1e-4


def test_with_every_feature_off_it_is_agl_ss():
    design, precision = small_design(), {"precision": 0.001, "inclusion_precision": 0.003}
    plain, reference = (
        make_model("robust", PLAIN | precision).fit(design, 0),
        make_model("agl-ss", precision).fit(design, 0),
    )
    assert plain.predictive.mean == pytest.approx(reference.predictive.mean, abs=0.015)
    assert plain.predictive.sd == pytest.approx(reference.predictive.sd, rel=0.02)
    assert plain.inclusion == pytest.approx(reference.inclusion, abs=0.02)


def fitted(design, **options):
    return make_model("robust", PLAIN | options, sweeps=3000).fit(design, 0).predictive


def test_each_feature_handles_what_it_is_for():
    design = small_design()
    clean, rows = fitted(design), np.arange(len(design.y))
    outliers = replace(design, y=design.y + 30 * (rows == 60) - 30 * (rows == 61))
    assert fitted(outliers, freedom=4).sd < 1.5 * clean.sd < 0.5 * fitted(outliers).sd
    calmer = replace(design, y=design.y + 4 * np.random.default_rng(0).normal(size=len(rows)) * (rows < 50))
    assert fitted(calmer, volatility=0.4).sd < 0.5 * fitted(calmer).sd
    slower = replace(design, y=design.y - 2 * (rows > 80))
    assert fitted(slower, drift=0.3).mean == pytest.approx(clean.mean - 2, abs=0.5)
    assert fitted(slower).mean > clean.mean - 1.2


def test_a_lone_extreme_value_is_clipped_but_a_common_shock_is_kept():
    y, x = economy(noise_series=10)

    def forecast(shocked):
        data = {name: values + 40 * (values.index >= "2019-12") * (name in shocked) for name, values in x.items()}
        return fitted(build_design(panel_of(y, data, AS_OF), TARGET), clip=4)

    calm, lone, common = forecast([]), forecast(["signal"]), forecast(list(x))
    assert lone.mean < y.mean() + 6 * y.std()
    assert common.mean > lone.mean + 20
    assert common.sd > 5 * calm.sd


def test_the_tent_basis_is_the_quarterly_average_of_filled_months():
    x = signal.lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=90_000))
    lags = np.lib.stride_tricks.sliding_window_view(x, 12)[::3, ::-1]
    np.testing.assert_allclose(
        9 * tent_basis(lags, "monthly", 0, 3)[:, :8],
        [[1, 2, 3, 2, 1, 0, 0, 0], [1, 2, 3, 1, -1, -3, -2, -1]],
        atol=1e-12,
    )
    np.testing.assert_allclose(9 * tent_basis(lags, "monthly", 2, 3)[0, :4], [3 + 2 * 0.6 + 0.36, 2, 1, 0], atol=0.03)


def test_bridge_is_ridge_regression_when_the_mean_is_fixed():
    from sklearn.linear_model import Ridge

    from bmidas_core.design.align import with_tent_basis

    design = small_design()
    tamed = tame(with_tent_basis(design), design.y, 0)
    expected = Ridge(alpha=tamed.X.shape[1] / 0.4).fit(tamed.X[:-1], design.y).predict(tamed.X[-1:])[0]
    assert make_model("bridge", {"drift": 0, "clip": 0}).fit(design, 0).predictive.mean == pytest.approx(expected)


def test_the_pool_follows_its_track_record():
    fits, outcomes = [Fit(Mixture.of(0, 2)), Fit(Mixture.of(5, 2))], np.random.default_rng(0).normal(size=60)
    track = np.array([[(f.predictive.log_density(y), f.predictive.cdf(y)) for f in fits] for y in outcomes])
    pool = make_model("pool", {"discount": 1, "members": ["robust", "bridge"]})
    assert pool.combine(fits, track[:0]).predictive.mean == pytest.approx(2.5)
    learned = pool.combine(fits, track).diagnostics
    assert (learned["weight_robust"], learned["stretch"]) == (
        pytest.approx(0.97, abs=0.03),
        # Errors are half the stated size, and three outcomes of that size count beside the record's 6.7.
        pytest.approx(np.sqrt((6.7 * 0.25 + 3) / 9.7), abs=0.1),
    )


@pytest.mark.parametrize("name", ["agl-ss", "pool"])
def test_news_adds_up_and_names_the_cause(name):
    y, x = economy()

    def explained(data):
        design = build_design(panel_of(y, data, AS_OF), TARGET)
        return Explanation.from_json(explain(design, make_model(name, sweeps=3000).fit(design, 0)).to_json())

    old, new = explained(x | {"signal": x["signal"][:-1]}), explained(x)
    revised = explained(x | {"signal": x["signal"] + 0.5 * (x["signal"].index == "2019-11-30")})
    released, revision = news(old, new), news(new, revised)
    for table, change in ((released, new.mean - old.mean), (revision, revised.mean - new.mean)):
        assert table[["release", "revision", "reestimation"]].sum().sum() == pytest.approx(change, abs=1e-12)
    assert (
        released.index[released["release"] != 0].tolist()
        == revision.index[revision["revision"] != 0].tolist()
        == ["signal"]
    )
    assert (released["revision"].abs().sum(), revision["release"].abs().sum()) == (0, 0)
    assert revision["revision"]["signal"] == pytest.approx(revised.mean - new.mean, rel=0.02)
    assert new.contributions().sum() == pytest.approx(new.mean)
    assert new.contributions()[BASELINE] == pytest.approx(y.mean(), abs=0.3)
