"""A period that was never published hides no later one, and what stands in for it is never an outcome."""

import numpy as np
import pandas as pd
import pytest

from bmidas_core import BMIDAS
from bmidas_core.errors import FilledGapWarning

pytestmark = pytest.mark.filterwarnings("ignore::bmidas_core.errors.BmidasWarning")
MONTHS = pd.period_range("2012-01", "2026-12", freq="M")
RNG = np.random.default_rng(0)
OIL = pd.DataFrame(RNG.normal(size=(len(MONTHS), 2)), MONTHS, ["oil", "gas"])
GROWTH = (0.002 + 0.002 * OIL.mean(axis=1) + RNG.normal(0, 0.001, len(MONTHS))).ewm(alpha=0.5).mean()
INDEX = (100 * np.exp(GROWTH.cumsum())).rename("cpi")
CPI = INDEX.mask(MONTHS == "2025-10")


def fit(y, model="ar1", predictors=None, transform="log-diff", options=None, **arguments):
    return BMIDAS(model, **options or {}).fit(y, predictors, target_transform=transform, **arguments)


def test_the_nowcast_follows_the_last_published_value_and_only_its_own_lag_is_invented():
    with pytest.warns(FilledGapWarning, match="gap in 2025-10, so the forecast's own lag for 2025-11"):
        result = fit(CPI[:"2025-11"])
    growth = 1200 * np.log(CPI[:"2025-09"]).diff().dropna().to_numpy()
    line = np.polyfit(growth[:-1], growth[1:], 1)
    expected = np.polyval(line, 600 * np.log(CPI["2025-11"] / CPI["2025-09"]))
    assert result.forecasts["mean"].to_dict() == {pd.Period("2025-12"): pytest.approx(expected)}
    level = CPI["2025-11"] * np.exp(expected / 1200)
    assert result.forecasts_of("level")["q50"].iloc[0] == pytest.approx(level)
    assert result.forecasts_of("year-on-year")["q50"].iloc[0] == pytest.approx(100 * (level / CPI["2024-12"] - 1))
    year = CPI["2025-01":"2025-11"].sum() + np.sqrt(CPI["2025-09"] * CPI["2025-11"]) + level
    with pytest.warns(FilledGapWarning, match="annual-growth for 2025 rests on an interpolation"):
        annual = result.forecasts_of("annual-growth")["q50"]["2025"]
    assert annual == pytest.approx(100 * (year / CPI["2024-01":"2024-12"].sum() - 1))
    (release,) = result.releases_since(fit(CPI[:"2025-09"], ahead=2)).itertuples()
    assert np.isnan(release.value)
    for quantity, missing in (("target", 2), ("level", 1)):
        assert np.isnan(result.plot_forecasts(quantity).axes[0].lines[0].get_ydata()).sum() == missing


@pytest.mark.parametrize("transform", range(1, 8))
@pytest.mark.parametrize(("frequency", "missing"), [("M", 2), ("Q", 1)])
def test_every_transformation_builds_on_the_last_level(transform, frequency, missing):
    whole = INDEX.groupby(MONTHS.asfreq(frequency)).last()
    y = whole[:-1].copy()
    y.iloc[-1 - missing : -1] = np.nan
    result = fit(y, transform=transform, options={"ar_lags": 3})
    assert result.forecasts.index.tolist() == [whole.index[-1]]
    assert result.designs[0].dates[-1] < np.datetime64(y.index[-1 - missing].end_time)
    assert result.forecasts_of("level")["mean"].iloc[0] == pytest.approx(whole.iloc[-1], rel=0.01)


@pytest.mark.parametrize("model", ["rw", "bridge", "accounts", "dfm", "pool"])
def test_every_kind_of_model_starts_from_the_last_published_value(model):
    options = {"pool": {"memory": 3, "members": ["accounts", "ar1"]}, "dfm": {"iterations": 3}}.get(model)
    result = fit(CPI["2019":"2025-11"], model, OIL[:"2025-12"], options=options)
    assert [(str(design.target), design.steps) for design in result.designs] == [("2025-12", 1)]
    assert result.forecasts_of("level")["mean"].iloc[0] == pytest.approx(INDEX["2025-12"], rel=0.003)


def test_a_yearly_rate_whose_base_is_missing_is_not_forecast_once_its_month_is_out():
    seasons = 1 + 0.2 * (MONTHS.month == 10)
    index, rate = CPI * seasons, 100 * INDEX.pct_change(12)
    result = fit(index[:"2026-10"], "rw", transform="level", series={"cpi": {"year_on_year": True}})
    assert result.forecasts.index.astype(str).tolist() == ["2026-11"]
    # A straight line through the missing October would make that rate twenty points too high.
    assert result.predictive.mean == pytest.approx(rate["2026-10"], abs=0.3)
    level = index["2025-11"] * (1 + result.predictive.mean / 100)
    assert result.forecasts_of("index")["q50"].iloc[0] == pytest.approx(level)
    assert result.forecasts_of("year-on-year")["q50"].iloc[0] == pytest.approx(result.predictive.mean)


