import pandas as pd
import pytest

from bmidas_core import plots
from bmidas_tasks.report import summaries
from bmidas_tasks.report.decimals import column_decimals


def nowcast(mean, sd):
    quantiles = {"q05": mean - 1.6 * sd, "q16": mean - sd, "q84": mean + sd, "q95": mean + 1.6 * sd}
    about = {"model": "m", "target": "2020Q1", "horizon_months": 0, "data_kind": "real time", "p_negative": 0.0}
    return pd.DataFrame(
        {"as_of": pd.to_datetime(["2020-03-01", "2020-03-31"]), "mean": mean, "sd": sd} | quantiles | about
    )


@pytest.mark.parametrize(
    ("mean", "sd", "interval", "change", "label", "decimals"),
    [
        (2.0, 1.0, ["2.00", "0.40", "3.60"], "+0.100", "2.0", 2),
        (0.002, 0.0005, ["0.00200", "0.00120", "0.00280"], "+0.000050", "0.0020", 5),
        (25_000.0, 150.0, ["25,000", "24,760", "25,240"], "+15.0", "25,000", 2),
        (25_000.0, 0.2, ["25,000.00", "24,999.68", "25,000.32"], "+0.020", "25,000.0", 2),
    ],
)
def test_figures_follow_the_targets_scale(mean, sd, interval, change, label, decimals):
    rows = nowcast(mean, sd)
    assert summaries.nowcast_table(rows, "").rows[["Forecast", "90% from", "to"]].iloc[0].tolist() == interval
    assert summaries.headline(rows.iloc[0], "x", "u") == "x, 2020Q1: {} (u); 90% interval {} to {}".format(*interval)
    news = rows.assign(
        since=rows["as_of"], description="x", release=sd / 10, revision=0.0, reestimation=0.0, total=sd / 10
    )
    assert summaries.news_table(news, spread=sd).rows["Total"][0] == change
    assert plots.path_chart(rows).axes[0].texts[0].get_text() == label
    assert (column_decimals(rows)["q05"], column_decimals(rows)["p_negative"]) == (decimals, 2)
