"""Plain loops, compiled with Numba on first use and kept in the user's cache folder.

A function marked `@compiled` stays an ordinary Python function. It may not allocate arrays, and so needs no reference
counting. `fast(function)` is its machine code. With NUMBA_DISABLE_JIT=1 the same code runs as Python, for a debugger.
"""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from twin.world.compiling.entries import load_or_compile
from twin.world.compiling.fingerprint import fingerprint
from twin.world.compiling.folder import cache_folder
from twin.world.compiling.marks import by_pointer, compiled, unregistered

__all__ = ["by_pointer", "compiled", "fast"]

_F = TypeVar("_F", bound=Callable[..., Any])
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}
_NUMBA_SETTINGS = ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE")
_NOTICE = "Compiling the simulation. This takes some 20 seconds, once after each install."
_NO_FOLDER = "Set NUMBA_CACHE_DIR to a folder that only you can write to, or it recurs."


def fast(function: _F, slow_to_compile: bool = False) -> _F:
    return cast(_F, _machine_code(function, slow_to_compile))


@cache
def _machine_code(function: Callable[..., Any], slow_to_compile: bool) -> Callable[..., Any]:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return np.errstate(over="ignore")(function)  # hashing wraps around on purpose
    import numba  # a second's work, which commands that simulate nothing are spared

    dispatcher = numba.njit(**_OPTIONS)(function)  # type: ignore[call-overload]
    dispatcher.compile = _Compiler(dispatcher, slow_to_compile)
    return dispatcher


class _Compiler:
    """Stands in for a dispatcher's `compile`, which Numba calls for each new set of argument types."""

    def __init__(self, dispatcher: Any, is_slow: bool) -> None:
        self._dispatcher, self._compile, self._is_slow = dispatcher, dispatcher.compile, is_slow

    def __call__(self, signature: tuple[Any, ...]) -> Any:
        _register_marked()
        if (folder := cache_folder()) is None:
            self._say(f"{_NOTICE} {_NO_FOLDER}")
        else:
            with suppress(OSError):  # a full disk costs only the next run's time
                entry = folder / self._entry_name(signature)
                load_or_compile(entry, lambda path: self._compile_in(path, signature), lambda: self._say(_NOTICE))
        return self._compile(signature)  # at once, if that has been done

    def _entry_name(self, signature: tuple[Any, ...]) -> str:
        from numba import config

        from twin.world.compiling import pointers

        function = self._dispatcher.py_func
        processor = self._dispatcher.targetctx.codegen().magic_tuple()
        settings = _OPTIONS, [getattr(config, name, None) for name in _NUMBA_SETTINGS]
        own_file = Path(function.__code__.co_filename).read_bytes()  # Numba drops its code when this changes
        types = [_layout(kind) for kind in signature]
        return fingerprint(function, types, processor, settings, pointers.SOURCE, own_file)

    def _compile_in(self, folder: Path, signature: tuple[Any, ...]) -> None:
        import numba

        config: Any = numba.config
        usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            self._dispatcher.enable_caching()
        finally:
            config.CACHE_DIR = usual
        self._compile(signature)

    def _say(self, notice: str) -> None:
        if self._is_slow:
            print(notice, file=sys.stderr, flush=True)


def _register_marked() -> None:
    from numba.extending import register_jitable

    import twin.world.compiling.pointers  # noqa: F401

    while unregistered:
        register_jitable(no_cpython_wrapper=True, **_OPTIONS)(unregistered.pop())


def _layout(kind: Any) -> object:
    """A Numba type with the classes of its named tuples, since its own name leaves out the order of their fields."""
    return str(kind), getattr(kind, "instance_class", None), [_layout(part) for part in getattr(kind, "types", ())]
