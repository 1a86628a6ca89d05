import numpy as np
import pandas as pd
import pytest
import scoringrules
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bmidas_core.evaluation.calibration import calibration
from bmidas_core.evaluation.confidence_set import confidence_set_p_values
from bmidas_core.evaluation.dmw import dmw_test
from bmidas_core.evaluation.scores import crps
from bmidas_core.predictive import Mixture


@pytest.mark.parametrize(
    ("steps", "weights", "statistic", "two_sided"),
    [
        (1, "rectangular", -2.4904882344, 0.0551281199),
        (2, "rectangular", -1.8226447537, 0.1279729378),
        (2, "bartlett", -1.9194297399, 0.1130112741),
    ],
)
def test_dmw_matches_r_forecast_dm_test(steps, weights, statistic, two_sided):
    found = dmw_test(np.square([0, 1, 2, 3, 4, 5]), np.square([0, 2, 3, 3, 5, 6]), steps, weights)
    assert (found.statistic, 2 * found.p_value) == pytest.approx((statistic, two_sided), abs=1e-9)


def test_dmw_falls_back_when_the_variance_is_not_positive():
    actual = np.array([10, 20, 30, 40, 50])
    losses = (actual - [11, 21, 29, 42, 53]) ** 2, (actual - [13, 26, 24, 40, 59]) ** 2
    assert dmw_test(*losses, 3) == dmw_test(*losses, 3, "bartlett")
    assert 0 < dmw_test(*losses, 3).p_value < 0.5
    assert dmw_test(losses[0], losses[0]) == (0, 0.5, "none")


def test_scores_match_scoringrules_reference_values():
    assert crps(Mixture.of(0, 1), 0) == pytest.approx(0.2336949773)
    mixture = Mixture.of([0, -2.9, 0.9], [0.5, 1.4, 0.7])
    assert (crps(mixture, 0.3), mixture.log_density(0.3)) == pytest.approx((0.4510451, -1.0197420163))


@given(st.integers(0, 1000), st.floats(0.01, 5), st.floats(-30, 30))
def test_crps_of_a_large_mixture_matches_the_closed_form(seed, dispersion, outcome):
    rng = np.random.default_rng(seed)
    mixture = Mixture.of(dispersion * rng.standard_t(5, 300), rng.lognormal(0, 0.5, 300), rng.random(300))
    exact = scoringrules.crps_mixnorm(outcome, mixture.means, mixture.sds, mixture.weights, backend="numpy")
    assert crps(mixture, outcome) == pytest.approx(exact, rel=1e-5)
    assert mixture.cdf(mixture.quantile(0.05)) == pytest.approx(0.05)
    assert mixture.thinned(100).mean == pytest.approx(mixture.mean)


@pytest.mark.parametrize("freedom", [5, 20, 150])
def test_student_t_as_a_mixture(freedom):
    mixture, law = Mixture.student_t(1, 2, freedom), stats.t(freedom, 1, 2)
    for x in (-11, 0, 4):
        assert (mixture.log_density(x), mixture.cdf(x)) == pytest.approx((law.logpdf(x), law.cdf(x)), abs=1e-3)
    assert mixture.sd == pytest.approx(law.std(), rel=1e-3)


def test_confidence_set_drops_the_bad_model_and_copes_with_twins():
    rng = np.random.default_rng(0)
    good = rng.chisquare(1, 80)
    found = confidence_set_p_values(pd.DataFrame({"good": good, "twin": good, "bad": 3 + rng.chisquare(1, 80)}))
    assert found["good"] == found["twin"] == 1
    assert found["bad"] < 0.01


def test_calibration_tells_honest_intervals_from_narrow_ones():
    even = (np.arange(200) + 0.5) / 200
    honest, narrow = calibration(even), calibration(stats.norm.cdf(2 * stats.norm.ppf(even)))
    assert (honest["coverage_68"], honest["coverage_90"]) == (0.68, 0.9)
    assert max(narrow["coverage_90_p_value"], narrow["pit_p_value"]) < 0.001
