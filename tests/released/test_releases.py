"""Programs written against each release still run. `write_release.py` packed the archives."""

import json
import re
import runpy
import subprocess
import sys
import tarfile
from datetime import date
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

from bmidas_flows.studies import load_study
from bmidas_tasks.store.database import Database
from bmidas_tasks.store.observations import bindings
from economy_of_parts import planner_for

HERE = Path(__file__).parent
# The working arrays of the first release's compiled kernels belong to algorithms that the second replaced.
FIRST_KERNELS = re.compile(
    r"bmidas_core\.samplers\.(\w+\.advance|mc3\.Search|robust\.(Latent|Rows)|state\.(Data|State)"
    r"|problem\.(SWAP_TICKETS|swap_partners)|steps\.adapt_penalties)"
)
arguments = runpy.run_path(HERE / "write_release.py")["arguments"]


@pytest.fixture(scope="module", params=["fde6c54", "c31e871"])
def release(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param, numbered=False)
    with tarfile.open(HERE / f"{request.param}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


def takes_the_same_calls(before, now):
    def bare(names):
        return [name.strip("*?") for name in names]

    by_place = [name for name in before if not name.startswith("*")]
    needed = [name for name in now if not name.endswith("?")]
    return (
        [name.rstrip("?") for name in now[: len(by_place)]] == bare(by_place)
        and set(bare(before)) <= set(bare(now))
        and set(bare(needed)) <= set(bare(name for name in before if not name.endswith("?")))
    )


def test_every_name_is_where_it_was_and_takes_the_same_arguments(release):
    broken, surface = [], json.loads((release / "surface.json").read_text("utf-8"))
    assert len(surface) > 100
    for module, names in surface.items():
        found = import_module(module)
        for name, before in names.items():
            try:
                now = arguments(reduce(getattr, name.split("."), found))
            except AttributeError:
                broken.append(f"{module}.{name}")
            else:
                if before and not takes_the_same_calls(before, now or []):
                    broken.append(f"{module}.{name}")
    assert [name for name in broken if release.name != "fde6c54" or not FIRST_KERNELS.match(name)] == []


def test_a_moved_module_is_the_same_module_and_has_its_names_for_a_star():
    import bmidas_flows.terminal

    from bmidas_flows.feedback import terminal

    assert bmidas_flows.terminal is terminal
    for module, name in (("bmidas_tasks.series", "Treatment"), ("bmidas_core.design.horizons", "Kind")):
        names = {}
        exec(f"from {module} import *", names)
        assert name in names
    with pytest.raises(ImportError):
        exec("from bmidas_tasks.series import Treatments")


def test_knowledge_is_still_made_from_a_store(tmp_path):
    from bmidas_tasks.knowledge import Knowledge
    from bmidas_tasks.knowledge.world import StudyWorld

    expected = planner_for(tmp_path).world
    study, database = expected.knowledge.study, Database(tmp_path / "home")
    world = StudyWorld(Knowledge(database, study, bindings(database, study.name)))
    assert world.panel("spending", date(2019, 5, 1)).digest == expected.panel("spending", date(2019, 5, 1)).digest


def test_its_script_and_its_readmes_python_run(release, tmp_path):
    readme = re.findall(r"```python\n(.*?)```", (release / "README.md").read_text("utf-8"), re.S)
    for code in ((release / "examples/mixed_frequencies.py").read_text("utf-8"), *readme):
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, capture_output=True)


def test_its_studies_load_and_the_one_with_its_own_data_runs(release, cli):
    assert len([load_study(str(path)) for path in release.rglob("*.toml")]) >= 2
    study = release / "examples/own_data/study.toml"
    cli("nowcast", study, "--sweeps", "60")
    assert cli.table("nowcasts", study)["target"][0] == "2025Q4"
