"""Seasonal adjustment of invented series whose seasons and calendar effects are known, and of the US CPI."""

from datetime import date

import holidays
import numpy as np
import pandas as pd
import pytest

from bmidas_core import BMIDAS
from bmidas_core.design.calendar import as_days
from bmidas_core.history.seasonal import seasons_of
from bmidas_core.history.seasonal.day_counts import day_counts
from bmidas_core.history.seasonal.feasts import NATIONAL_FEASTS
from bmidas_core.history.seasonal.smoother import SeasonSmoother, Variances
from bmidas_core.study.series import SeriesSettings
from knowing import knowledge_of

DAYS = pd.date_range("2009-01-01", "2023-12-31")
RULES = {"monthly": "ME", "quarterly": "QE", "weekly": "W-SAT"}
SEASONS = {"monthly": [0.8, 0.85, 1, 1, 1.05, 1, 0.95, 0.7, 1.1, 1.1, 1.15, 1.4], "quarterly": [0.8, 1.1, 0.9, 1.2]}
# From almanacs, not from the library. One a year from 2009.
EASTER = "0412 0404 0424 0408 0331 0420 0405 0327 0416 0401 0421 0412 0404 0417 0409"
ORTHODOX_EASTER = "0419 0404 0424 0415 0505 0420 0412 0501 0416 0408 0428 0419 0502 0424 0416"
LUNAR_NEW_YEAR = "0126 0214 0203 0123 0210 0131 0219 0208 0128 0216 0205 0125 0212 0201 0122"
DIWALI = "1017 1105 1026 1113 1103 1023 1111 1030 1019 1107 1027 1114 1104 1024 1112"
RAMADAN_BEGINS = "0822 0811 0801 0720 0709 0628 0618 0606 0527 0516 0506 0424 0413 0402 0323"


def around(feast, first, last, factor):
    """Each day's activity: `factor` from `first` to `last` days after the feast, and otherwise 1."""
    feasts = pd.to_datetime([f"{2009 + at}{day}" for at, day in enumerate(feast.split())])
    since = (DAYS.to_numpy()[:, None] - feasts.to_numpy()) / np.timedelta64(1, "D")
    return np.where(((since >= first) & (since <= last)).any(axis=1), factor, 1.0)


def working_days(country, subdivision=None):
    calendar = holidays.country_holidays(country, subdivision)
    return np.array([1.0 if calendar.is_working_day(day) else 0.3 for day in DAYS])


def invented(frequency, activity=1.0, seed=0):
    """The raw series and the true one, which has noise of 0.5% in its level and in its growth."""
    calendar = pd.Series(activity, DAYS).resample(RULES[frequency]).mean()
    calendar = calendar[1:-1] if frequency == "weekly" else calendar * np.resize(SEASONS[frequency], len(calendar))
    growth, noise = np.random.default_rng(seed).normal(0, 0.005, (2, len(calendar)))
    true = pd.Series(100 * np.exp((0.002 + growth).cumsum() + noise), calendar.index)
    return true * calendar, true


def fitted(raw, frequency="monthly", **options):
    return seasons_of(as_days(raw.index), raw.to_numpy(), frequency, **options)


def error(adjusted, true):
    """In percentage points of growth. The true growth's own spread is 0.87."""
    return 100 * np.diff(np.log(adjusted / true)).std()


