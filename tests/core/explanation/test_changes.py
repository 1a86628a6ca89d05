"""News on forecasts small enough to work out by hand."""

import numpy as np
import pytest

from bmidas_core.explanation import BASELINE, Explanation, LinearPart, news, releases, weighted_sum


def forecast(baseline, weights, values, expected=(0.0,), low=-np.inf, high=np.inf):
    """`values` are on days 1, 2, ..., and the weights are newest first."""
    part = LinearPart("x", weights, 0.0, low, high)
    window = (list(range(len(values), 0, -1)), values[::-1])
    return Explanation(baseline + part.value(window[1]), [part], {"x": window}, {}, {"x": list(expected)})


def test_a_change_splits_into_surprise_revision_and_new_weights():
    old = forecast(1.0, [0.5, 0.25], [9.0, 2.0, 4.0], expected=[3.0, 2.0])
    new = forecast(1.1, [0.4, 0.3, 0.2], [9.0, 2.0, 6.0, 5.0, 1.0])
    listed = releases(old, new)[["value", "expectation", "weight", "impact"]]
    np.testing.assert_allclose(listed, [[5, 3, 0.3, 0.6], [1, 2, 0.4, -0.4]])
    # Had both come as expected, the new weights would give 2.9, against the old weights' 3.5 on the revised values.
    np.testing.assert_allclose(news(old, new).loc[[BASELINE, "x"]], [[0, 0, 0.1, 0.1], [0.2, 1.0, -0.6, 0.6]])


def test_a_clipped_value_has_the_weight_that_it_really_got():
    old, new = forecast(0, [1.0], [1.0, 1.0], [1.0]), forecast(0, [1.0], [1.0, 1.0, 11.0], high=3.0)
    assert releases(old, new)[["weight", "impact"]].iloc[0].tolist() == pytest.approx([0.2, 2.0])


def test_new_units_are_no_news_even_with_a_release():
    values = [1.0, 3.0, 2.0, 5.0]
    old, new = forecast(0, [0.5], values, [4.0]), forecast(0, [0.005], [100 * x for x in (*values, 6.0)])
    assert news(old, new).loc["x", ["release", "revision"]].tolist() == pytest.approx([1.0, 0.0])


def test_members_that_stop_at_different_edges_keep_their_own_lags():
    early, late = forecast(0, [2.0], [1.0, 3.0]), forecast(0, [1.0], [1.0, 3.0, 7.0])
    summed = weighted_sum(6.5, [(early, 0.5), (late, 0.5)])
    assert summed.contributions().to_dict() == pytest.approx({BASELINE: 0, "x": 6.5})
    assert Explanation.from_json(summed.to_json()).contributions()["x"] == pytest.approx(6.5)
