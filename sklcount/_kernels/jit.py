"""The ways in which sklcount compiles a function. All compile on first call.

Under NUMBA_DISABLE_JIT=1 they all run as Python, so that a debugger can step into them.
"""

import math
from collections.abc import Callable
from functools import wraps
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic

from sklcount._kernels.cache import cache_folder

_Function = TypeVar("_Function", bound=Callable[..., Any])

IS_INTERPRETED = bool(vars(numba.config)["DISABLE_JIT"])

# Fused multiply-adds are allowed; infinities and NaN keep their meaning. NumPy's error
# model drops the zero-division checks that would keep loops from vectorising.
_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}


def _compile(function: _Function, **options: Any) -> _Function:
    if IS_INTERPRETED:
        return _interpret(function)
    return cast(_Function, numba.jit(**{**_OPTIONS, **options})(function))


def _interpret(function: _Function) -> _Function:
    """Give Python the arithmetic of machine code: infinities and NaN, never an error."""
    if function.__globals__.get("math") is math:
        silent = ("exp", "expm1", "log", "log1p", "log2", "sqrt")
        members = vars(math) | {name: getattr(np, name) for name in silent}
        function.__globals__["math"] = SimpleNamespace(**members)

    @wraps(function)
    def run(*arguments: Any, **options: Any) -> Any:
        with np.errstate(all="ignore"):
            numbers = (np.float64(a) if type(a) is float else a for a in arguments)
            return function(*numbers, **options)

    return cast(_Function, run)


def kernel(function: _Function, **options: Any) -> _Function:
    """Compile an entry point, cached on disk where a folder is writable."""
    folder = None if IS_INTERPRETED else cache_folder(function.__module__)
    if folder is None:
        return _compile(function, **options)
    # numba reads this setting once for each function, as it is decorated.
    settings = vars(numba.config)
    before, settings["CACHE_DIR"] = settings["CACHE_DIR"], str(folder)
    try:
        return _compile(function, cache=True, **options)
    finally:
        settings["CACHE_DIR"] = before


def inline_kernel(function: _Function) -> _Function:
    """Compile an entry point that other kernels inline, to specialise it."""
    return kernel(function, forceinline=True)


def inline(function: _Function) -> _Function:
    """Compile a piece of kernels, inlined so that the loop around it vectorises."""
    return _compile(function, forceinline=True)


def stage(function: _Function) -> _Function:
    """Paste a piece into its only caller, which saves compiling it by itself first."""
    return _compile(function, inline="always")


def instruction(stand_in: Callable[..., Any]) -> Callable[..., Callable[..., Any]]:
    """Define a function of kernels by its LLVM code. Python runs `stand_in` instead."""
    return lambda definition: stand_in if IS_INTERPRETED else intrinsic(definition)


@instruction(lambda: None)
def keep_small(typing_context: Any) -> Any:
    """Spare the calling kernel from vectorising and unrolling its few short loops."""

    def mark(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return numba.types.none(), mark


def reduction(function: _Function) -> _Function:
    """Compile a sum or maximum over finite numbers, which may be taken in any order."""
    return _compile(function, forceinline=True, fastmath=True)
