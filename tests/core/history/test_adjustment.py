from datetime import date

import numpy as np
import pandas as pd
import pytest

from bmidas_core.design.calendar import as_days
from bmidas_core.errors import InputError
from bmidas_core.history.adjustment import decumulated, on_a_year_earlier, seasonally_adjusted
from knowing import knowledge_of

MONTHS = pd.date_range("2005-01-31", "2019-12-31", freq="ME")
TRUE = pd.Series(100 * np.exp(np.random.default_rng(0).normal(0.002, 0.005, len(MONTHS)).cumsum()), MONTHS)
RAW = TRUE * np.tile([0.8, 0.85, 1, 1, 1.05, 1, 0.95, 0.7, 1.1, 1.1, 1.15, 1.4], 15)
STUDY = """
target.series = "sales"
sources = [{ name = "office", files = ["office.csv"], lag_days = 10 }]
series.sales = { year_to_date = true, seasonal = true }
series.output = { seasonal = true, transform = "log-diff" }
"""


@pytest.mark.parametrize(("year_starts", "years"), [(1, "Y-DEC"), (4, "Y-MAR")])
def test_decumulation_undoes_a_running_total(year_starts, years):
    flows = RAW["2005-04":] if year_starts == 4 else RAW
    totals = flows.groupby(flows.index.to_period(years)).cumsum()
    np.testing.assert_allclose(decumulated(as_days(totals.index), totals.to_numpy(), "monthly", year_starts)[1], flows)


def test_a_total_over_missing_months_gives_their_average():
    dates = as_days(["2020-11-30", "2020-12-31", "2021-02-28", "2021-03-31", "2021-06-30"])
    kept, flows = decumulated(dates, np.array([110.0, 125, 18, 30, 63]), "monthly")
    assert (kept.tolist(), flows.tolist()) == (dates[1:].tolist(), [15, 9, 12, 11])


def test_known_seasons_are_removed_around_a_hole():
    raw = RAW.drop(MONTHS[100])
    dates, values = seasonally_adjusted(as_days(raw.index), raw.to_numpy(), "monthly")
    error = np.diff(np.log(values / TRUE.drop(MONTHS[100])))
    assert len(dates) == len(raw)
    assert error.std() < 0.5 * np.log(TRUE).diff().std()


def test_a_year_earlier_is_the_same_month_whatever_is_missing():
    raw = RAW.drop(MONTHS[100])
    expected = (100 * (raw.asfreq("ME") / raw.asfreq("ME").shift(12) - 1)).dropna()
    dates, values = on_a_year_earlier(as_days(raw.index), raw.to_numpy(), "monthly")
    np.testing.assert_array_equal(dates, as_days(expected.index))
    np.testing.assert_allclose(values, expected)


def write(folder, raw):
    folder.mkdir(exist_ok=True)
    table = pd.DataFrame({"sales": raw.groupby(raw.index.year).cumsum(), "output": raw})
    table.to_csv(folder / "office.csv", index_label="date")
    return folder


def test_later_values_change_no_adjustment(tmp_path):
    changed = RAW.where(MONTHS < "2015-06", RAW * np.resize([1, 2, 3], len(RAW)))
    one, other = (knowledge_of(write(tmp_path / name, raw), STUDY) for name, raw in (("a", RAW), ("b", changed)))
    before, after = date(2015, 7, 9), date(2015, 7, 10)
    assert one.panel(before)[0].digest == other.panel(before)[0].digest
    assert one.panel(after)[0].digest != other.panel(after)[0].digest
    target = one.known_outcomes(before)
    assert np.corrcoef(target, np.log(TRUE).diff().to_period("M")[target.index])[0, 1] > 0.85


def test_excluded_values_have_no_say_in_the_seasons(tmp_path):
    study, inside = STUDY + 'sample.exclude = ["2016Q1:2017Q2"]', (MONTHS >= "2016") & (MONTHS < "2017-07")
    changed = RAW.where(~inside, RAW * np.resize([1, 2, 3], len(RAW)))
    one, other = (knowledge_of(write(tmp_path / name, raw), study) for name, raw in (("a", RAW), ("b", changed)))
    adjusted = one.latest["output"].values
    np.testing.assert_array_equal(adjusted[~inside], other.latest["output"].values[~inside])
    assert np.diff(np.log(adjusted / TRUE)).std() < 0.5 * np.log(TRUE).diff().std()


@pytest.mark.parametrize(
    ("months", "study", "message"),
    [
        (30, STUDY, "sales: seasonal adjustment needs 3 years"),
        (60, STUDY.replace("true, seasonal", "true, year_on_year"), 'a growth rate already: set transform = "level"'),
    ],
)
def test_what_cannot_be_adjusted_is_refused(tmp_path, months, study, message):
    with pytest.raises(InputError, match=message):
        knowledge_of(write(tmp_path, RAW[:months]), study)


def test_the_seasons_are_put_back_on_past_missing_and_future_periods(tmp_path):
    known = RAW[:"2018"].drop(MONTHS[100])
    seasons = knowledge_of(write(tmp_path, known), STUDY).latest["output"].seasons
    np.testing.assert_allclose(seasons.values, known)
    np.testing.assert_allclose(seasons.restored(seasons.dates, seasons.adjusted), known)
    paths = seasons.restored(as_days(MONTHS), np.outer([1, 2], TRUE))
    np.testing.assert_allclose(np.diff(np.log(paths / RAW.to_numpy())), 0, atol=0.015)


def test_the_names_of_the_last_release_are_still_here():
    from bmidas_core.history.adjustment import YEARS_FOR_SEASONS, adjust

    assert YEARS_FOR_SEASONS == 3
    assert callable(adjust)
