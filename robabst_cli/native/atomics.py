"""Accesses to one element of an array of integers that several threads use at once."""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import intrinsic


def _address(context: Any, builder: Any, array: Any, args: Any) -> Any:
    return builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])


def _update(operation: str) -> Any:
    def typed(_context: Any, array: Any, _index: Any, _value: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            value = context.cast(builder, args[2], numba.int64, array.dtype)
            address = _address(context, builder, array, args)
            earlier = builder.atomic_rmw(operation, address, value, "acq_rel")
            return context.cast(builder, earlier, array.dtype, numba.int64)

        return numba.int64(array, numba.int64, numba.int64), generate

    return intrinsic(typed)


def _read(_context: Any, array: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, args)
        value = builder.load_atomic(address, "acquire", array.dtype.bitwidth // 8)
        return context.cast(builder, value, array.dtype, numba.int64)

    return numba.int64(array, numba.int64), generate


def _write(_context: Any, array: Any, _index: Any, _value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        value = context.cast(builder, args[2], numba.int64, array.dtype)
        address = _address(context, builder, array, args)
        builder.store_atomic(value, address, "release", array.dtype.bitwidth // 8)
        return context.get_dummy_value()

    return numba.void(array, numba.int64, numba.int64), generate


# Both return what the element was before.
exchange: Callable[[Any, int, int], int] = _update("xchg")
increase: Callable[[Any, int, int], int] = _update("add")
# Whoever reads a value also sees all that its writer wrote before it.
read: Callable[[Any, int], int] = intrinsic(_read)
write: Callable[[Any, int, int], None] = intrinsic(_write)
