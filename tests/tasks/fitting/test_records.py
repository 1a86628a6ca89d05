import json
import shutil
from dataclasses import replace
from datetime import date
from importlib import resources

import pandas as pd
import pytest

from bmidas_core.errors import BmidasError
from bmidas_core.planning import Forecast, Node
from bmidas_tasks.fitting import code_version, records, run_batches
from economy_of_parts import STUDY, planner_for

NODE = Node(Forecast("gdp", pd.Period("2019Q3"), date(2019, 9, 30), "rw"))


def test_any_change_to_the_statistical_code_changes_the_version(tmp_path, monkeypatch):
    shutil.copytree(resources.files("bmidas_core"), tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    released = code_version()
    monkeypatch.setattr(records.resources, "files", lambda package: tmp_path / "copy")
    assert code_version.__wrapped__() == released
    with (tmp_path / "copy/models/accounts/link.py").open("a", encoding="utf-8") as file:
        file.write("_LAGGED = 0.5\n")
    assert code_version.__wrapped__() != released


def test_fits_are_keyed_by_that_version_and_a_worker_with_another_refuses(tmp_path):
    (batch,) = planner_for(tmp_path).batches([NODE])
    (request,) = batch.requests
    assert json.loads(request.settings)["code"] == run_batches([batch])[0]["code_version"] == code_version()
    foreign = replace(request, settings=json.dumps({"code": "0.0.1+other"}))
    with pytest.raises(BmidasError, match="install the same one everywhere"):
        run_batches([replace(batch, requests=[foreign])])


def test_a_new_treatment_of_the_data_shows_in_the_settings_and_a_new_description_does_not(tmp_path):
    def settings(folder, text):
        return planner_for(tmp_path / folder, study=STUDY.replace("lag_days = 5", text)).settings("gdp", "rw")

    plain = settings("plain", "lag_days = 5")
    assert settings("described", 'lag_days = 5, description = "Shops"') == plain
    assert settings("differenced", 'lag_days = 5, transform = "diff"') != plain
