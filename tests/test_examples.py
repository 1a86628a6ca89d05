import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bmidas_flows import open_study

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_the_mixed_frequency_script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(EXAMPLES / "mixed_frequencies.py")
    result = names["result"]
    assert names["with_strike"].predictive.mean - result.predictive.mean == pytest.approx(-4, abs=1)
    assert result.selected == ["orders", "claims", "spread"]
    assert len(list(tmp_path.glob("*.png"))) == 3


def test_the_own_data_study(cli):
    study = EXAMPLES / "own_data/study.toml"
    cli("run", study, "--sweeps", "600")
    assert cli.table("nowcasts", study)["target"][0] == "2025Q4"
    assert (cli.table("scores", study).query("model == 'pool'")["rel_rmsfe"] < 1).all()


def test_the_study_by_industry_is_the_offices_arithmetic():
    study = open_study(EXAMPLES / "by_industry/study.toml")
    months = pd.read_csv(EXAMPLES / "by_industry/monthly_output.csv", index_col="month", parse_dates=True)
    growth = 100 * np.log(months["total"].resample("QE").mean()).diff()
    record = study.backtest(progress=False)
    assert record.forecasts["actual"].iloc[-1] == pytest.approx(growth["2025-09-30"])
    # The indices are rounded to a tenth.
    assert record.components.query("component == 'Residual'")["actual_contribution"].abs().max() < 0.1
    assert record.scores.set_index(["horizon", "model"])["rel_rmsfe"]["eve", "bottom-up"] < 0.5
