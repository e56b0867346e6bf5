"""Plain loops, compiled with Numba on first use and kept in the user's cache folder.

A function marked `@compiled` stays an ordinary Python function. It may not allocate arrays, and so needs no reference
counting. `fast(function)` is its machine code. With NUMBA_DISABLE_JIT=1 the same code runs as Python, for a debugger.
"""

import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from twin.world.compiling.folder import cache_folder
from twin.world.compiling.marks import by_pointer, compiled, unregistered

__all__ = ["by_pointer", "compiled", "fast"]

_F = TypeVar("_F", bound=Callable[..., Any])
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}
_NOTICE = "Compiling the simulation. This takes some 20 seconds, once after each install."


def fast(function: _F, slow_to_compile: bool = False) -> _F:
    return cast(_F, _machine_code(function, slow_to_compile))


@cache
def _machine_code(function: Callable[..., Any], slow_to_compile: bool) -> Callable[..., Any]:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return np.errstate(over="ignore")(function)  # hashing wraps around on purpose
    folder = cache_folder()
    dispatcher = _dispatcher(function, folder)

    def call(*arguments: Any) -> Any:
        if not dispatcher.overloads and slow_to_compile:
            _compile_once(dispatcher, arguments, folder)
        return dispatcher(*arguments)

    return call


def _dispatcher(function: Callable[..., Any], folder: Path | None) -> Any:
    import numba  # a second's work, which commands that simulate nothing are spared
    from numba.extending import register_jitable

    import twin.world.compiling.pointers  # noqa: F401

    while unregistered:
        register_jitable(no_cpython_wrapper=True, **_OPTIONS)(unregistered.pop())
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=folder is not None, **_OPTIONS)(function)  # type: ignore[call-overload]
    finally:
        config.CACHE_DIR = usual


def _compile_once(dispatcher: Any, arguments: tuple[Any, ...], folder: Path | None) -> None:
    """The first process compiles, and the others wait for it."""
    from locket import lock_file
    from numba import typeof

    if folder is None:
        print(f"{_NOTICE} Set NUMBA_CACHE_DIR to a folder that can be written to, or it recurs.", file=sys.stderr)
        return
    done = folder / f"{dispatcher.py_func.__name__}.done"
    if not done.exists():
        with lock_file(str(folder / "compiling.lock")):
            if not done.exists():
                print(_NOTICE, file=sys.stderr, flush=True)
                dispatcher.compile(tuple(map(typeof, arguments)))
                done.touch()
