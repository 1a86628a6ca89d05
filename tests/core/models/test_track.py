"""Which earlier forecasts a forecast learns from, and the accounts that a total starts from."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from bmidas_core.design.calendar import as_days, last_day
from bmidas_core.design.components import WEIGHTS, ComponentKind, Ledger, Part
from bmidas_core.design.panel import Panel, prepare_series
from bmidas_core.design.sample import SampleSpec
from bmidas_core.errors import FitError
from bmidas_core.models.accounts.books import opened_books
from bmidas_core.models.accounts.bottom_up import BottomUp
from bmidas_core.models.combined.track import track_record, whole_record
from bmidas_core.models.graph import Forecast

QUARTERS = pd.period_range("2005Q1", "2019Q4", freq="Q")
ENDS = as_days(QUARTERS.end_time)
PARTS = tuple(Part(name, name, 1, ComponentKind.LEVEL, "ar1") for name in "ab")
LEVELS = np.exp(np.random.default_rng(0).normal(0.005, 0.01, (60, 2)).cumsum(axis=0)) * [700, 300]
LEDGER = Ledger(PARTS, "quarterly", 5, 400.0, ENDS, LEVELS @ [1.1, 0.9], LEVELS)


@dataclass
class Published:
    """It has every period out already, also the one that is forecast."""

    accounts: Ledger = LEDGER

    def panel(self, series, as_of):
        return Panel(as_of, prepare_series(series, "quarterly", ENDS, LEDGER.total, code=5), ())

    def outcomes(self, series, as_of):
        return self.panel(series, as_of).target.by_period()

    def release_day(self, series, period):
        return last_day(period) + timedelta(25)

    def lag_days(self, series):
        return 30

    def components(self, series):
        return PARTS

    def ledger(self, series, as_of):
        return self.accounts


def forecast_on(day):
    return Forecast("gdp", QUARTERS[-1], date.fromisoformat(day), "pool")


@pytest.mark.parametrize(
    ("today", "then"),
    [
        ("2020-01-15", "2019-10-24"),
        ("2020-01-14", "2019-09-30"),
        ("2019-12-01", "2019-08-31"),
        ("2019-10-31", "2019-07-31"),
        ("2019-01-31", "2019-04-30"),
    ],
)
def test_a_record_is_kept_at_the_nearest_of_five_points(today, then):
    (past,) = track_record(forecast_on(today), Published(), SampleSpec(), 1)
    assert (str(past.period), str(past.as_of)) == ("2019Q3", then)


def test_excluded_periods_and_the_growth_after_them_are_marked_and_cost_no_memory():
    arguments = (forecast_on("2019-12-31"), Published(), SampleSpec(exclude=["2010", "2018Q4"]), 4)
    whole = {str(past.period): past.excluded for past in whole_record(*arguments)}
    assert whole == {"2018Q2": False, "2018Q3": False, "2018Q4": True, "2019Q1": True, "2019Q2": False, "2019Q3": False}
    assert [str(past.period) for past in track_record(*arguments)] == ["2018Q2", "2018Q3", "2019Q2", "2019Q3"]
    assert whole_record(*arguments[:3], 0) == ()
    long_ago = whole_record(*arguments[:2], SampleSpec(exclude="2016Q2:2016Q3"), 20)
    assert [str(past.period) for past in long_ago if past.excluded] == ["2016Q4"]


def needs_of(ledger, **sample):
    return BottomUp(memory=4).needs(forecast_on("2019-12-31"), Published(ledger), SampleSpec(**sample))


def test_the_books_end_before_the_period_and_know_prices_only_from_weights():
    plain, weighted = (needs_of(replace(LEDGER, prices=prices)) for prices in (None, np.tile([1.1, 0.8], (60, 1))))
    books = plain.facts
    assert (books.steps, books.levels, books.total_before) == (1, tuple(LEVELS[-2]), LEDGER.total[-3])
    assert (books.residual.slopes, books.remarks, plain.reads) == (pytest.approx([0.1, -0.1], abs=0.01), (), ())
    assert (weighted.facts.residual.slopes, weighted.facts.prices, weighted.reads) == ((0, 0), (1.1, 0.8), (WEIGHTS,))
    assert (len(books.track), len(plain.forecasts)) == (4, 10)
    assert needs_of(LEDGER.until(date(2018, 9, 30))).facts is None


def test_a_period_that_fails_to_add_up_is_named_and_teaches_nothing():
    levels = LEVELS.copy()
    levels[-3, 1] *= 2
    books = needs_of(replace(LEDGER, levels=levels)).facts
    assert (books.steps, [str(past.period) for past in books.track]) == (1, ["2018Q4", "2019Q1"])
    assert books.remarks == ("its components fail to add up in 2019Q2, 2019Q3, which is not learned from",)
    assert needs_of(replace(LEDGER, levels=levels), exclude="2019Q2").facts.remarks == ()


def test_a_crash_is_started_from_and_a_wild_newest_value_is_not():
    crashed = LEVELS.copy()
    crashed[-1] *= 0.7
    ledger = replace(LEDGER, levels=crashed, total=crashed @ [1.1, 0.9])
    assert opened_books(ledger, QUARTERS[-1] + 1, SampleSpec())[0].steps == 1
    books, wild = opened_books(replace(LEDGER, levels=crashed), QUARTERS[-1] + 1, SampleSpec())
    assert (books.steps, books.levels, wild.tolist()) == (2, tuple(LEVELS[-2]), [date(2019, 12, 31)])


def test_a_wild_newest_total_is_not_started_from_either():
    total = LEDGER.total * np.append(np.ones(59), 10)
    assert opened_books(replace(LEDGER, total=total), QUARTERS[-1] + 1, SampleSpec())[0].total == LEDGER.total[-2]


def test_accounts_with_nothing_to_forecast_are_refused():
    with pytest.raises(FitError, match="every component is zero on 2019-12-31"):
        opened_books(replace(LEDGER, levels=LEVELS * (QUARTERS < "2019")[:, None]), QUARTERS[-1] + 1, SampleSpec())
