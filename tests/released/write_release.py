"""Pack what a release offered: its public names with their arguments, and its examples.

PYTHONPATH=CHECKOUT:CHECKOUT/schemas:CHECKOUT/tasks:CHECKOUT/flows python write_release.py CHECKOUT COMMIT.tar.xz
"""

import ast
import inspect
import io
import json
import sys
import tarfile
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages

PACKAGES = ("bmidas_core", "bmidas_schemas", "bmidas_tasks", "bmidas_flows")


def own_names(module):
    """What a module defines or lists, without what it only imports."""
    names = set(getattr(module, "__all__", ()))
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names |= {one.id for target in targets for one in ast.walk(target) if isinstance(one, ast.Name)}
        elif isinstance(node, ast.ImportFrom) and node.names[0].name == "*":
            names |= own_names(import_module(node.module))
    return {name for name in names if not name.startswith("_") and hasattr(module, name)}


def arguments(found):
    """In order, with a star on those that only go by name and a question mark on those that may be left out."""
    if not str(getattr(found, "__module__", "")).startswith("bmidas_"):
        return None
    try:
        parameters = inspect.signature(found).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        "*" * (one.kind is one.KEYWORD_ONLY) + one.name + "?" * (one.default is not one.empty)
        for one in parameters
        if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
    ]


def surface():
    found = {}
    for package in map(import_module, PACKAGES):
        names = [one.name for one in walk_packages(package.__path__, f"{package.__name__}.")]
        for module in (import_module(name) for name in (package.__name__, *names) if not name.endswith("__main__")):
            found[module.__name__] = {}
            for name in sorted(own_names(module)):
                found[module.__name__][name] = arguments(one := getattr(module, name))
                if inspect.isclass(one) and one.__module__.startswith("bmidas_"):
                    members = {key: value for key, value in vars(one).items() if not key.startswith(("_", "model_"))}
                    found[module.__name__] |= {f"{name}.{key}": arguments(getattr(one, key, None)) for key in members}
    return found


def main(checkout, archive):
    text = json.dumps(surface(), indent=0).encode()
    with tarfile.open(archive, "w:xz") as packed:
        about = tarfile.TarInfo("surface.json")
        about.size = len(text)
        packed.addfile(about, io.BytesIO(text))
        for name in ("examples", "README.md"):
            packed.add(Path(checkout) / name, name)


if __name__ == "__main__":
    main(*sys.argv[1:])
