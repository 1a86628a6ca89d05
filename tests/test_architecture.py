"""The rules of docs/architecture.md that import-linter cannot hold."""

import ast
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest

from bmidas_core.models import MODELS, make_model

ROOT = Path(__file__).parents[1]
SOURCE = {
    path: ast.parse(path.read_text("utf-8"))
    for package in ("bmidas_core", "schemas", "tasks", "flows")
    for path in (ROOT / package).rglob("*.py")
}


def test_a_class_name_means_one_thing():
    names = Counter(node.name for tree in SOURCE.values() for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_a_package_file_holds_no_logic():
    logic = (ast.FunctionDef, ast.ClassDef, ast.For, ast.While, ast.Lambda)
    packages = {path: tree for path, tree in SOURCE.items() if path.name == "__init__.py"}
    assert [path for path, tree in packages.items() if any(isinstance(node, logic) for node in ast.walk(tree))] == []


@pytest.mark.parametrize("name", MODELS)
def test_a_models_file_opens_with_its_equations_and_source(name):
    lines = import_module(type(make_model(name)).__module__).__doc__.splitlines()
    assert any(line.startswith("    ") and " = " in line for line in lines)
    assert any(line.startswith("Source: ") for line in lines)
