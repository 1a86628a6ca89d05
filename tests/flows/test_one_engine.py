"""A study in the pipeline, the same study in memory and the estimator give the same numbers and the same errors."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bmidas_core import BMIDAS, MODELS, InputError
from bmidas_flows import open_study
from drawn_economy import COMPONENTS, FLAWS, SHORT_RECORDS, drawn_economy

pytestmark = pytest.mark.filterwarnings("ignore::bmidas_core.errors.BmidasWarning")
FORECASTS = (["model", "target", "horizon"], ["as_of", "mean", "sd", "q05", "actual", "crps", "data_kind"])


def assert_same(one, other, keys, columns, tolerance=1e-6):
    """Numbers lose their last bit on the way through a CSV file."""
    one, other = (table.astype(dict.fromkeys({*keys, "as_of"} & {*table}, str)) for table in (one, other))
    one, other = (table.set_index(keys)[columns].sort_index() for table in (one, other))
    assert len(one)
    pd.testing.assert_frame_equal(one, other, check_dtype=False, rtol=tolerance, atol=tolerance)


def estimated(economy, models, **more):
    model = BMIDAS(models[0], sweeps=60, model_options=SHORT_RECORDS)
    return model.backtest(**economy.arguments(), rivals=models[1:], progress=False, **more)


@settings(max_examples=12)
@given(st.integers(0, 10_000), st.sets(st.sampled_from(FLAWS)))
@example(1, set(FLAWS))
@example(2, set(FLAWS) - {"revisions"})
def test_a_study_and_the_estimator_agree_on_any_small_economy(tmp_path_factory, seed, flaws):
    economy, models = drawn_economy(seed, flaws), ["blend", "bottom-up", "accounts", "one-factor", "ar1"]
    study = open_study(economy.study(tmp_path_factory.mktemp("drawn"), models=models, nowcast={"ahead": 1}))
    when = {"start": "2019Q2", "horizons": ["eve", "1/3"]}
    theirs, ours = study.backtest(**when, progress=False), estimated(economy, models, **when)
    assert theirs.failures.empty
    assert_same(theirs.forecasts, ours.forecasts, *FORECASTS)
    assert_same(theirs.components, ours.components, [*FORECASTS[0], "component"], ["contribution", "actual_growth"])
    fitted = BMIDAS("blend", model_options=SHORT_RECORDS).fit(**economy.arguments(), ahead=1)
    pd.testing.assert_frame_equal(study.nowcast().forecasts, fitted.forecasts, rtol=1e-6, atol=1e-6)


def test_every_model_gives_the_pipelines_numbers_both_ways(cli, tmp_path):
    economy, models = drawn_economy(3), ["blend", *(name for name in MODELS if name != "blend")]
    # Six digits come back from a file bit for bit, as a sampler needs to draw the same chain.
    economy.tables = {
        name: table.round(dict.fromkeys(table.select_dtypes(float), 6)) for name, table in economy.tables.items()
    }
    (tmp_path / "survey.csv").write_text("target,made_on,value\n2019Q2,2019-05-15,2\n2019Q3,2019-08-15,1\n")
    path = economy.study(
        tmp_path, models=models, reference="ar1", benchmarks=[{"name": "Survey", "files": ["survey.csv"]}]
    )
    cli("backtest", path, "--start", "2019Q2", "--horizons", "0", "--sweeps", "60")
    in_memory = open_study(path).backtest(start="2019Q2", horizons=0, sweeps=60, progress=False)
    assert set(in_memory.forecasts["model"]) == set(MODELS)
    # The estimator takes no outside forecasts.
    ours = [name for name in models if name != "consensus"]
    for names, record in ((models, in_memory), (ours, estimated(economy, ours, start="2019Q2", reference="ar1"))):
        forecasts, scores, tests, components = (
            table[table.filter(["model", "reference"]).isin(names).all(axis=1)]
            for table in (cli.table(name, path) for name in ("forecasts", "scores", "tests", "components"))
        )
        assert_same(forecasts, record.forecasts, *FORECASTS)
        assert_same(scores, record.scores, ["model"], ["n", "rel_rmsfe", "crps", "data_kind"])
        assert_same(tests, record.tests, ["model", "reference", "loss"], ["statistic"], 1e-4)
        assert_same(cli.table("component_scores", path), record.component_scores, ["component", "model"], ["rmsfe"])
        keys, columns = ["model", "target", "component"], ["contribution", "q05", "actual_contribution"]
        assert_same(components, record.components, keys, columns)
    assert_same(cli.table("comparisons", path), in_memory.comparisons, ["model"], ["n", "rmsfe", "benchmark_rmsfe"])


def test_a_period_with_no_outcome_is_forecast_and_not_scored_either_way(tmp_path):
    economy = drawn_economy(0, ())
    economy.tables["gdp"].loc["2018Q2"] = np.nan
    theirs = open_study(economy.study(tmp_path)).backtest("ar1", horizons=0, progress=False)
    assert_same(theirs.forecasts, estimated(economy, ["ar1"]).forecasts, *FORECASTS)
    assert (len(theirs.forecasts), theirs.scores["n"].item()) == (20, 18)


def changed_component(**keys):
    return {"components": [COMPONENTS[0] | keys, *COMPONENTS[1:]]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (changed_component(series="spendin"), "components: component Spending: .* did you mean 'spending'"),
        (changed_component(sign=2), r"components\[1\].sign: Input should be 1 or -1"),
        (changed_component(source={}), r"unknown key components\[1\].source: did you mean 'sources'"),
        (changed_component(sources={"survey": 1}), "its source survey needs transform = log-diff"),
        (changed_component(series="prices"), "prices is monthly, but the target is quarterly"),
        (changed_component(model_options={"accounts": {"signal": -1}}), "model accounts: signal must be positive"),
        ({"related": {"purchases": ["shop"]}}, "related: .* did you mean 'shops'"),
        ({"related": {"shops": ["shops"]}}, "related: .* is a circle"),
        ({"components": []}, "related is read only by the models of components"),
        ({"components": [], "related": {}}, "blend cannot be made: the study names no components"),
        ({"series": {"shop": {"use": False}}}, "series: .* did you mean 'shops'"),
        ({"series": {"shops": {"seasonl": True}}}, "unknown key series.shops.seasonl: did you mean 'seasonal'"),
        ({"series": {"a": {"sum_of": ["b", "shops"]}, "b": {"sum_of": ["a", "shops"]}}}, "derived from itself"),
        ({"series": {"a": {"ratio_of": ["gdp", "shops"]}}}, "ratio_of needs one frequency"),
        ({"series": {"survey": {"known_ahead": True}}}, "survey is known ahead, but has a gap"),
        ({"outcome": "first"}, 'outcome = "first" needs vintages of gdp'),
        ({"outcome": "final"}, "outcome: Input should be 'first' or 'latest'"),
    ],
)
def test_bad_input_gets_the_same_error_either_way(tmp_path, keys, message):
    economy = drawn_economy(0, ["holes"])
    economy.outcome = keys.get("outcome", "latest")
    economy.keys |= {key: value for key, value in keys.items() if key != "outcome"}
    with pytest.raises(InputError, match=message):
        open_study(economy.study(tmp_path, models=["blend"])).nowcast()
    with pytest.raises(InputError, match=message):
        BMIDAS("blend").fit(**economy.arguments())


@pytest.mark.parametrize(
    ("model", "setting"),
    [("accounts", "lags"), ("accounts", "ar_lags"), ("bottom-up", "lags"), ("ar1", "lags"), ("rw", "ar_lags")],
)
def test_a_setting_that_the_model_ignores_is_refused_either_way(tmp_path, model, setting):
    economy, message = drawn_economy(0, ()), f"{setting}: the model {model} does not use it"
    economy.keys["components"] = [{**part, "models": ["accounts"]} for part in COMPONENTS]
    with pytest.raises(InputError, match=message):
        BMIDAS(model, **{setting: 3}).backtest(**economy.arguments())
    keys = {"lags": {"months": 3}} if setting == "lags" else {"sample": {"ar_lags": 3}}
    with pytest.raises(InputError, match=message):
        open_study(economy.study(tmp_path, models=[model, "rw"], **keys)).nowcast()


def test_the_pipeline_refuses_it_too_unless_another_model_reads_it(cli, tmp_path):
    economy, keys = drawn_economy(0, ()), {"sample": {"ar_lags": 2}, "nowcast": {"ahead": 0, "path": False}}
    assert "ar_lags: the model accounts" in cli(
        "nowcast", economy.study(tmp_path, models=["accounts", "ar1"], **keys), code=1
    )
    path = economy.study(tmp_path, models=["accounts", "bridge"], **keys)
    assert "accounts: it does not use ar_lags" in cli("nowcast", path)
    cli("nowcast", path, "--models", "rw")


def test_other_keys_need_no_second_reading(tmp_path):
    economy, keys = (
        drawn_economy(0, ["revisions"]),
        {"sample": {"window": 20}, "model_options": {"bridge": {"signal": 2}}},
    )
    study = open_study(economy.study(tmp_path, models=["bridge"]))
    economy.sample |= keys["sample"]
    expected = open_study(economy.study(tmp_path, models=["bridge"], model_options=keys["model_options"])).nowcast()
    for file in tmp_path.iterdir():
        file.unlink()
    assert (
        study.changed(**keys).nowcast().predictive.mean == expected.predictive.mean != study.nowcast().predictive.mean
    )
    assert (
        study.changed(components=COMPONENTS[:1])
        .changed(components=[{"name": "Spending", "sign": -1}])
        .spec.components[0]
        .series
        == "spending"
    )
    assert study.changed(target={"series": "shops"}).nowcast("ar1").forecasts.index.freqstr == "M"
    with pytest.raises(InputError, match="unknown key sources"):
        study.changed(sources=[])


def test_a_study_in_memory_needs_no_server_and_writes_nothing(tmp_path):
    path = drawn_economy(0, ()).study(tmp_path)
    before = sorted(tmp_path.iterdir())
    script = "import sys, bmidas_flows; bmidas_flows.open_study(sys.argv[1]).nowcast('ar1')"
    script += "; assert 'prefect' not in sys.modules"
    subprocess.run([sys.executable, "-c", script, path], cwd=tmp_path, check=True, capture_output=True)
    assert sorted(tmp_path.iterdir()) == before
    with pytest.raises(InputError, match=r"no file matches .* data_dir"):
        open_study("us-gdp")
