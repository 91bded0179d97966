"""The two ways in which sklcount compiles a function. Both compile on first call."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Fused multiply-adds are allowed; infinities and NaN keep their meaning. NumPy's error
# model drops the zero-division checks that would keep loops from vectorising.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}


def kernel(function: _Function) -> _Function:
    """Compile an entry point, cached on disk where a folder is writable."""
    try:
        compiled = numba.jit(nopython=True, cache=True, **_OPTIONS)(function)
    except RuntimeError:  # numba found no writable folder
        compiled = numba.jit(nopython=True, **_OPTIONS)(function)
    return cast(_Function, compiled)


def inline(function: _Function) -> _Function:
    """Compile a piece of a kernel, inlined so that the loop around it vectorises."""
    compiled = numba.jit(nopython=True, forceinline=True, **_OPTIONS)(function)
    return cast(_Function, compiled)
