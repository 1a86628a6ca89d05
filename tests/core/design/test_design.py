from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmidas_core import errors
from bmidas_core.design.align import SampleSpec, build_design
from bmidas_core.design.bases import LagSpec, almon
from bmidas_core.design.calendar import as_days, cutoff, infer_frequency, last_day
from bmidas_core.design.panel import prepare_series
from bmidas_core.design.transforms import apply_transform
from synthetic import economy, panel_of

Y, X = economy()
START = SampleSpec(date(1992, 1, 1))


def clock(index):
    """A series whose value is its own date, so that a design shows which dates it used."""
    return pd.Series(as_days(index).astype(float), index)


def dates_used(index, as_of, target):
    design = build_design(panel_of(Y, {"x": clock(index)}, as_of), pd.Period(target), START)
    rows = [str(p) for p in pd.PeriodIndex(design.dates, freq="Q")] + [target]
    return dict(zip(rows, design.predictors[0].lags.astype(int).astype("datetime64[D]").astype(str), strict=True))


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        (1, [1, 2, 6, 24]),
        (2, [1, 4, 18]),
        (3, [3, 14]),
        (4, np.log([1, 2, 6, 24])),
        (5, np.log([2, 3, 4])),
        (6, np.log([3 / 2, 4 / 3])),
        (7, [1, 1]),
    ],
)
def test_transformation_codes(code, expected):
    np.testing.assert_allclose(apply_transform(np.array([1.0, 2, 6, 24]), code), expected)


def test_almon_reference_values():
    assert almon(6, 3, 2).tolist() == [[25, 16, 9, 4, 1, 0], [250, 176, 108, 52, 14, 0]]


@given(st.integers(6, 60), st.integers(2, 4), st.integers(0, 2))
def test_almon_restrictions_hold_at_the_last_lag(count, degree, restrictions):
    basis = almon(count, degree, restrictions)
    assert len(basis) == degree + 1 - restrictions
    for row in basis:
        curve = np.polynomial.Polynomial.fit(np.arange(count), row / np.abs(row).max(), degree)
        assert [curve.deriv(k)(count - 1) for k in range(restrictions)] == pytest.approx([0] * restrictions, abs=1e-9)


def test_quarters_of_61_and_64_trading_days_each_end_on_their_own_last_day():
    closed = pd.to_datetime(["2019-01-01", "2019-01-21", "2019-02-18", "2019-07-04", "2019-09-02"])
    days = pd.bdate_range("1990", "2019-12-31").difference(closed)
    counts = pd.Series(1, days).resample("QE").sum()
    assert (counts["2019-03-31"], counts["2019-09-30"]) == (61, 64)
    used = dates_used(days, date(2019, 12, 31), "2019Q4")
    assert [used[q][0] for q in ("2019Q1", "2019Q2", "2019Q3")] == ["2019-03-29", "2019-06-28", "2019-09-30"]
    assert (used["2019Q1"][61], used["2019Q3"][64]) == ("2018-12-31", "2019-06-28")


def test_holidays_in_a_weekday_series_are_skipped_not_filled():
    days = pd.bdate_range("1990", "2019-12-31").difference(pd.to_datetime(["2019-12-25"]))
    assert infer_frequency(days) == "business-daily"
    newest = dates_used(days, date(2019, 12, 31), "2019Q4")["2019Q4"]
    assert (len(newest), list(newest[3:5])) == (252, ["2019-12-26", "2019-12-24"])


def test_a_fourteen_week_quarter_does_not_shift_its_neighbours():
    used = dates_used(pd.date_range("1990", "2019-12-31", freq="W-FRI"), date(2019, 12, 31), "2019Q4")
    assert (used["2016Q3"][0], used["2016Q3"][13], used["2016Q3"][14]) == (
        "2016-09-30",
        "2016-07-01",
        "2016-06-24",
    )
    assert (used["2016Q2"][0], used["2016Q4"][0]) == ("2016-06-24", "2016-12-30")


def test_a_week_across_the_quarters_end_belongs_to_the_next():
    used = dates_used(pd.date_range("1990", "2020-02-01", freq="W-SAT"), date(2019, 12, 31), "2019Q4")
    assert (used["2019Q3"][0], used["2019Q4"][0]) == ("2019-09-28", "2019-12-28")


def test_a_series_ending_in_month_two_is_trained_on_month_two():
    used = dates_used(pd.date_range("1990", "2019-11-30", freq="ME"), date(2019, 12, 31), "2019Q4")
    assert {lags[0][5:7] for lags in used.values()} == {"02", "05", "08", "11"}


def test_a_mid_month_edge_is_mirrored_in_training():
    used = dates_used(pd.date_range("1990", "2019-12-31"), date(2019, 12, 10), "2019Q4")
    assert (used["2019Q4"][0], used["2019Q1"][0]) == ("2019-12-10", "2019-03-10")


@pytest.mark.parametrize(("months", "steps"), [(0, 1), (2, 1), (3, 2), (5, 2), (6, 3), (12, 5)])
def test_the_ar_term_and_the_sample_end_at_the_last_known_quarter(months, steps):
    target = pd.Period("2018Q4")
    as_of = cutoff(target, months)
    design = build_design(panel_of(Y[Y.index < str(as_of)], X, as_of), target, START)
    assert design.steps == steps
    assert design.ar[-1] == design.y[-1] == Y[str(last_day(target - steps))]
    np.testing.assert_array_equal(design.ar[steps:-1], design.y[:-steps])


def test_unusable_predictors_are_named_and_never_shorten_the_sample():
    signal = X["signal"]
    odd = {"flat": signal * 0 + 0.1, "late": signal["2005":], "ended": signal[:"2015"], "signal": signal}
    odd["holed"] = signal.drop(pd.Timestamp("2019-10-31"))
    design = build_design(panel_of(Y, odd, date(2019, 12, 31)), pd.Period("2019Q4"), START)
    assert {note.series: note.category for note in design.notes} == {
        "flat": errors.ConstantPredictorWarning,
        "late": errors.LateStartWarning,
        "ended": errors.DiscontinuedSeriesWarning,
        "holed": errors.FilledGapWarning,
    }
    assert ([p.name for p in design.predictors], len(design.y)) == (["signal", "holed"], 111)


def test_holes_are_filled_in_levels_but_never_in_the_target():
    dates, levels = as_days(["2020-01-31", "2020-03-31", "2020-04-30"]), np.array([1.0, 4, 8])
    np.testing.assert_allclose(prepare_series("x", "monthly", dates, levels, code=5).values, np.log([2, 2, 2]))
    assert prepare_series("y", "monthly", dates, levels, code=5, fill=False).dates.tolist() == [date(2020, 4, 30)]


def test_rolling_window_exclusions_and_unequal_groups():
    panel = panel_of(Y, X, date(2019, 12, 31))
    specs = [
        LagSpec(restrictions=0, orthonormal=True),
        LagSpec("unrestricted", months=6),
        LagSpec("legendre", 2),
    ]
    panel = replace(panel, predictors=tuple(replace(s, lags=x) for s, x in zip(panel.predictors, specs, strict=False)))
    design = build_design(panel, pd.Period("2019Q4"), SampleSpec(None, 40, ((date(2018, 1, 1), date(2018, 12, 31)),)))
    assert (len(design.y), str(design.dates[0]), design.group_sizes.tolist()) == (40, "2008-12-31", [4, 6, 3])
    assert "2018" not in {str(day)[:4] for day in design.dates}
    np.testing.assert_allclose(np.cov(design.Z[:-1, :4].T, ddof=0), np.eye(4), atol=1e-8)
