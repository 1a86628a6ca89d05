"""A forecaster who expects growth of a tenth of a percent for each quarter ahead, however the file puts it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bmidas_core.errors import InputError
from bmidas_flows import open_study

QUARTERS = pd.period_range("2005Q1", "2019Q4", freq="Q")
GDP = pd.Series(100 * np.exp(np.cumsum(np.resize([0.001, 0.002, 0.0015], len(QUARTERS)))), QUARTERS)
ROUNDS = QUARTERS[-12:]
PERCENT = np.array([0.1, 0.2, 0.3])


def day_of(quarter):
    return quarter.start_time + pd.Timedelta(days=50)


def by_round(path_of, label=day_of):
    return pd.DataFrame({label(quarter): path_of(quarter) for quarter in ROUNDS})


def growth(quarter):
    return pd.Series(PERCENT, pd.period_range(quarter, periods=3))


def levels(quarter):
    """From the last outcome, on a base of the round's own."""
    path = np.append(1, np.cumprod(1 + PERCENT / 100)) * GDP[quarter - 1] * (2 + quarter.year - ROUNDS[0].year)
    return pd.Series(path, pd.period_range(quarter - 1, periods=4))


def long(table, name="bank"):
    rows = table.rename_axis(index="date", columns="vintage").stack().dropna().rename("value").reset_index()
    return rows.assign(series=name)


def outside(folder, text, settings, target="", gdp=None):
    (folder / "gdp.csv").write_text(gdp or GDP.rename("gdp").to_csv(index_label="date"))
    (folder / "bank.csv").write_text(text)
    (folder / "study.toml").write_text(
        f'name = "s"\ntarget.series = "gdp"\n{target}\n[[sources]]\nname = "gdp"\nfiles = ["gdp.csv"]\n'
        f'[[benchmarks]]\nname = "bank"\nfiles = ["bank.csv"]\n{settings}\n'
    )
    study = open_study(folder / "study.toml")
    found = {(row.made_on, pd.Period(row.target, "Q")): row.value for row in study.outside.itertuples()}
    return found, " ".join(study.remarks)


RIGHT = {(day_of(q), q + ahead): 400 * np.log1p(rate / 100) for q in ROUNDS for ahead, rate in enumerate(PERCENT)}
TABLE, IN_PERCENT = 'reader = "table"', 'reader = "table"\ncompounded = true\nscale = 4'
FILES = {
    "levels": (by_round(levels).to_csv(), TABLE),
    "levels down": (by_round(levels).T.to_csv(), TABLE),
    "levels, long": (
        pd.concat([long(by_round(levels)), long(by_round(growth), "other")]).to_csv(index=False),
        'series = "bank"',
    ),
    "growth": (by_round(growth).to_csv(), IN_PERCENT),
    "growth down": (by_round(growth).T.to_csv(), IN_PERCENT),
    "annual rates": (
        by_round(lambda q: 100 * (1 + growth(q) / 100) ** 4 - 100).to_csv(),
        f"{TABLE}\ncompounded = true",
    ),
    "as the target": (by_round(lambda q: 400 * np.log1p(growth(q) / 100)).to_csv(), f'{TABLE}\ntransform = "level"'),
    "dated too late": (
        long(by_round(levels, lambda q: day_of(q) + pd.Timedelta(days=30))).to_csv(index=False),
        f"{TABLE}\nlag_days = -30",
    ),
    "by quarter, with true days": (by_round(levels, str).to_csv(), f'{TABLE}\nrelease_days = "days.csv"'),
    "by quarter down": (by_round(growth, str).T.to_csv(), f'{IN_PERCENT}\nrelease_days = "days.csv"'),
    "by quarter across": (by_round(growth, str).to_csv(), f'{IN_PERCENT}\nrelease_days = "days.csv"'),
    "a list, dated too early": (
        "made_on,target,value\n"
        + "".join(f"{day - pd.Timedelta(days=3):%F},{q},{v}\n" for (day, q), v in RIGHT.items()),
        "lag_days = 3",
    ),
}


@pytest.mark.parametrize("file", FILES)
def test_every_file_gives_the_same_forecasts(tmp_path, file):
    (tmp_path / "days.csv").write_text("".join(f"{quarter},{day_of(quarter):%F}\n" for quarter in ROUNDS))
    found, remarks = outside(tmp_path, *FILES[file])
    assert found == pytest.approx(RIGHT)
    assert "another size" not in remarks


def test_a_forecast_that_was_not_renewed_keeps_its_day(tmp_path):
    rows = pd.concat([long(by_round(levels).iloc[:, :2]), long(by_round(levels), "other")])
    found, _ = outside(tmp_path, rows.to_csv(index=False), 'series = "bank"')
    assert found == pytest.approx({key: value for key, value in RIGHT.items() if key[0] <= day_of(ROUNDS[1])})


