"""The one way kernels are compiled: cached on disk, without the GIL."""

import hashlib
from collections.abc import Callable
from importlib import resources
from typing import Any

import numba

# Untyped, because the stubs lack the options that are passed on to the compiler.
njit: Any = numba.njit

# Reordering lets sums vectorise. Infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}

# numba notices a change to a kernel's own file only, so the cache's name also carries the shared files.
_SHARED = ("batches.py", "compiled.py", "state.py", "steps.py")
_STAMP = hashlib.sha256(
    b"".join((resources.files("bmidas_core.samplers") / name).read_bytes() for name in _SHARED)
).hexdigest()[:8]


def kernel(function: Callable[..., Any]) -> Any:
    """An entry point. Kernels allocate nothing, so reference counting, which is atomic, is off."""
    function.__qualname__ += f"_{_STAMP}"
    try:
        return njit(cache=True, _nrt=False, **_OPTIONS)(function)
    except RuntimeError:  # no writable cache folder
        return njit(_nrt=False, **_OPTIONS)(function)


def step(function: Callable[..., Any]) -> Any:
    """A part of a kernel, inlined into it."""
    return njit(forceinline=True, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
