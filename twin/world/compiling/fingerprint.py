"""A digest of all that goes into a function's machine code.

Numba notices a change only in the function's own file, and looks at the disk for it. But it compiles the code that was
imported, with all that this calls, and freezes the globals that it reads. So the digest follows those, in memory.
"""

from collections.abc import Callable, Iterator
from enum import Enum
from hashlib import blake2b
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def fingerprint(function: Callable[..., Any], *circumstances: object) -> str:
    """Of the function, what it reaches in its own package, and any `circumstances` such as the processor."""
    walk = _Walk(function.__module__.partition(".")[0])
    return blake2b("\0".join(walk.parts((function, *circumstances))).encode(), digest_size=8).hexdigest()


class _Walk:
    def __init__(self, package: str) -> None:
        self._package = package
        self._seen: set[object] = set()

    def parts(self, value: Any) -> Iterator[str]:
        """Texts that tell the value from any other, and are the same in every process."""
        if isinstance(value, FunctionType | type) and self._is_ours(value.__module__):
            yield f"{value.__module__}.{value.__qualname__}"
            if value not in self._seen:
                self._seen.add(value)
                yield from self.parts(_members(value) if isinstance(value, type) else self._makings(value))
        elif isinstance(value, CodeType):
            arguments = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
            yield from self.parts((value.co_code, value.co_exceptiontable, value.co_consts, value.co_names, arguments))
        elif isinstance(value, tuple | list):
            yield f"{len(value)} {getattr(value, '_fields', '')}"
            for item in value:
                yield from self.parts(item)
        elif isinstance(value, frozenset):
            yield repr(sorted(map(repr, value)))
        elif isinstance(value, np.ndarray):
            yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
        elif isinstance(value, ModuleType) or (callable(value) and hasattr(value, "__name__")):
            yield f"{getattr(value, '__module__', '')} {value.__name__}"  # a library's, whose version names the folder
        else:
            yield repr(value)

    def _is_ours(self, module: str) -> bool:
        return module.partition(".")[0] in (self._package, "scenarios", "optimizer")

    def _makings(self, function: FunctionType) -> tuple[object, ...]:
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        read = list(self._globals(function.__globals__, _names_in(function.__code__), ()))
        return function.__code__, function.__defaults__, list((function.__kwdefaults__ or {}).items()), cells, read

    def _globals(self, space: dict[str, Any], names: list[str], within: tuple[ModuleType, ...]) -> Iterator[object]:
        """The values that these names may stand for, also as in `module.NAME`."""
        for name in filter(space.__contains__, names):
            yield name, (value := space[name])
            if isinstance(value, ModuleType) and self._is_ours(value.__name__) and value not in within:
                yield from self._globals(vars(value), names, (*within, value))


def _names_in(code: CodeType) -> list[str]:
    inner = [name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names_in(constant)]
    return [*code.co_names, *inner]


def _members(kind: type) -> list[object]:
    """What machine code can know of a class: an enumeration's values, or a named tuple's fields and defaults."""
    if issubclass(kind, Enum):
        return [(member.name, member.value) for member in kind]
    return [getattr(kind, "_fields", ()), list(getattr(kind, "_field_defaults", {}).items())]
