"""Names that are looked up elsewhere on first use: a package's lazy surface, and the import paths of earlier releases.

A *place* is a module, which is searched for any name, or "module:Name", or "Old=module:New". A module that does not
start with bmidas_ is in the table's own package.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any


def found_in(module: str, *places: str) -> Callable[[str], Any]:
    """A `__getattr__` for a module whose further names are in these places."""

    def find(name: str) -> Any:
        for place in places:
            old, _, place = place.rpartition("=")
            home, _, new = place.partition(":")
            if (old or new) == name:
                return getattr(import_module(_whole(home, module)), new)
        # Importing asks a module for names such as __path__, which must not come from another.
        for home in [] if name.startswith("__") else [place for place in places if ":" not in place]:
            if hasattr(found := import_module(_whole(home, module)), name):
                return getattr(found, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


def keep_working(package: str, aliases: Mapping[str, str | list[str]]) -> None:
    """For each module, the one that it has become, or the places of the names that it no longer has."""
    sys.meta_path.insert(0, _AliasFinder({f"{package}.{name}": target for name, target in aliases.items()}))


def _whole(name: str, beside: str) -> str:
    return name if name.startswith("bmidas_") else f"{beside.partition('.')[0]}.{name}"


class _AliasFinder:
    def __init__(self, aliases: Mapping[str, str | list[str]]) -> None:
        self.aliases = aliases

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if (alias := self.aliases.get(name)) is None:
            return None
        spec = None if isinstance(alias, str) else PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            spec = ModuleSpec(name, None, is_package=isinstance(alias, list))
        spec.loader = _AliasLoader(name, spec.origin or "", alias)
        return spec


class _AliasLoader(SourceFileLoader):
    def __init__(self, name: str, path: str, alias: str | list[str]) -> None:
        super().__init__(name, path)
        self.alias = alias

    def exec_module(self, module: ModuleType) -> None:
        if isinstance(self.alias, str):
            sys.modules[self.name] = import_module(_whole(self.alias, self.name))
            return
        if self.path:
            super().exec_module(module)
        vars(module)["__getattr__"] = self._with_star(module, found_in(self.name, *self.alias))

    def get_code(self, fullname: str) -> CodeType | None:
        """For `python -m` with an earlier path."""
        moved: Any = isinstance(self.alias, str) and find_spec(_whole(self.alias, self.name))
        return moved.loader.get_code(moved.name) if moved else super().get_code(fullname)

    def _with_star(self, module: ModuleType, find: Callable[[str], Any]) -> Callable[[str], Any]:
        def public() -> list[str]:
            homes = [import_module(_whole(place, self.name)) for place in self.alias if ":" not in place]
            names = [place.partition("=")[0].rpartition(":")[2] for place in self.alias if ":" in place]
            return names + [name for home in (module, *homes) for name in vars(home) if not name.startswith("_")]

        return lambda name: public() if name == "__all__" else find(name)
