from dataclasses import dataclass
from datetime import date, timedelta
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

from bmidas_core.design.calendar import last_day
from bmidas_core.design.sample import SampleSpec
from bmidas_core.errors import FitError, InputError
from bmidas_core.models import make_model
from bmidas_core.models.protocol import Fit
from bmidas_core.planning import Forecast, Needs, Node, Planner, run_in_memory
from synthetic import economy, panel_of

DAY, QUARTER = date(2018, 12, 31), pd.Period("2018Q4")
POOL = Forecast("growth", QUARTER, DAY, "pool")
OPTIONS = {"pool": {"members": ("bridge", "ar1"), "memory": 5}}


class World:
    """The target comes out after 30 days, and the predictors at once."""

    def __init__(self, change=lambda y, predictors: None):
        self.y, self.predictors = economy(noise_series=1, start="2005-01-01")
        change(self.y, self.predictors)

    def panel(self, series, as_of):
        return panel_of(self._known(as_of), self.predictors, as_of)

    def outcomes(self, series, as_of):
        return self._known(as_of).to_period("Q")

    def release_day(self, series, period):
        return last_day(period) + timedelta(30)

    def lag_days(self, series):
        return 30

    def _known(self, as_of):
        return self.y[: str(as_of - timedelta(30))]


@dataclass(frozen=True)
class Echo:
    """A model that the planner has never heard of: another model's forecast of some days ago."""

    version: ClassVar[int] = 1
    of: str
    days: int = 0

    def uses(self, series, world):
        return [(series, self.of)]

    def needs(self, forecast, world, sample):
        today = forecast._replace(model=self.of)
        return Needs((today, today._replace(as_of=forecast.as_of - timedelta(self.days))))

    def build(self, forecast, needs, fits):
        return Fit(fits[needs.forecasts[1]].predictive, shares={needs.forecasts[0]: 0.0})


def planner(world=None, options=OPTIONS, own=(), **context):
    def model(series, name):
        return dict(own).get(name) or make_model(name, options.get(name))

    return Planner(world or World(), model, SampleSpec(), **context)


def pool_fit(world=None, others=()):
    return run_in_memory(planner(world), [POOL, *others])[POOL].fit


def key(**arguments):
    plan = planner(**arguments)
    run_in_memory(plan, [POOL])
    return plan.keys[Node(POOL)]


def test_every_forecast_comes_once_and_after_all_that_it_needs():
    plan = planner(own={"echo": Echo("pool", 92)})
    layers = plan.layers([Node(POOL._replace(model="echo"), True)])
    # Two pools at different horizons, each with two members on its own day and on five earlier ones.
    assert [len(layer) for layer in layers] == [2 * 2 * 6, 2, 1]
    depth = {node: at for at, layer in enumerate(layers) for node in layer}
    assert all(depth[needed] < depth[node] for node in depth for needed in plan.needed(node))
    assert {node.forecast.as_of for node in depth if node.explained} == {DAY}


def test_a_pool_does_not_depend_on_what_else_is_asked_for():
    others = [Forecast("growth", QUARTER - back, DAY - timedelta(45 + 91 * back), "pool") for back in range(3)]
    assert pool_fit(others=others).predictive.summary() == pool_fit().predictive.summary()


def test_the_weights_learn_from_published_outcomes_and_from_no_others():
    def spoil(after):
        def change(y, predictors):
            y[y.index > after] += 1.5
            for values in predictors.values():
                values[values.index > str(DAY)] *= 50

        return pool_fit(World(change))

    clean = pool_fit()
    assert abs(clean.diagnostics["stretch"] - 1) > 0.01
    assert spoil("2018-09-30").predictive.summary() == clean.predictive.summary()
    assert spoil("2018-06-30").diagnostics["weight_ar1"] != clean.diagnostics["weight_ar1"]


def test_the_key_follows_the_code_a_members_options_and_a_past_outcome():
    def revise(y, predictors):
        y["2018-03-31"] += 0.1

    changed = [key(code="new"), key(options=OPTIONS | {"bridge": {"signal": 0.5}}), key(world=World(revise))]
    assert key() == key()
    assert len({key(), *changed}) == 4


def test_a_members_options_show_in_the_settings_that_news_is_compared_under():
    other = planner(options=OPTIONS | {"bridge": {"signal": 0.5}})
    assert planner().settings("growth", "pool") != other.settings("growth", "pool")


def test_a_failure_in_the_record_shortens_it_and_one_today_fails_the_pool(monkeypatch):
    whole, bridge = key(), type(make_model("bridge"))
    working, broken = bridge.fit, [QUARTER - 2]
    monkeypatch.setattr(bridge, "fit", lambda s, d, seed: 1 / 0 if d.target in broken else working(s, d, seed))
    assert np.isfinite(pool_fit().predictive.mean)
    assert key() != whole
    broken.append(QUARTER)
    assert "member bridge failed: ZeroDivisionError" in run_in_memory(planner(), [POOL])[POOL].error


def test_a_circle_and_a_look_ahead_are_refused():
    with pytest.raises(InputError, match="a needs b needs a"):
        planner(own={"a": Echo("b"), "b": Echo("a")}).layers([Node(POOL._replace(model="a"))])
    with pytest.raises(FitError, match="asks for a forecast as of 2019-01-01"):
        planner(own={"a": Echo("rw", -1)}).layers([Node(POOL._replace(model="a"))])


@pytest.mark.parametrize(("broken", "survivors"), [("outcomes", {"ar1"}), ("panel", set())])
def test_an_error_while_planning_fails_only_the_forecasts_of_its_day(broken, survivors):
    world, later = World(), DAY + timedelta(10)
    working = getattr(world, broken)
    setattr(world, broken, lambda series, as_of: 1 / 0 if as_of == later else working(series, as_of))
    wanted = [POOL._replace(as_of=day, model=model) for day in (DAY, later) for model in ("pool", "ar1")]
    results = run_in_memory(planner(world), wanted)
    assert results[POOL].fit.predictive.summary() == pool_fit().predictive.summary()
    assert {one.model for one in wanted[2:] if results[one].fit} == survivors
    assert "ZeroDivisionError" in results[wanted[2]].error
