import pytest

from bmidas_core.errors import InputError
from bmidas_flows.job import Job, Options
from bmidas_flows.studies import BUILT_IN, load_study
from synthetic import write_study


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("horizons =", "horizon =", "unknown key backtest.horizon: did you mean 'horizons'"),
        ("lag_days =", "lagdays =", "unknown key series.gdp.lagdays: did you mean 'lag_days'"),
        ("revisions =", "read.decimals =", r"unknown key sources\[3\].read.decimals: did you mean 'decimal'"),
        ("target =", "targt =", "did you mean 'target'"),
        ('"ar1"', '"ar2"', r"models\[2\]: unknown model 'ar2': did you mean 'ar1'"),
        ('"1/3"', '"1/4"', "'1/4' is not a horizon"),
        ('"2018Q1"', '"2018Q5"', "backtest.start: '2018Q5' is not a period"),
        ('series = "gdp"', 'series = "gdp", transform = "logdiff"', "did you mean 'log-diff'"),
        ("ahead = 1", 'ahead = "soon"', "nowcast.ahead: .*integer.*'soon'"),
        ("name =", "name", "not valid TOML.*line 2"),
        ('name = "toy"', 'extends = "toy.toml"', "extends itself"),
    ],
)
def test_mistakes_name_the_key(tmp_path, old, new, message):
    path = write_study(tmp_path)
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=f"toy.toml: .*{message}"):
        load_study(str(path))


def test_extending_changes_only_what_is_named(tmp_path):
    path = tmp_path / "mine.toml"
    text = 'extends = "paper"\nseries.ADS.use = false\n[[sources]]\nname = "gdp"\nurls = ["http://127.0.0.1/gdp"]\n'
    path.write_text(text, "utf-8-sig")
    study, paper = load_study(str(path)).study, load_study("paper").study
    assert (study.name, study.series["ADS"].use, study.series["ADS"].description) == (
        "mine",
        False,
        paper.series["ADS"].description,
    )
    assert (study.sources[0].urls, study.sources[0].files) == (("http://127.0.0.1/gdp",), paper.sources[0].files)
    assert study.sources[1:] == paper.sources[1:]


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_studies_have_valid_models_and_leave_out_2020_except_the_paper(name):
    job = Job(Options(study=name))
    assert all(job.model(model).version >= 1 for model in job.models)
    assert bool(job.sample.exclude) == (name != "paper")


def test_several_parents_merge_in_order_and_another_target_drops_the_components(tmp_path):
    write_study(tmp_path, extra='components = [{ series = "signal" }]\nseed = 1\ntitle = "Toy"')
    (tmp_path / "more.toml").write_text("seed = 2")

    def loaded(text):
        (tmp_path / "mine.toml").write_text(f'extends = ["toy.toml", "more.toml"]\n{text}')
        return load_study(str(tmp_path / "mine.toml")).study

    assert (loaded("").seed, loaded("").title) == (2, "Toy")
    changes = ['target = { series = "gdp", transform = "log-diff" }', 'target.series = "x"', "target.transform = 1"]
    assert [len(loaded(change).components) for change in changes] == [1, 0, 0]
