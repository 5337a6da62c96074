"""How kernels see their arguments: as words that `loader._enter` wrote, read in place.

Numba passes a named tuple of arrays as hundreds of scalars, which is slow to compile and to call.
Here a named tuple is one pointer, and a field is loaded where it is used.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_getattr_generic, models, register_model


class Packed(types.Type):
    """A named tuple, by reference."""

    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(name)


def size_in_words(kind: Any) -> int:
    if isinstance(kind, Packed):
        return sum(map(size_in_words, kind.fields.values()))
    return 1 + kind.ndim if isinstance(kind, types.Array) else 1


def unpack(context: Any, builder: Any, kind: Any, words: Any, offset: int) -> Any:
    """Code for the value at an offset: a number, an array's address and shape, or a tuple."""

    def word(position: int) -> Any:
        value = builder.load(cgutils.gep(builder, words, offset + position))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, Packed):
        return cgutils.gep(builder, words, offset)
    if not isinstance(kind, types.Array):
        return builder.bitcast(word(0), context.get_value_type(kind))
    array = context.make_array(kind)(context, builder)
    data = builder.inttoptr(word(0), array.data.type)
    shape = [word(1 + axis) for axis in range(kind.ndim)]
    strides = [context.get_constant(types.intp, kind.dtype.bitwidth // 8)]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


def _model(manager: Any, kind: Packed) -> Any:
    return models.PrimitiveModel(manager, kind, ir.IntType(64).as_pointer())


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Packed

    def generic_resolve(self, record: Packed, name: str) -> Any:
        return record.fields.get(name)


def _field(context: Any, builder: Any, record: Packed, words: Any, name: str) -> Any:
    before = list(record.fields.values())[: list(record.fields).index(name)]
    return unpack(context, builder, record.fields[name], words, sum(map(size_in_words, before)))


register_model(Packed)(_model)
infer_getattr(_Fields)
lower_getattr_generic(Packed)(_field)
