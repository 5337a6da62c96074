"""The decorators of kernel modules. Importing this imports Numba, which ordinary runs avoid."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

# No fastmath: the rounding proofs need every operation done as written. Kernels allocate nothing
# and raise nothing, so they need no runtime; and only entries are called from Python.
OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True}


def _dispatcher(function: Any, always_inline: bool) -> Any:
    inlined = always_inline and not from_python
    compiled = numba.njit(**OPTIONS, nogil=True, no_cfunc_wrapper=True, forceinline=inlined)(
        function
    )
    # Numba would compile the function again for each constant that it is called with.
    if typed_for := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda args, keywords: typed_for(
            tuple(map(numba.types.unliteral, args)), keywords
        )
    return compiled


from_python = True  # but not in the compiler's process


def kernel(function: F) -> F:
    """A function that only other kernels call."""
    return _dispatcher(function, False)


def inline(function: F) -> F:
    """A kernel on a hot path, always inlined into its callers."""
    return _dispatcher(function, True)


def entry(function: F) -> F:
    """A kernel that `native.loader.call` reaches. It returns an int."""
    compiled: Any = kernel(function)
    compiled.is_entry = True
    compiled.targetoptions["no_cpython_wrapper"] = not from_python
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