@pytest.mark.parametrize(
    ("frequency", "country", "activity"),
    [
        ("monthly", "", np.array([0.8, 0.8, 0.9, 1, 1.3, 1.6, 0.3])[DAYS.day_of_week]),
        ("monthly", "", around(EASTER, -8, -1, 1.3)),
        ("monthly", "GR", around(ORTHODOX_EASTER, -8, -1, 1.5)),
        ("monthly", "DE-BY", working_days("DE", "BY")),
        ("monthly", "CN", working_days("CN")),
        ("monthly", "SA", working_days("SA")),
        ("monthly", "CN", around(LUNAR_NEW_YEAR, 0, 13, 0.7)),
        ("monthly", "TR", around(RAMADAN_BEGINS, 0, 28, 0.85)),
        ("monthly", "ID", around(RAMADAN_BEGINS, 0, 28, 1.15)),
        ("quarterly", "DE", working_days("DE")),
        ("quarterly", "SA", around(RAMADAN_BEGINS, 0, 28, 0.8)),
        ("weekly", "US", working_days("US")),
        ("weekly", "KR", around(LUNAR_NEW_YEAR, 0, 6, 0.8)),
    ],
)
def test_calendar_effects_are_removed(frequency, country, activity):
    raw, true = invented(frequency, activity)
    calendar = np.log(raw / true)
    season = calendar.index.isocalendar().week if frequency == "weekly" else calendar.index.month
    # What the best fixed season would leave.
    assert error(np.exp(calendar - calendar.groupby(season).transform("mean")), 1) > 1.2
    assert error(fitted(raw, frequency, country=country).adjusted, true) < 0.6


def test_a_leap_day_adds_to_a_flow():
    raw, true = invented("monthly")
    assert error(fitted(raw * raw.index.days_in_month).adjusted, true) < 1.2 * error(fitted(raw).adjusted, true)


@pytest.mark.parametrize("frequency", ["monthly", "quarterly"])
def test_a_series_without_calendar_effects_is_as_quiet_as_with_a_fixed_season(frequency):
    ours, fixed = [], []
    for seed in range(10):
        raw, true = invented(frequency, seed=seed)
        ours.append(error(fitted(raw, frequency, country="SG").adjusted, true))
        changes = np.log(raw).diff().dropna()
        fixed.append(
            100 * (changes - changes.groupby(changes.index.month).transform("mean") - np.log(true).diff()).std()
        )
    assert np.mean(ours) < 1.25 * np.mean(fixed)


def test_a_season_that_drifts_is_followed():
    raw, true = invented("monthly")
    drift = np.exp(np.linspace(0, 0.15, len(raw)) * np.resize([1, -1, 0], len(raw)))
    assert error(drift, 1) > 10
    assert error(fitted(raw * drift, logs=True).adjusted, true) < 1


@pytest.mark.parametrize(
    "peak", [DAYS.month == 1, np.exp(-(((DAYS.day_of_year.to_numpy() + 167) % 365 - 182) ** 2) / 100)]
)
def test_a_weekly_peak_stays_in_january(peak):
    raw, true = invented("weekly", 1 + 0.3 * peak)
    assert (raw.groupby(raw.index.year).size() == 53).any()
    left = np.log(fitted(raw, "weekly").adjusted / true)
    assert (left - left.mean()).abs().max() < 0.03
    seasons = fitted(raw[:"2022"], "weekly")
    ahead = np.log(seasons.restored(as_days(raw["2023":].index), true["2023":].to_numpy()) / raw["2023":])
    assert (ahead - ahead.mean()).abs().max() < 0.03


@pytest.mark.parametrize(
    ("rows", "factor"), [(50, 1000), (slice(50, None), 0.6), (slice(-20, -17), 0.5), (-1, 0.3), (0, 3)]
)
def test_a_spike_or_a_break_moves_neither_season_nor_calendar(rows, factor):
    raw, true = invented("monthly", working_days("DE"))
    raw.iloc[rows] *= factor
    true.iloc[rows] *= factor
    assert error(fitted(raw, country="DE").adjusted, true) < 0.45


@pytest.mark.parametrize(("rows", "value"), [([4], 0), ([4], 1e-9), ([4], -3), ([4, 9, 10, 31], 0), ([-2], 0)])
def test_an_odd_zero_does_not_change_the_method(rows, value):
    quarters = pd.date_range("2005-03-31", periods=80, freq="QE")
    true = np.geomspace(70, 13, 80) * np.exp(np.random.default_rng(0).normal(0, 0.05, 80))
    raw = pd.Series(true * np.resize([0.28, 1.6, 3.72, 0.6], 80), quarters)
    raw.iloc[rows] = value
    others = np.delete(np.arange(80), rows)
    np.testing.assert_allclose(fitted(raw, "quarterly").adjusted[others], true[others], rtol=0.08)


