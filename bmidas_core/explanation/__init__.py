"""Why a forecast is what it is, and why it moved."""

from bmidas_core.explanation.changes import news, releases
from bmidas_core.explanation.curves import CURVES_KEPT, lag_curve, weight_draws
from bmidas_core.explanation.linear import BASELINE, Explanation, LinearPart, explain, explain_terms, weighted_sum
