import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bmidas_core.errors import InputError
from bmidas_core.predictive import Mixture

STUDENT, EXACT = Mixture.student_t(1.0, 2.0, 6), stats.t(6, 1.0, 2.0)


@pytest.mark.parametrize("shape", [(48,), (3, 200), (1,), (0,), ()])  # the mixture has 48 components
def test_arrays_of_any_shape_agree_with_scipy(shape):
    levels = np.random.default_rng(0).uniform(size=shape)
    values = EXACT.ppf(levels)
    for own, theirs in ((STUDENT.cdf, EXACT.cdf), (STUDENT.pdf, EXACT.pdf), (STUDENT.log_density, EXACT.logpdf)):
        assert np.shape(own(values)) == shape
        np.testing.assert_allclose(own(values), theirs(values), atol=1e-6)
    np.testing.assert_allclose(STUDENT.quantile(levels), values, atol=1e-4)
    np.testing.assert_allclose(STUDENT.interval(levels), EXACT.interval(levels), atol=1e-4)


def test_numbers_give_numbers_and_labels_are_kept():
    assert {type(STUDENT.cdf(value)) for value in (1, 1.0, np.float32(1), np.array(1))} == {float}
    outcomes = pd.Series([1, None], ["a", "b"], dtype="Int64")
    pd.testing.assert_series_equal(STUDENT.cdf(outcomes), pd.Series([0.5, np.nan], ["a", "b"]))


def test_the_far_tails():
    normal = Mixture.of(0.0, 1.0)
    levels = [0, 1e-300, 1e-12, 1 - 1e-12, 1]
    np.testing.assert_allclose(normal.quantile(levels), stats.norm.ppf(levels))
    assert normal.pdf([-np.inf, 1e200]).tolist() == [0, 0]


def test_quantiles_of_lumpy_mixtures():
    rng, levels = np.random.default_rng(0), np.array([1e-9, 0.01, 0.05, 0.3, 0.5, 0.7, 0.95, 1 - 1e-6])
    for count in rng.integers(1, 9, 200):
        lumpy = Mixture.of(rng.normal(0, 20, count), rng.lognormal(0, 2, count), rng.lognormal(0, 3, count))
        found, margin = lumpy.quantile(levels), 1e-8 * lumpy.sd
        assert (lumpy.cdf(found - margin) <= levels).all()
        assert (lumpy.cdf(found + margin) >= levels).all()


def test_draws_follow_the_density():
    lumpy = Mixture.of([0.0, 5.0], [1.0, 0.2], [3, 1])
    assert stats.kstest(lumpy.sample(5000, seed=0), lumpy.cdf).pvalue > 0.01
    assert (lumpy.sample(3, seed=1) == lumpy.sample(3, seed=1)).all()


@pytest.mark.parametrize(
    ("method", "given", "named"),
    [
        ("quantile", [0.5, 90], "level"),
        ("quantile", np.nan, "level"),
        ("interval", 95, "level"),
        ("cdf", "high", "value"),
        ("pdf", None, "value"),
        ("cdf", [[1], [2, 3]], "value"),
        ("sample", -1, "size"),
        ("sample", 2.5, "size"),
    ],
)
def test_what_makes_no_sense_is_refused(method, given, named):
    with pytest.raises(InputError, match=named):
        getattr(STUDENT, method)(given)
