import numpy as np
import pandas as pd
import pytest

from economy_of_parts import accounts_of, monthly_data, write_economy


def test_a_run_with_components_exports_their_contributions_outcomes_and_scores(cli, tmp_path):
    study, accounts = write_economy(tmp_path), accounts_of(monthly_data())
    assert "Spending" in cli("run", study, "--as-of", "2019-11-15")
    parts = cli.table("components", study)
    forecasts = pd.concat([cli.table(name, study) for name in ("forecasts", "nowcasts")])
    assert set(forecasts["model"]) == {"blend", "bottom-up", "rw"}
    totals = parts.query("kind != 'path'").groupby(["model", "target", "as_of"])["contribution"].sum()
    np.testing.assert_allclose(totals, forecasts.set_index(["model", "target", "as_of"])["mean"][totals.index])

    imports = parts.query("component == 'imports' and target == '2019Q2'")["actual_contribution"]
    change, growth = accounts.diff().loc["2019Q2"], 400 * np.log(accounts["gdp"]).diff()["2019Q2"]
    assert imports.tolist() == pytest.approx([-change["imports"] / change["gdp"] * growth] * 4)
    scores = cli.table("component_scores", study).set_index(["component", "model", "horizon"])["rmsfe"]
    assert scores["Spending", "accounts", "eve"] < 1e-6 < scores["Spending", "accounts", "0"]
    assert set(scores["state"].index.get_level_values("model")) == {"ar1", "accounts"}
    assert set(pd.to_datetime(cli.table("path", study)["as_of"]).dt.day_name()) == {"Friday"}
