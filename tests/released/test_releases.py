"""Programs written against each release still run. `write_release.py` packed the archives."""

import json
import pickle
import re
import runpy
import subprocess
import sys
import tarfile
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

HERE = Path(__file__).parent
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
    assert not broken, broken