def test_a_rate_on_the_year_is_built_on_the_targets_history_in_the_forecasters_base(tmp_path):
    target = 'target.transform = "level"\nseries.gdp.year_on_year = true'
    found, _ = outside(tmp_path, by_round(levels).to_csv(), TABLE, target)
    quarter = ROUNDS[5]
    assert found[day_of(quarter), quarter + 1] == pytest.approx(
        100 * (GDP[quarter - 1] * 1.001 * 1.002 / GDP[quarter - 3] - 1)
    )


def test_levels_without_a_start_build_only_on_the_days_own_vintage(tmp_path):
    text = by_round(lambda q: levels(q)[1:] * GDP[q - 1] / levels(q).iloc[0]).to_csv()
    revised, _ = outside(tmp_path, text, TABLE)
    assert revised == pytest.approx({(day, q): v for (day, q), v in RIGHT.items() if q != pd.Period(day, "Q")})
    vintages = by_round(lambda q: GDP[: q - 1].rename("gdp"), lambda q: day_of(q) - pd.Timedelta(days=5))
    assert outside(tmp_path, text, TABLE, gdp=vintages.to_csv())[0] == pytest.approx(RIGHT)


def test_levels_on_another_base_with_nothing_to_link_them_lose_their_first_period(tmp_path):
    vintages = by_round(lambda q: GDP[: q - 1].rename("gdp"), lambda q: day_of(q) - pd.Timedelta(days=5))
    text = by_round(lambda q: 1.03 * levels(q)[1:] * GDP[q - 1] / levels(q).iloc[0]).to_csv()
    found, _ = outside(tmp_path, text, TABLE, gdp=vintages.to_csv())
    assert found == pytest.approx({(day, q): v for (day, q), v in RIGHT.items() if q != pd.Period(day, "Q")})


def test_a_later_forecast_is_not_moved_back_to_its_quarters_release_day(tmp_path):
    (tmp_path / "days.csv").write_text("2019Q1,2019-01-13\n2019Q2,2019-04-13\n")
    with pytest.raises(InputError, match="2019-01-10 and 2019-03-25 fall in one period"):
        outside(
            tmp_path, "made_on,target,value\n2019-01-10,2019Q1,1\n2019-03-25,2019Q1,2\n", 'release_days = "days.csv"'
        )


def test_a_publishers_annual_rate_takes_the_targets_scale(tmp_path):
    text = "Forecast Date,Quarter being forecasted,GDP Nowcast\n2019-02-01,2019-03-31,4.060401\n"
    found, _ = outside(tmp_path, text, 'reader = "gdpnow"', "target.scale = 100")
    assert list(found.values()) == pytest.approx([100 * np.log(1.01)])


def test_growth_taken_for_levels_is_remarked_on(tmp_path):
    assert "another size" in outside(tmp_path, by_round(growth).to_csv(), TABLE)[1]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (FILES["levels, long"][0], 'series = "bnak"', "no series 'bnak': did you mean 'bank'"),
        (FILES["levels, long"][0], TABLE, "set series for benchmark bank: choose from bank, other"),
        (GDP.to_frame("bank").to_csv(), TABLE, "nothing says when benchmark bank was made"),
        (by_round(levels).to_csv(), "", 'set reader to "table"'),
        (by_round(lambda q: -growth(q)).to_csv(), TABLE, "vintage of 2017-02-20.*needs a positive value"),
        (by_round(lambda q: GDP[: q - 1]).to_csv(), TABLE, "no vintage has a forecast"),
        (
            by_round(lambda q: pd.Series([1.0, 2, 3], pd.period_range(q.end_time, periods=3, freq="M"))).to_csv(),
            TABLE,
            "monthly, and the target is quarterly",
        ),
    ],
    ids=lambda value: value[:25].replace("\n", " "),
)
def test_what_cannot_serve_is_refused(tmp_path, text, settings, message):
    with pytest.raises(InputError, match=message):
        outside(tmp_path, text, settings)


def test_uk_gdp_beside_the_bank_of_england(real_data):
    folder = real_data / "abroad/uk"
    study = open_study(Path(__file__).parents[3] / "examples/uk_real_time.toml", folder)
    record = study.backtest(["bridge", "ar1"], start="2015Q1", end="2019Q4", horizons=["0"], progress=False)
    quarters = pd.period_range("2015Q1", "2019Q4", freq="Q")

    def growth_in(file, later, where=""):
        rows = pd.read_parquet(folder / file).query(f"variable == 'gdpkp'{where}")
        logs = 100 * np.log(rows.pivot(index="date", columns="vintage_date", values="value")).to_period(
            "Q"
        ).T.to_period("Q")
        return np.array([logs.loc[q + later, q] - logs.loc[q + later, q - 1] for q in quarters])

    errors = growth_in("fer_forecasts.parquet", 0, " and source == 'mpr'") - growth_in("fer_outturns.parquet", 1)
    row = record.comparisons.query("model == 'bridge' and period == 'all'").iloc[0]
    assert (row["benchmark"], row["n"], row["age_days"]) == ("Bank of England", 20, 44)
    assert row["benchmark_rmsfe"] == pytest.approx(np.sqrt(np.mean(errors**2)))