def test_tiny_values_have_no_say_even_in_a_short_series():
    raw, rows = invented("quarterly")[0][:16], [4, 9, 10]
    tiny, others = raw.copy(), raw.drop(raw.index[rows])
    tiny.iloc[rows] = 1e-9
    np.testing.assert_allclose(
        np.delete(fitted(tiny, "quarterly").adjusted, rows), fitted(others, "quarterly").adjusted
    )


@pytest.mark.parametrize("start", [40, -150])
def test_additive_seasons_are_subtracted(start):
    _, months = invented("monthly")
    true = start + np.linspace(0, 300, len(months)) + np.random.default_rng(0).normal(size=len(months))
    raw = pd.Series(true + 30 * np.sin(np.arange(len(months)) * np.pi / 6), months.index)
    np.testing.assert_allclose(fitted(raw).adjusted, true, atol=1.2)


def test_a_month_that_is_always_zero_is_a_season():
    raw = pd.Series(100 + np.random.default_rng(0).normal(size=120), pd.date_range("2010", periods=120, freq="ME"))
    assert np.ptp(fitted(raw.where(raw.index.month != 1, 0)).adjusted) < 8


def test_a_month_that_is_never_published_is_passed_over():
    raw, true = invented("monthly")
    kept = raw.index.month != 1
    assert error(fitted(raw[kept]).adjusted, true[kept]) < 1.2 * error(fitted(raw).adjusted, true)


@pytest.mark.parametrize("values", [np.zeros(48), np.full(48, 5.0), np.arange(48.0)])
def test_a_series_without_noise_or_seasons_is_left_alone(values):
    raw = pd.Series(values, pd.date_range("2010", periods=48, freq="ME"))
    np.testing.assert_allclose(fitted(raw, country="CN").adjusted, values, atol=1e-6)


def test_calendar_effects_are_put_back_on_future_periods():
    raw, true = invented("monthly", working_days("DE"))
    seasons = fitted(raw[:"2020"], country="DE")
    np.testing.assert_allclose(seasons.restored(seasons.dates, seasons.adjusted), raw[:"2020"])
    assert error(seasons.restored(as_days(raw["2021":].index), true["2021":].to_numpy()), raw["2021":]) < 0.6


def test_a_holiday_at_short_notice_counts_only_once_it_has_come():
    """The Queen's funeral took a working day, about 4% of September 2022, at nine days' notice."""
    raw, true = invented("monthly", working_days("GB", "ENG"))
    months = raw["2022-08":"2022-10"].index

    def september_over_its_neighbours(last):
        restored = fitted(raw[:last], country="GB-ENG").restored(as_days(months), true[months].to_numpy())
        return np.log(restored / raw[months]) @ [-0.5, 1, -0.5]

    assert september_over_its_neighbours("2022-08") == pytest.approx(0.03, abs=0.01)
    assert september_over_its_neighbours("2022-09") == pytest.approx(0, abs=0.01)


