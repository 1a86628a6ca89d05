"""The weights and the spread that `pool`, `blend` and `consensus` share."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from bmidas_core.design.regression import Note
from bmidas_core.errors import InputError, LateStartWarning
from bmidas_core.models import make_model
from bmidas_core.models.combined.track import Past
from bmidas_core.models.combined.weighting import PastForecasts, least_squares_weights, weigh
from bmidas_core.models.graph import Forecast, Needs
from bmidas_core.models.protocol import REACHES_HIDDEN, Contribution, Fit
from bmidas_core.predictive import Mixture

PERIODS = pd.period_range("2000Q1", periods=40, freq="Q")


def built(name, today, past=(), excluded=(), reaching=(), **options):
    """`today` is each member's mean and spread, or its fit. `past` has an outcome and such a mapping by period."""
    model = make_model(name, {"members": list(today)} | options)
    forecast, fits, record = Forecast("gdp", PERIODS[-1], date(2100, 1, 1), name), {}, []
    for member, stated in today.items():
        if stated:
            fits[forecast._replace(model=member)] = stated if isinstance(stated, Fit) else Fit(Mixture.of(*stated))
    for at, (outcome, members) in enumerate(past):
        record.append(Past(PERIODS[at], PERIODS[at].end_time.date(), outcome, at in excluded))
        marks = {REACHES_HIDDEN: 1.0} if at in reaching else {}
        for member, stated in members.items():
            fits[record[-1].forecast("gdp", member)] = Fit(Mixture.of(*stated), diagnostics=marks)
    return model.build(forecast, Needs((), tuple(record)), fits)


def record_of(errors, sd=1.0):
    return [(0.0, {"bridge": (-first, sd), "dfm": (-second, sd)}) for first, second in errors]


