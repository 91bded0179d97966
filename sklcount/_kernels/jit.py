"""The ways in which sklcount compiles a function. All compile on first call."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic

from sklcount._kernels.cache import cache_folder

_Function = TypeVar("_Function", bound=Callable[..., Any])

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
    return cast(_Function, numba.jit(**{**_OPTIONS, **options})(function))


def kernel(function: _Function, **options: Any) -> _Function:
    """Compile an entry point, cached on disk where a folder is writable."""
    folder = cache_folder(function.__module__)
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


def instruction(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Define a function of kernels by the LLVM code that it stands for."""
    return intrinsic(definition)


@instruction
def keep_small(typing_context: Any) -> Any:
    """Spare the calling kernel from vectorising and unrolling its few short loops."""

    def mark(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return numba.types.none(), mark


def reduction(function: _Function) -> _Function:
    """Compile a sum or maximum over finite numbers, which may be taken in any order."""
    return _compile(function, forceinline=True, fastmath=True)
