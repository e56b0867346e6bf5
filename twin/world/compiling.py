"""Plain loops, compiled with Numba on first use and kept in the user's cache folder.

A function marked `@compiled` stays an ordinary Python function. It may not allocate arrays, and so needs no reference
counting. `fast(function)` is its machine code. With NUMBA_DISABLE_JIT=1 the same code runs as Python, for a debugger.
"""

import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

_F = TypeVar("_F", bound=Callable[..., Any])
_T = TypeVar("_T")
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_unregistered: list[Callable[..., Any]] = []


def compiled(function: _F) -> _F:
    _unregistered.append(function)
    return function


def by_pointer(tables: _T) -> _T:
    """In machine code, the named tuple is passed on from here as one pointer. That makes calls cheap."""
    return tables


def fast(function: _F) -> _F:
    return _machine_code(function)  # type: ignore[no-any-return]


@cache
def _machine_code(function: Callable[..., Any]) -> Any:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return np.errstate(over="ignore")(function)  # hashing wraps around on purpose
    import numba  # a second's work, which commands that simulate nothing are spared
    from numba.extending import register_jitable

    import twin.world.pointers  # noqa: F401

    while _unregistered:
        register_jitable(no_cpython_wrapper=True, **_OPTIONS)(_unregistered.pop())
    folder, usual = cache_folder(), numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    try:
        return numba.njit(cache=folder is not None, **_OPTIONS)(function)  # type: ignore[call-overload]
    finally:
        numba.config.CACHE_DIR = usual  # type: ignore[attr-defined]


@cache
def cache_folder() -> Path | None:
    """The first place that can be written to, or none.

    Numba sees a change only in a function's own file, so the name is a fingerprint of all files with compiled code.
    """
    from importlib.metadata import version

    digest = blake2b(f"{sys.version} {version('numba')} {Path(__file__).parent}".encode(), digest_size=8)
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        if b"@compiled" in (source := path.read_bytes()) or path.name == "state.py":
            digest.update(source)
    homes = (os.environ.get(name) for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"))
    for home in (*filter(None, homes), os.path.expanduser("~/.cache")):  # noqa: PTH111  (Path raises without a home)
        folder = Path(home, "looptwin", digest.hexdigest())
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None