def test_the_banded_smoother_is_generalised_least_squares():
    random, places = np.random.default_rng(0), np.delete(np.arange(20.0), 7)
    changes, (level, trend), season = random.normal(size=(18, 2)), random.uniform(0.5, 2, (2, 19)), np.arange(1.0, 5)
    cell, difference = np.arange(19), np.diff(np.eye(19), axis=0)
    shares = (cell >= places[:-1, None]) & (cell < places[1:, None])
    determinants = []
    for drift in (0.1, 2.0):
        steps = (cell[:, None] % 4 == cell % 4) * (season[cell % 4] + drift * (np.minimum.outer(cell, cell) // 4))
        covariance = shares @ steps @ shares.T + difference * level @ difference.T + np.diag(trend[1:])
        found = SeasonSmoother(places, 4, 4).smoothed(changes, Variances(level, trend[1:], season), drift)
        np.testing.assert_allclose(found.steps, steps @ shares.T @ np.linalg.solve(covariance, changes))
        np.testing.assert_allclose(found.products, changes.T @ np.linalg.solve(covariance, changes))
        determinants.append(found.log_determinant - np.linalg.slogdet(covariance)[1])
    assert determinants[0] == pytest.approx(determinants[1])


def test_the_cpi_is_adjusted_much_as_the_bureau_does(real_data):
    rows = pd.read_csv(real_data / "offices/bls_cu.data.1.AllItems", sep=r"\s+", usecols=range(4))
    rows = rows[(rows.period <= "M12") & (rows.year >= 1990)]
    raw, office = (rows.value[rows.series_id == name].to_numpy() for name in ("CUUR0000SA0", "CUSR0000SA0"))
    raw = pd.Series(raw, pd.date_range("1990", periods=len(raw), freq="ME"))
    assert error(fitted(raw, country="US", logs=True).adjusted, office) < 0.45 * error(raw, office)


STUDY = """
country = "tr"
target = { series = "home", transform = "log-diff" }
sources = [{ name = "office", files = ["office.csv"] }]
series.home = { seasonal = true }
series.abroad = { seasonal = true, country = "CN" }
"""


def test_a_series_has_the_studys_country_or_its_own(tmp_path):
    home, true = invented("monthly", around(RAMADAN_BEGINS, 0, 28, 0.85))
    abroad, _ = invented("monthly", around(LUNAR_NEW_YEAR, 0, 13, 0.7))
    pd.DataFrame({"home": home, "abroad": abroad}).to_csv(tmp_path / "office.csv", index_label="date")
    latest = knowledge_of(tmp_path, STUDY).latest
    assert max(error(latest[name].values, true) for name in ("home", "abroad")) < 0.6


@pytest.mark.filterwarnings("ignore::bmidas_core.errors.WildValueWarning")
def test_the_estimator_takes_a_country():
    raw, _ = invented("monthly", around(RAMADAN_BEGINS, 0, 28, 0.85))

    def spread(**settings):
        series = {"sales": {"seasonal": True, **settings}}
        other = pd.Series(np.random.default_rng(1).normal(size=len(raw)), raw.index, name="other")
        result = BMIDAS("ar1").fit(raw.rename("sales"), other.to_frame(), series=series, target_transform="log-diff")
        return result.predictive.sd

    assert spread(country="TR") < spread() / 2


@pytest.mark.parametrize(("text", "code"), [("de-by", "DE-BY"), ("DE-Bayern", "DE-BY"), ("UK", "GB"), ("JPN", "JP")])
def test_a_country_has_one_spelling(text, code):
    assert SeriesSettings(seasonal=True, country=text).country == code


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"seasonal": True, "country": "Germany"}, "did you mean 'DE'"),
        ({"seasonal": True, "country": "DE-XX"}, "no subdivision 'XX'.* DE-BY"),
        ({"seasonal": True, "country": "Holland"}, "write one such as"),
        ({"country": "DE"}, "read only with seasonal"),
    ],
)
def test_a_country_that_cannot_serve_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        SeriesSettings(**settings)


@pytest.mark.parametrize("year", [2018, 2021])
@pytest.mark.parametrize(
    ("frequency", "months", "factor"), [("monthly", [11], 1.15), ("monthly", [6, 7, 8], 0.8), ("quarterly", [9], 1.1)]
)
def test_a_changed_season_is_learned_in_three_years(frequency, months, factor, year):
    raw, true = invented(frequency)
    raw[(raw.index.year >= year) & raw.index.month.isin(months)] *= factor
    left = np.log(fitted(raw, frequency, logs=True).adjusted / true).diff()
    assert left["2023":].abs().max() < 0.02


@pytest.mark.parametrize("last", ["2021", "2022", "2023"])
def test_a_pandemic_that_returns_each_spring_is_no_season(last):
    raw, true = invented("monthly")
    for month, factor in {"2020-04": 0.4, "2020-05": 0.6, "2021-04": 0.7, "2021-05": 0.8, "2022-04": 0.9}.items():
        raw[month] *= factor
        true[month] *= factor
    assert error(fitted(raw[:last], logs=True).adjusted, true[:last]) < 0.45


