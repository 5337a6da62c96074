"""The decorators of kernel modules. Importing this imports Numba, which ordinary runs avoid."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

# No fastmath: the rounding proofs need every operation done as written.
OPTIONS = {"error_model": "numpy"}


def _plain_dispatcher(function: Any, always_inline: bool) -> Any:
    return numba.njit(**OPTIONS, nogil=True, forceinline=always_inline)(function)


# The compiler's process puts a leaner one here.
dispatcher: Callable[[Any, bool], Any] = _plain_dispatcher


def kernel(function: F) -> F:
    """A function that only other kernels call."""
    return dispatcher(function, False)


def inline(function: F) -> F:
    """A kernel on a hot path, always inlined into its callers."""
    return dispatcher(function, True)


def entry(function: F) -> F:
    """A kernel that `native.loader.call` reaches. It returns an int."""
    compiled: Any = kernel(function)
    compiled.is_entry = True
    return cast(F, compiled)


def _fused_multiply_add(_context: Any, _a: Any, _b: Any, _c: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.fma(*args)

    return numba.float64(numba.float64, numba.float64, numba.float64), generate


# a * b + c with a single rounding.
fma: Callable[[float, float, float], float] = intrinsic(_fused_multiply_add)


def _count_trailing_zeros(_context: Any, _word: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(numba.boolean, False))

    return numba.int64(numba.uint64), generate


trailing_zeros: Callable[[Any], int] = intrinsic(_count_trailing_zeros)


def _prefetch(_context: Any, array: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), ir.IntType(8).as_pointer())
        for_reading_and_keeping = [ir.IntType(32)(flag) for flag in (0, 3, 1)]
        arguments = [address, *for_reading_and_keeping]
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in arguments])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch.p0", (), kind), arguments)
        return context.get_dummy_value()

    return numba.void(array, numba.int64), generate


# Hints that an element will be read soon. The index need not be valid.
prefetch: Callable[[Any, int], None] = intrinsic(_prefetch)
