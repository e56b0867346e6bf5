"""What the loops say about themselves. As Python, it changes nothing."""

from collections.abc import Callable
from typing import Any, TypeVar

_F = TypeVar("_F", bound=Callable[..., Any])
_T = TypeVar("_T")
unregistered: list[Callable[..., Any]] = []


def compiled(function: _F) -> _F:
    unregistered.append(function)
    return function


def by_pointer(tables: _T) -> _T:
    """In machine code, the named tuple is passed on from here as one pointer. That makes calls cheap."""
    return tables