@pytest.mark.parametrize("rows", [slice(20, 45), slice(30), slice(100), np.r_[20:30, 60:70]])
def test_a_run_of_zeros_is_one_closure(rows):
    raw, _ = invented("monthly")
    raw.iloc[rows] = 0
    adjusted = fitted(raw).adjusted
    assert not adjusted[rows].any()
    np.testing.assert_allclose(np.delete(adjusted, rows), fitted(raw[raw > 0]).adjusted)


@pytest.mark.parametrize(("country", "last"), [("TH", "2017-01"), ("IL", "2020-01")])
def test_the_western_easter_is_found_as_if_it_alone_were_tried(country, last):
    raw, true = (own[:last] for own in invented("monthly", around(EASTER, -8, -1, 1.3)))
    assert error(fitted(raw, country=country).adjusted, true) < 1.05 * error(fitted(raw).adjusted, true)


@pytest.mark.parametrize("country", ["RU", "ME"])
def test_the_orthodox_easter_is_found_where_it_is_no_holiday(country):
    raw, true = invented("monthly", around(ORTHODOX_EASTER, -8, -1, 1.3))
    assert error(fitted(raw, country=country).adjusted, true) < 0.6


@pytest.mark.parametrize("country", ["US", "BR", "IN", "TH"])
def test_every_vintage_has_the_same_regressors(country):
    dates = as_days(pd.date_range("2000", periods=12, freq="ME"))
    assert len({np.hstack(day_counts(dates, "monthly", country, date(y, 1, 31))).shape for y in range(2001, 2024)}) == 1


def days_off(country, month, known_to):
    return day_counts(as_days([pd.Period(month).end_time]), "monthly", country, date.fromisoformat(known_to))[0].item()


@pytest.mark.parametrize(
    ("country", "month", "before", "foreseen"),
    [
        ("KR", "2025-01", "2024-11-30", 4),
        ("KR", "2025-06", "2024-10-31", 1),
        ("KR", "2020-08", "2020-06-30", 0),
        ("ZA", "2023-12", "2023-08-31", 2),
    ],
)
def test_a_one_off_holiday_is_not_foreseen_by_its_name(country, month, before, foreseen):
    assert days_off(country, month, before) == foreseen
    assert days_off(country, month, "2025-12-31") == foreseen + 1


def test_years_before_the_librarys_calendar_have_holidays():
    """German Christmases: two weekdays, a weekend, and Sunday with Monday. Easter 1986 and 1989 were in March."""
    assert holidays.country_holidays("DE").start_year > 1988
    months = ("1986-12", "1982-12", "1988-12", "1986-03", "1989-03")
    assert [days_off("DE", month, "2020-12-31") for month in months] == [2, 0, 1, 2, 2]


def test_black_friday_is_followed_from_week_to_week():
    fridays = DAYS[(DAYS.month == 11) & (DAYS.day_of_week == 4) & (DAYS.day >= 23) & (DAYS.day <= 29)]
    raw, true = invented("weekly", around(" ".join(fridays.strftime("%m%d")), 0, 2, 2.0))
    assert error(fitted(raw, "weekly", country="US").adjusted, true) < 0.6


def test_diwali_has_a_month_of_shopping():
    raw, true = invented("monthly", around(DIWALI, -30, 0, 1.3))
    assert error(fitted(raw, country="IN").adjusted, true) < 0.6


def test_the_librarys_private_calendars_give_the_almanacs_days():
    """If this passes with a newer `holidays`, as do the one-off holidays, its bound in pyproject.toml can be raised."""
    days = [[f"{day:%m%d}" for day in feast.days_in(2023)] for feast in NATIONAL_FEASTS]
    assert days == [["0122"], ["0929"], ["0421"], ["0628"], ["1112"]]
