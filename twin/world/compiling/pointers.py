"""Teaches Numba to pass a named tuple as one pointer, where it would copy every array's description in every call."""

from pathlib import Path
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.datamodel import models
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_builtin, lower_getattr_generic, register_model, type_callable

from twin.world.compiling.marks import by_pointer

SOURCE = Path(__file__).read_bytes()
"""As it was imported, for the fingerprint: it shapes the machine code, though no compiled function calls it."""


class _Pointer(types.Type):
    def __init__(self, to: Any) -> None:
        self.to = to
        super().__init__(f"{to.instance_class.__name__}*")

    @property
    def key(self) -> Any:
        return self.to


@register_model(_Pointer)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, pointer: _Pointer) -> None:
        super().__init__(manager, pointer, manager.lookup(pointer.to).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Pointer

    def generic_resolve(self, pointer: _Pointer, name: str) -> Any:  # type: ignore[override]
        return pointer.to[pointer.to.fields.index(name)]


@lower_getattr_generic(_Pointer)
def _field(context: Any, builder: Any, pointer: _Pointer, address: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, address, 0, pointer.to.fields.index(name)))


@type_callable(by_pointer)
def _pointer_to(context: Any) -> Any:
    return lambda tables: _Pointer(tables)


@lower_builtin(by_pointer, types.BaseNamedTuple)
def _address_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """It is valid until the calling function returns."""
    return cgutils.alloca_once_value(builder, values[0])
