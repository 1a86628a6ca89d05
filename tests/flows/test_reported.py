"""The figure that people quote: the same on the command line as in Python, beside what may spoil it."""

import re

import numpy as np
import pandas as pd
import pytest

from bmidas_core import BMIDAS, InputError
from bmidas_flows import open_study

pytestmark = pytest.mark.filterwarnings("ignore::bmidas_core.errors.BmidasWarning")
POOL = {"members": ["accounts", "bridge"], "memory": 2}
STUDY = """
name = "prices"
models = ["pool"]
model_options.pool = {{ members = ["accounts", "bridge"], memory = 2 }}
target = {{ series = "cpi", transform = "{transform}", scale = 100 }}
nowcast = {{ ahead = 0, path = false, report = {report} }}
series = {{ cpi = {{ lag_days = 14, seasonal = true }}, oil = {{ lag_days = 0 }} }}
sources = [{{ name = "a", files = ["data.csv"] }}]
"""


def write_study(folder, report, transform="log-diff", shift=0):
    """To October 2019, with no August, and oil's last month at a third of its size."""
    months, rng = pd.period_range("2010-01", "2019-10", freq="M"), np.random.default_rng(0)
    cpi = 100 * np.exp(rng.normal(0.002, 0.001, len(months)).cumsum() - 0.02 * (months.month == 10)) + shift
    table = pd.DataFrame({"cpi": cpi, "oil": rng.normal(60, 1, len(months))}, months).round(2)
    table.loc[["2019-08", "2019-10"], "cpi"], table.loc["2019-10", "oil"] = np.nan, 20.25
    table.to_csv(folder / "data.csv", index_label="date")
    (folder / "study.toml").write_text(STUDY.format(report=report, transform=transform))
    return folder / "study.toml", table


def test_the_command_line_reports_what_python_does(cli, tmp_path):
    study, table = write_study(tmp_path, '["level", "annual-growth"]')
    cli("nowcast", study)
    headlines, warnings = cli.out.splitlines()[:2], cli.err
    exported = cli.table("reported", study).astype({"target": str})
    result = BMIDAS("pool", **POOL).fit(
        table["cpi"],
        table["oil"],
        target_transform="log-diff",
        target_scale=100,
        lag_days={"cpi": 14},
        series={"cpi": {"seasonal": True}},
        ahead=2,
    )
    for (quantity, seasonal), rows in exported.groupby(["quantity", "seasonal"]):
        expected = result.forecasts_of(quantity, unadjusted=seasonal == "unadjusted")
        assert rows["target"].tolist() == expected.index.astype(str).tolist()
        np.testing.assert_allclose(rows[["mean", "sd", "q05"]], expected[["mean", "sd", "q05"]], rtol=1e-6)
    in_memory = open_study(study).nowcast().reported
    pd.testing.assert_frame_equal(exported[in_memory.columns], in_memory, check_dtype=False, rtol=1e-6)

    adjusted, published = exported.query("quantity == 'level' and target == '2019-10'")["mean"]
    assert headlines[0].startswith(f"cpi, 2019-10: {adjusted:.2f} (level, seasonally adjusted by bmidas); 90%")
    assert headlines[1].startswith(f"cpi, 2019-10: {published:.2f} (level, not adjusted, as published); 90%")
    named = "oil: its newest value, of 2019-10-31, is 20.25"
    assert f"WildValueWarning: {named}" in warnings
    assert "oil" in cli.table("warnings", study)["series"].tolist()
    cli("report", study, "--output", tmp_path / "page.html")
    above, _, cards = (tmp_path / "page.html").read_text("utf-8").partition('<div class="cards">')
    assert f'<p class="alert">{named}' in above
    assert float(re.findall(r"as published</span><b>([\d.]+)", cards)[0]) == pytest.approx(published, abs=0.06)


def test_a_report_that_cannot_be_made_is_refused_before_any_fit(tmp_path):
    with pytest.raises(InputError, match=r"nowcast\.report: 'year-on-yaer' is not a quantity: did you mean"):
        open_study(write_study(tmp_path, '"year-on-yaer"')[0])
    with pytest.raises(InputError, match=r"nowcast\.report: year-on-year needs positive levels, and cpi is -"):
        open_study(write_study(tmp_path, '"yoy"', "level", -110)[0]).nowcast()


def test_a_later_zero_does_not_refuse_an_earlier_report(tmp_path):
    study, table = write_study(tmp_path, '"yoy"', "diff")
    expected = open_study(study).nowcast("ar1", as_of="2018-06-30").reported
    table.loc["2019-09", "cpi"] = 0
    table.to_csv(tmp_path / "data.csv", index_label="date")
    pd.testing.assert_frame_equal(open_study(study).nowcast("ar1", as_of="2018-06-30").reported, expected)
