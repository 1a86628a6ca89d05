from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from bmidas_core.design.align import SampleSpec, build_design
from bmidas_core.design.calendar import as_days, cutoff, infer_frequency
from bmidas_core.design.panel import Panel, prepare_series
from bmidas_core.errors import InputError
from bmidas_core.models import MODELS, make_model
from synthetic import economy, panel_of

Y, X = economy(noise_series=2)
SPELL = SampleSpec(exclude="2008Q1:2009Q2")
# scad and mcp see the design as lasso does, and are slow to compile.
REGRESSIONS = [name for name in MODELS if hasattr(make_model(name), "fit") and name not in ("scad", "mcp")]
QUICK = {"tfactor-pca": {"targets": 3}, "tfactor-qml": {"targets": 3}, "dfm": {"size": 3, "iterations": 2}}


def design_for(target, y=Y, x=X, months=0):
    target = pd.Period(target)
    return build_design(panel_of(y[: str(cutoff(target, 3))], x, cutoff(target, months)), target, SPELL)


def panel_in_levels(shock):
    """Every series as levels to be differenced, with those inside the spell moved by `shock` times noise."""
    rng = np.random.default_rng(0)

    def prepared(name, growth, **options):
        levels = growth.cumsum().drop(pd.to_datetime(["2007-12-31", "2009-07-31"]) if name == "noise0" else [])
        levels += shock * rng.normal(size=len(levels)) * ((levels.index >= "2008") & (levels.index < "2009-07"))
        dates = as_days(levels.index)
        code = 3 if name == "noise1" else 2
        return prepare_series(name, infer_frequency(dates), dates, levels.to_numpy(), code=code, **options)

    ahead = prepared("ahead", X["noise1"] ** 2, known_ahead=True)
    predictors = (*(prepared(name, values[:"2011-11"]) for name, values in X.items()), ahead)
    return Panel(date(2011, 11, 30), prepared("growth", Y[:"2011-09"], fill=False), predictors)


@pytest.mark.parametrize("name", REGRESSIONS)
def test_no_level_inside_an_excluded_period_changes_a_forecast_that_does_not_reach_it(name):
    model, sample = make_model(name, QUICK.get(name), sweeps=300), replace(SPELL, ar_lags=2)
    calm, wild = (build_design(panel_in_levels(shock), pd.Period("2011Q4"), sample) for shock in (0, 500))
    assert not calm.reaches_hidden_values
    calm, wild = model.fit(calm, 0).predictive, model.fit(wild, 0).predictive
    assert (wild.mean, wild.sd) == pytest.approx((calm.mean, calm.sd), rel=1e-9)


def test_training_rows_never_see_an_excluded_value_even_when_the_forecast_row_does():
    shocked = {
        name: values + 0.2 * (values.index.year == 2009) * (values.index.month <= 6) for name, values in X.items()
    }
    calm, moved = design_for("2010Q1"), design_for("2010Q1", x=shocked)
    assert moved.reaches_hidden_values
    np.testing.assert_array_equal(moved.Z[:-1], calm.Z[:-1])
    assert moved.predictors[0].lags[-1, 9] == shocked["signal"]["2009-06-30"]


def test_a_hidden_lag_is_its_expectation_under_an_autoregression():
    design = design_for("2015Q4")
    rest = Y["1990-09":"2015-09"].mask(lambda y: (y.index >= "2008") & (y.index < "2009-07"))
    persistence = 1 - (rest.diff() ** 2).mean() / (2 * rest.var(ddof=0))
    correlation = persistence ** np.abs(np.subtract.outer(*[np.arange(len(rest))] * 2))
    known, at = rest.notna().to_numpy(), rest.index.get_loc("2009-06-30")
    expected = correlation[at, known] @ np.linalg.solve(correlation[known][:, known], rest[known] - rest.mean())
    assert design.ar[:-1][design.dates == np.datetime64("2009-09-30")] == pytest.approx(rest.mean() + expected)


@pytest.mark.parametrize("name", ["bridge", "one-factor", "lasso"])
@pytest.mark.parametrize("count", [1, 4])
def test_a_shock_inside_the_period_passes_through(name, count):
    calm = {f"x{at}": X["signal"] + 0.5 * X["noise0"].shift(at).fillna(0) for at in range(count)}
    crashed = {key: values - 12 * values.std() * (values.index >= "2008-04") for key, values in calm.items()}
    before, after = (make_model(name).fit(design_for("2008Q2", x=x), 0).predictive.mean for x in (calm, crashed))
    assert after < before - 6 * Y.std()


def test_afterwards_old_extremes_are_not_seen_but_what_carries_over_is():
    crashed = X["signal"].mask(X["signal"].index.isin(pd.to_datetime(["2009-04-30", "2009-05-31"])), -40)
    design = design_for("2009Q3", Y.mask(Y.index == "2009-06-30", -80), {"signal": crashed})
    may, april = design.predictors[0].lags[-1, 4:6]
    assert may == -40
    assert april > -40 * 0.7
    assert abs(design.ar[-1] - Y.mean()) < Y.std()
    assert design.series["growth"].values[-1] == design.ar[-1]
    assert make_model("rw").fit(design, 0).predictive.mean == pytest.approx(-80)


@pytest.mark.parametrize(
    "exclude",
    [
        "2008Q1:2009Q2",
        ["2008-01:2009-06"],
        ["2008-01-01:2009-06-30"],
        [("2008", "2009Q2")],
        [(pd.Period("2008Q1"), pd.Timestamp("2009-06-30"))],
        (date(2008, 1, 1), date(2009, 6, 30)),
    ],
)
def test_spellings_of_a_range(exclude):
    assert SampleSpec("1990Q2", exclude=exclude) == SampleSpec(
        date(1990, 4, 1), exclude=((date(2008, 1, 1), date(2009, 6, 30)),)
    )


@pytest.mark.parametrize(
    "wrong",
    [{"exclude": "2009Q1:2008Q1"}, {"exclude": ["soon"]}, {"exclude": date(2008, 1, 1)}, {"start": 7}, {"ar_lags": 0}],
)
def test_a_wrong_sample_names_its_argument(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        SampleSpec(**wrong)