def test_a_warning_names_the_gaps_that_the_figure_reads():
    y = INDEX.drop(pd.PeriodIndex(["2024-12", "2025-06", "2025-10"], freq="M"))[:"2025-11"]
    with pytest.warns(FilledGapWarning, match="gap in 2025-06, 2025-10, so .* lag for 2025-07, 2025-10, 2025-11 is"):
        result = fit(y, options={"ar_lags": 5})
    with pytest.warns(FilledGapWarning, match="year-on-year for 2025-12 rests on .* for 2024-12$"):
        result.forecasts_of("year-on-year")


def test_a_gap_goes_by_its_fiscal_name():
    y = INDEX.groupby(MONTHS.asfreq("Q-MAR")).mean()[:"2026Q2"].drop(pd.Period("2026Q1", "Q-MAR"))
    with pytest.warns(FilledGapWarning, match="gap in 2026Q1, so the forecast's own lag for 2026Q2"):
        fit(y)


@pytest.mark.parametrize(("last", "target"), [("2025-11", "2025Q4"), ("2025-12", "2026Q1")])
def test_a_quarter_that_lacks_a_month_is_over_when_its_last_month_is_out(last, target):
    result = fit(CPI[:last], "rw", series={"cpi": {"quarterly_of": "cpi"}})
    assert str(result.designs[0].target) == target
    assert result.designs[0].dates[-1] == np.datetime64("2025-09-30")


def test_a_backtest_neither_scores_the_gap_nor_sees_across_it_too_soon():
    arguments = {"target_transform": "log-diff", "start": "2025-09", "end": "2026-01", "lag_days": 14, "rivals": None}
    holed, whole = (BMIDAS("ar1").backtest(y, progress=False, **arguments).forecasts for y in (CPI, INDEX))
    assert holed["actual"].notna().tolist() == [True, False, False, True, True]
    assert holed["steps"].tolist() == [1, 1, 2, 1, 1]
    assert holed["mean"][2] == fit(CPI[:"2025-09"], as_of="2025-11").forecasts["mean"]["2025-11"]
    assert holed["mean"][:2].tolist() == whole["mean"][:2].tolist()


def test_first_releases_end_where_the_vintages_do():
    rows = CPI[:"2025-11"].dropna().rename("value").rename_axis("date").reset_index()
    rows = rows.assign(series="cpi", vintage=(rows["date"].clip(lower=pd.Period("2025-01")) + 1).dt.start_time)
    result = fit(rows, outcome="first", as_of="2025-12-15")
    assert result.forecasts.index.astype(str).tolist() == ["2025-12"]
    pd.testing.assert_frame_equal(result.forecasts, fit(CPI[:"2025-11"], as_of="2025-12-15").forecasts)


@pytest.mark.parametrize("holed", [["total", "goods", "stocks"], ["goods"], ["total"]])
def test_a_total_is_added_up_from_the_levels_after_the_gap(holed):
    accounts = pd.DataFrame({"goods": INDEX, "stocks": 0.05 * OIL["gas"]}).assign(total=lambda parts: parts.sum(axis=1))
    accounts = accounts[:"2025-11"].copy()
    accounts.loc["2025-10", holed] = np.nan
    result = BMIDAS("bottom-up", memory=0).fit(
        accounts.pop("total"),
        [accounts, INDEX[:"2025-12"].rename("shops")],
        components=[{"series": "goods", "sources": {"shops": 1}}, {"series": "stocks", "kind": "change"}],
        target_transform="log-diff",
        transforms={"shops": "log-diff"},
    )
    assert (str(result.designs[0].target), result.run.results[result._forecast(result.designs[0])].steps) == (
        "2025-12",
        1,
    )
    assert result.components["growth"]["goods"] == pytest.approx(1200 * GROWTH["2025-12"])


def test_us_prices_after_the_cancelled_october(real_data):
    table = pd.read_csv(real_data / "us-2026/2026-02-MD.csv", skiprows=[1], index_col=0, parse_dates=True)
    cpi = table["CPIAUCSL"]["1990":]
    for as_of, target, last in (("2025-12-31", "2025-12", "2025-11"), ("2026-02-28", "2026-02", "2026-01")):
        result = fit(cpi, as_of=as_of, lag_days=14, options={"ar_lags": 4})
        level = cpi[last].item() * np.exp(result.predictive.mean / 1200)
        assert result.forecasts_of("level")["q50"].to_dict() == {pd.Period(target): pytest.approx(level)}
