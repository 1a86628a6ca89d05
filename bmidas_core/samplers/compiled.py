"""The one way kernels are compiled: on first use, cached on disk, without the GIL."""

import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

# Untyped, because the stubs lack the options that are passed on to the compiler.
njit: Any = numba.njit

# Reordering lets sums vectorise. Infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_SIBLING_IMPORT = re.compile(rf"^from ({re.escape(str(__package__))}\.\w+) import", re.MULTILINE)


class _FirstCompile(event.Listener):
    """Explains the wait, once a process. numba sends the event only when its cache has no answer."""

    def __init__(self) -> None:
        self.kernels: list[Any] = []
        self.announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"] in self.kernels:
            self.announced = True
            print("Compiling the samplers for this machine; this happens once and can take a minute.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


_first_compile = _FirstCompile()
event.register("numba:compile", _first_compile)


def kernel(function: Callable[..., Any]) -> Any:
    """An entry point. Kernels allocate nothing, so reference counting, which is atomic, is off."""
    function.__qualname__ += f"_{_stamp(function.__module__)}"
    try:
        compiled = njit(cache=True, _nrt=False, **_OPTIONS)(function)
    except RuntimeError:  # no writable cache folder
        compiled = njit(_nrt=False, **_OPTIONS)(function)
    _first_compile.kernels.append(compiled)
    return compiled


def step(function: Callable[..., Any]) -> Any:
    """A part of a kernel, inlined into it."""
    return njit(forceinline=True, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def _stamp(module: str) -> str:
    """numba notices a change to a kernel's own file only, so the cache's name carries what that file imports."""
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources:
            sources[name] = inspect.getsource(sys.modules[name])
            waiting += _SIBLING_IMPORT.findall(sources[name])
    return hashlib.sha256("".join(sources.values()).encode()).hexdigest()[:8]