@given(st.integers(0, 10_000), st.integers(2, 4))
def test_weights_are_the_least_squares_ones_on_the_simplex(seed, members):
    rng = np.random.default_rng(seed)
    errors, importance = rng.normal(size=(15, members)) @ rng.normal(size=(members, members)), rng.uniform(0.2, 1, 15)
    own, prior = np.average(errors**2, axis=0, weights=importance), rng.uniform(1, 4, members)
    usual = (own * importance.sum() + own.prod() ** (1 / members)) / (importance.sum() + 1)
    best = optimize.minimize(
        lambda w: (importance @ (errors @ w) ** 2 + prior * usual @ w**2) / usual.mean(),
        np.full(members, 1 / members),
        bounds=[(0, 1)] * members,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    np.testing.assert_allclose(least_squares_weights(errors, importance, prior), best.x, atol=1e-4)


def test_weights_start_as_the_credits_and_an_exact_member_takes_them_all():
    assert least_squares_weights(np.empty((0, 2)), np.empty(0), 4.0) == pytest.approx([0.5, 0.5])
    assert built("blend", {"dfm": (0, 1), "bridge": (4, 1)}, credits=[3, 1]).predictive.mean == pytest.approx(1)
    assert least_squares_weights(np.array([[0.0, 1.0]] * 9), np.ones(9), 4.0) == pytest.approx([1, 0], abs=1e-4)


def test_an_absent_member_is_taken_to_have_erred_with_the_others_and_by_as_much_again():
    # With n such periods the covariance is n [[1, 1], [1, 2]] + 4 I, in units of the squared error.
    errors = np.column_stack([[2.0, -2.0] * 6, np.full(12, np.nan)])
    assert least_squares_weights(errors, np.ones(12), 4.0) == pytest.approx([16 / 20, 4 / 20])


@pytest.mark.parametrize("name", ["pool", "blend"])
def test_the_spread_grows_when_the_members_disagree(name):
    agreed, apart = (built(name, {"bridge": (low, 1), "dfm": (high, 2)}) for low, high in ((1, 1), (-4.7, 2.3)))
    assert (agreed.predictive.mean, agreed.predictive.sd) == pytest.approx((1, np.sqrt(2.5)), rel=1e-4)
    assert (apart.predictive.mean, apart.predictive.sd) == pytest.approx((-1.2, np.sqrt(2.5 + 3.5**2)), rel=1e-4)


def test_the_stretch_is_the_discounted_size_of_past_surprises():
    today, past = {"bridge": (0, 2), "dfm": (0, 2)}, record_of([(1, 1), (-2, 2), (50, 50), (1, 1)], sd=0.5)
    # Opposite errors cancel, and the largest counts as three spreads.
    squares, importance = np.array([4, 0, 9, 4]), 0.85 ** np.array([3, 2, 1, 0])
    stretch = np.sqrt((importance @ squares + 3) / (importance.sum() + 3))
    fit = built("blend", today, past)
    assert (fit.diagnostics["stretch"], fit.predictive.sd) == pytest.approx((stretch, 2 * stretch), rel=1e-4)
    assert built("pool", today, past, recalibrate=False).predictive.sd == pytest.approx(2, rel=1e-4)


@pytest.mark.parametrize("kind", ["excluded", "reaching"])
def test_an_excluded_surprise_widens_the_interval_and_teaches_no_weights(kind):
    today, calm = {"bridge": (0, 1), "dfm": (1, 1)}, [(0.5, -1), (-0.5, -1), (0.2, 1)]
    before = built("blend", today, record_of(calm))
    after = built("blend", today, record_of([*calm, (9, 8)]), **{kind: [3]})
    assert after.predictive.mean == before.predictive.mean
    assert after.predictive.sd > 1.5 * before.predictive.sd


def test_recent_outcomes_weigh_more_and_a_crash_no_more_than_four_usual_errors():
    def weight(errors, **options):
        return built("blend", {"bridge": (1, 1), "dfm": (0, 1)}, record_of(errors), **options).predictive.mean

    turning = [(2, 1), (-2, 1)] * 4 + [(1, 2), (1, -2)] * 4
    assert weight(turning, discount=1) == pytest.approx(0.5)
    assert weight(turning) > 0.53
    calm = [(3, 3), (3, -3)] * 5
    crash, limit = [(1200 * np.sqrt(2), 0)], [(12 * np.sqrt(2), 0)]
    assert weight(calm + crash, discount=1) == pytest.approx(weight(calm + limit, discount=1), abs=0.01)


def test_a_member_that_failed_is_left_out_of_its_day_and_its_period_out_of_the_record():
    past = record_of([(1, 2), (-1, 3)])
    fit = built("blend", {"bridge": (1, 1), "dfm": None}, past)
    assert (fit.predictive.mean, list(fit.shares.values())) == (pytest.approx(1), [1])
    assert [note.message for note in fit.notes] == ["made without dfm, which failed"]
    today = {"bridge": (1, 1), "dfm": (0, 1)}
    gap = built("blend", today, [*past, (7.0, {"dfm": (0, 1)})])
    assert gap.predictive.summary() == built("blend", today, past).predictive.summary()


def test_a_pool_takes_its_record_as_scores_too():
    today, past = {"bridge": (0, 1), "dfm": (1, 2)}, record_of([(1, 2), (-0.3, 1), (2, -0.5)], sd=0.7)
    scores = [[Mixture.of(*stated) for stated in members.values()] for _, members in past]
    track = np.array([[(one.log_density(0.0), one.cdf(0.0)) for one in row] for row in scores])
    found = make_model("pool", {"members": list(today)}).combine(
        [Fit(Mixture.of(*one)) for one in today.values()], track
    )
    assert found.predictive.summary() == pytest.approx(built("pool", today, past).predictive.summary())


def test_the_members_order_changes_nothing():
    rng, members = np.random.default_rng(0), make_model("pool").members
    past = [(0.0, {member: (rng.normal(), 1) for member in members}) for _ in range(3)]
    today = {member: Fit(Mixture.of(at, 1), diagnostics={"own": at}) for at, member in enumerate(members)}
    one, other = built("pool", today, past), built("pool", dict(reversed(today.items())), past)
    assert (one.predictive.summary(), one.diagnostics) == (other.predictive.summary(), other.diagnostics)
    assert built("pool", today).diagnostics["weight_ar1"] == pytest.approx(0.15 / 3.15)
    assert built("pool", today, credits=[1] * 4).diagnostics["weight_ar1"] == pytest.approx(0.25)


def test_the_accounts_add_up_to_the_average_and_a_remark_is_made_once():
    parts = (Contribution("all", "all", 3.0, 3.0),)
    notes = [(Note(LateStartWarning, "orders", words), Note(LateStartWarning, words, "late")) for words in "ab"]
    own = {"residual": 0.1, "weight_other": 1.0}
    today = {"bottom-up": Fit(Mixture.of(3, 1), components=parts, notes=notes[0], diagnostics=own)}
    fit = built("blend", today | {"bridge": Fit(Mixture.of(1, 1), notes=notes[1])})
    assert [(row.component, row.contribution) for row in fit.components] == [
        ("all", 3),
        ("Top-down adjustment", pytest.approx(-1)),
    ]
    assert sorted(note.series for note in fit.notes) == ["a", "b", "orders"]
    assert list(fit.diagnostics) == ["residual", "weight_bottom-up", "weight_bridge", "stretch"]


@pytest.mark.parametrize("misstated", [1, 0.7, 1.5])
def test_the_spread_is_calibrated_and_mends_most_of_what_the_members_misstate(misstated):
    rng = np.random.default_rng(0)
    errors = rng.normal(size=(2000, 1)) + rng.normal(size=(2000, 3)) * [0.3, 0.5, 1]
    sds, surprises = np.broadcast_to(misstated * errors.std(axis=0), errors.shape), []
    for at in range(20, len(errors)):
        past = PastForecasts(errors[at - 20 : at], sds[:20], np.ones(20, bool))
        found = weigh(-errors[at], sds[0], past, 0.95, np.full(3, 4.0))
        surprises.append(abs(found.mean) / (found.stretch * found.sd))
    # Three outcomes' worth of the stated spread stay in, beside the record's six.
    assert np.sqrt(np.mean(np.square(surprises))) == pytest.approx(misstated ** (-1 / 3), rel=0.12)


@pytest.mark.parametrize(
    "options",
    [
        {"members": ["ar1"]},
        {"members": ["ar1", "ar1"]},
        {"members": ["ar1", "nothing"]},
        {"members": ["ar1", "consensus"]},
        {"discount": 0},
        {"discount": 1.1},
        {"memory": -1},
        {"memory": 401},
        {"prior_outcomes": 0},
        {"credits": [1]},
        {"members": ["ar1", "rw"], "credits": [1, 0]},
    ],
)
@pytest.mark.parametrize("name", ["pool", "blend"])
def test_senseless_options_are_refused(name, options):
    with pytest.raises(InputError):
        make_model(name, options)
