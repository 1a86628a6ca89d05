"""Parts added up to a total, against answers worked out another way."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from bmidas_core.design.components import ComponentKind, Part
from bmidas_core.errors import InputError
from bmidas_core.models.accounts.bottom_up import Books, BottomUp, Joint, added_up
from bmidas_core.models.accounts.residual import Residual
from bmidas_core.models.accounts.response import response
from bmidas_core.models.graph import Forecast, Needs
from bmidas_core.models.protocol import REACHES_HIDDEN, Fit
from bmidas_core.predictive import Mixture

PARTS = (
    Part("spending", "spending", 1, ComponentKind.LEVEL, "ar1"),
    Part("stocks", "stocks", 1, ComponentKind.CHANGE, "ar1"),
    Part("imports", "imports", -1, ComponentKind.LEVEL, "ar1"),
)
BOOKS = Books(PARTS, 5, 400.0, 400.0, 1, (1190.0, 10.0, 200.0), 1000.0, 980.0, Residual(0, (0, 0, 0), 0), 0, ())
SHARES = np.array([1.19, 1, -0.2])
TOTAL = Forecast("gdp", pd.Period("2019Q4"), date(2019, 12, 31), "bottom-up")


def built(means, sds, books=BOOKS, past=(), widened=1.0, **options):
    """`past` has each earlier period's forecasts and outcomes. Today's spreads are `widened` from theirs."""
    fits, track = {}, []
    for back, (forecasts, outcomes) in zip(range(len(past), -1, -1), [*past, (means, None)], strict=True):
        period = TOTAL.period - back
        for part, mean, sd in zip(PARTS, forecasts, sds, strict=True):
            fits[Forecast(part.series, period, period.end_time.date(), "ar1")] = Fit(
                Mixture.of(mean, sd if back else widened * sd)
            )
        track += [Joint(period, period.end_time.date(), tuple(outcomes))] if back else []
    return BottomUp(**options).build(TOTAL, Needs((), books._replace(track=tuple(track))), fits)


def test_levels_prices_and_the_residual_add_up():
    books = BOOKS._replace(prices=(1.1, 1.0, 0.5), residual=Residual(0.8, (0.1, 0, -0.2), 0))
    changes = np.array([1.1 * 1190 * np.expm1(0.02), (10 / 980 + 0.01) * 1000 - 10, -0.5 * 200 * np.expm1(0.1)])
    level = 1000 + changes.sum() + 0.8 * 1000 / 400 + changes @ [0.1, 0, -0.2]
    total, contributions = added_up(books, np.array([[8.0, 4.0, 40.0]]))
    assert total == pytest.approx(400 * np.log(level / 1000))
    assert contributions == pytest.approx(total * changes / (level - 1000))


def test_without_a_record_the_parts_errors_and_the_residuals_are_independent():
    sds, books = np.array([1.0, 0.5, 4.0]), BOOKS._replace(total_before=1000.0, residual=Residual(0.3, (0, 0, 0), 1.2))
    fit = built([0, 0, 0], sds, books)
    scale = np.linalg.norm([*(SHARES * sds), 1.2])
    assert fit.predictive.quantile([0.05, 0.95]) == pytest.approx(stats.t.ppf([0.05, 0.95], 5, 0.3, scale), rel=0.005)
    assert [row.contribution for row in fit.components] == pytest.approx([0, 0, 0, 0.3], abs=0.001)
    assert [row.q95 for row in fit.components[:3]] == pytest.approx(stats.t.ppf(0.95, 5) * abs(SHARES) * sds, rel=0.005)
    assert [row.growth for row in fit.components] == [0, None, 0, None]
    assert list(fit.shares.values()) == pytest.approx(SHARES, rel=0.005)
    assert REACHES_HIDDEN not in fit.diagnostics


def test_a_short_record_joins_the_stated_spreads_with_the_errors_covariance():
    errors, sds = np.array([[1.0, 2, 10], [-1, -1, -5], [0.5, 0, 1]]), np.array([1.0, 0.5, 4.0])
    fit = built([0, 0, 0], sds, BOOKS._replace(total_before=1000.0), [([0, 0, 0], row) for row in errors], discount=0.5)
    squares = [0.25, 0.5, 1] @ (errors @ SHARES) ** 2 + 2 * np.sum((SHARES * sds) ** 2)
    assert fit.predictive.quantile(0.95) == pytest.approx(stats.t.ppf(0.95, 5) * np.sqrt(squares / 3.75), rel=0.005)


def test_past_errors_grow_with_todays_spreads_as_far_as_those_explained_them():
    errors, sds, books = (
        np.array([[3.0, 0, 0], [-1, 0, 0]]),
        np.array([1.0, 1e-6, 1e-6]),
        BOOKS._replace(total_before=1e3),
    )
    books = books._replace(residual=Residual(0, (0.2, 0, 0), 0))
    fit = built([0, 0, 0], sds, books, [([0, 0, 0], row) for row in errors], widened=3, discount=1)
    reach = stats.t.ppf(0.95, 5) * 1.19 * np.sqrt((10 * (9 + 5) / (1 + 5) + 2 * 9) / 4)
    assert (fit.components[0].q05, fit.predictive.quantile(0.95)) == pytest.approx((-reach, 1.2 * reach), rel=0.005)
    assert (fit.notes, fit.diagnostics["residual"]) == ((), fit.components[-1].contribution)


@pytest.mark.parametrize("options", [{"memory": -1}, {"memory": 401}, {"discount": 0}, {"discount": 1.1}])
def test_senseless_options_are_refused(options):
    with pytest.raises(InputError):
        BottomUp(**options)


def test_the_response_is_the_posterior_mean_averaged_over_its_priors():
    rng, worth = np.random.default_rng(0), np.array([1.2, 1, -0.2])
    forecasts, importance, today = rng.normal(1, 2, (12, 3)), rng.uniform(0.5, 1, 12), np.array([3.0, -1, 6])
    errors = rng.uniform(-1, 1, (12, 3)) + 0.2 + 0.15 * forecasts[:, [2, 0, 1]]
    centre, y = np.average(forecasts, axis=0, weights=importance), errors @ worth
    X, x = (forecasts - centre) * worth, (today - centre) * worth
    evidence, shifts, doubts, inverses = [], [], [], []
    for taus in ([0, 0, 0], [0.3, 0.3, 0.3], [0, 0, 0.7], [0.3, 0.3, 1]):
        prior = np.diag(np.square(taus))
        for noise in np.sqrt(np.average(y**2, weights=importance)) * np.geomspace(0.1, 1.2, 8):
            covariance = noise**2 * (np.diag(1 / importance) + 0.1) + X @ prior @ X.T
            inverses.append(np.linalg.inv(covariance))
            evidence.append(stats.multivariate_normal(cov=covariance).logpdf(y))
            shifts.append((0.1 * noise**2 + X @ prior @ x) @ inverses[-1] @ errors)
            doubts.append(x @ (prior - prior @ X.T @ inverses[-1] @ X @ prior) @ x)
    probability, found = special.softmax(evidence), response(forecasts, errors, importance, today, worth)
    assert found.shift == pytest.approx(probability @ shifts)
    assert found.variance == pytest.approx(probability @ doubts)
    precision = np.tensordot(probability, inverses, 1)
    np.testing.assert_allclose(found.errors, precision @ errors / np.diag(precision)[:, None])
    moved = [response(forecasts, errors, importance, today + step, worth).shift for step in np.eye(3)]
    np.testing.assert_allclose(found.slopes, (moved - found.shift).T, atol=1e-10)


def swings(rng, count):
    """Stocks, which no source tells, take up 0.8 of the imports that were foreseen."""
    forecasts = np.column_stack([rng.normal(2, 1, count), np.zeros(count), rng.normal(0, 8, count)])
    outcomes = forecasts + rng.normal(size=(count, 3)) * [0.3, 0.3, 1]
    outcomes[:, 1] += 0.8 * 0.2 * outcomes[:, 2]
    return list(zip(forecasts, outcomes, strict=True))


def test_a_swing_in_imports_raises_the_part_that_has_absorbed_them_before():
    books, moved = BOOKS._replace(total_before=1000.0), []
    for seed in range(20):
        past = swings(np.random.default_rng(seed), 20)
        calm, swing, nudged = (built([2, 0, imports], [0.3, 1.3, 1], books, past) for imports in (0, 25, 0.01))
        moved.append(np.subtract(*([row.contribution for row in fit.components] for fit in (swing, calm))))
        assert swing.predictive.sd > calm.predictive.sd
        slope = (nudged.predictive.mean - calm.predictive.mean) / 0.01
        assert list(calm.shares.values())[2] == pytest.approx(slope, abs=0.002)
    assert np.mean(moved, axis=0) == pytest.approx([0, 4, -5.15, 0], abs=0.3)


def test_a_crash_in_the_record_rules_neither_the_response_nor_the_spread():
    past, books = swings(np.random.default_rng(0), 20), BOOKS._replace(total_before=1000.0)
    crashed = [*past[:10], (np.array([2.0, 0, 0]), np.array([-300.0, 0, 0])), *past[10:]]
    calm, after = (built([2, 0, 0], [0.3, 0.35, 1], books, record).predictive for record in (past, crashed))
    assert after.mean == pytest.approx(calm.mean, abs=0.3)
    assert calm.sd < after.sd < 3 * calm.sd


def test_the_density_is_calibrated_where_errors_offset_each_other():
    history, books, surprises = swings(np.random.default_rng(1), 320), BOOKS._replace(total_before=1000.0), []
    for at, (forecasts, outcomes) in enumerate(history[20:]):
        density = built(forecasts, [0.3, 0.35, 1], books, history[at : at + 20]).predictive
        surprises.append((added_up(books, outcomes[None])[0] - density.mean) / density.sd)
    assert np.sqrt(np.mean(np.square(surprises))) == pytest.approx(1, abs=0.2)
