import pandas as pd

from bmidas_core import BMIDAS
from synthetic import write_study


def test_the_estimator_gives_the_pipelines_numbers(cli, tmp_path):
    study = write_study(tmp_path / "study")
    cli("backtest", study, "--models", "pool,agl-ss,ar1", "--start", "2018Q4", "--horizons", "1/3,eve")

    def read(name):
        return pd.read_csv(study.with_name(f"{name}.csv"))

    # In another order and under other names than the study's.
    monthly = read("monthly").set_index("date").iloc[:, ::-1].add_prefix("my ")
    options = {"robust": {"sweeps": 300}, "agl-ss": {"sweeps": 600}}
    record = BMIDAS("pool", memory=4, model_options=options).backtest(
        read("quarterly").rename(columns={"gdp": "output"}),
        [read("weekly"), monthly, read("daily")],
        target_transform="log-diff",
        start="2018Q4",
        horizons=["1/3", "eve"],
        rivals=["agl-ss", "ar1"],
        reference="ar1",
        sample={"start": "1992Q1"},
        lag_days={"output": 30, "weekly": 5, "daily": 1} | dict.fromkeys(monthly, 28),
        progress=False,
    )
    assert record.forecasts["weight_bridge"].nunique() == 8

    forecasts = record.forecasts.astype({"target": str, "as_of": str})
    for name, own, keys, columns in (
        ("forecasts", forecasts, ["target", "as_of"], ["mean", "sd", "q05", "actual", "log_score", "crps"]),
        ("scores", record.scores, [], ["n", "rmsfe", "crps", "coverage_90"]),
        ("tests", record.tests, ["reference", "loss"], ["statistic", "p_value"]),
    ):
        stored, own = (table.set_index(["model", "horizon", *keys])[columns] for table in (cli.table(name, study), own))
        pd.testing.assert_frame_equal(own.sort_index(), stored.sort_index(), check_dtype=False, rtol=1e-6)
