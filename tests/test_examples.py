import runpy
from pathlib import Path

import pytest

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
