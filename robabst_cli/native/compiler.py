"""Compiles the entries of one kernel module to an object file, in a process of its own.

Importing Numba and loading its own cache costs over a second and 150 MB in every run. An object
file that LLVM loads directly costs a tenth of that.
"""

import gc
import importlib
import itertools
import json
import sys
from collections.abc import Iterator
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba.core import codegen, types
from numba.cpython import slicing
from numba.extending import intrinsic

from robabst_cli.native import jit
from robabst_cli.native.building import OUTPUT_MARK
from robabst_cli.native.host import host_machine
from robabst_cli.native.packed import Packed, size_in_words, unpack
from robabst_cli.native.signatures import entries_of, fields_of


def _numba_type(hint: Any, layout: Iterator[str]) -> Any:
    if (fields := fields_of(hint)) is not None:
        kinds = {name: _numba_type(field, layout) for name, field in fields.items()}
        return Packed(hint.__name__, kinds)
    code = next(layout)
    if code in ("int", "float"):
        return types.int64 if code == "int" else types.float64
    return types.Array(numba.from_dtype(np.dtype(code[:2])), int(code[3:]), "C")


def _c_function(function: Any, kinds: list[Any]) -> Any:
    arguments = numba.types.BaseTuple.from_types(kinds)

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        offsets = itertools.accumulate(map(size_in_words, kinds), initial=0)
        pairs = zip(kinds, offsets, strict=False)
        values = [unpack(context, builder, kind, args[0], offset) for kind, offset in pairs]
        return context.make_tuple(builder, arguments, values)

    def typed(_context: Any, pointer: Any) -> Any:
        return arguments(pointer), generate

    unpack_all = intrinsic(typed)

    def enter(words: Any) -> Any:
        return function(*unpack_all(words))

    return numba.cfunc(types.int64(numba.types.CPointer(types.int64)), **jit.OPTIONS)(enter)


def _stop_at_llvm_code() -> None:
    """Numba would make machine code for every function, with all its callees, that nobody runs.

    That is most of its compile time. Should these names change, compiling gets slower or fails.
    """
    codegen.JITCodeLibrary._finalize_specific = lambda *_: None
    codegen.JITCodeLibrary.get_pointer_to_function = lambda library, _: (
        library._ensure_finalized() or 0
    )
    codegen.JITCPUCodegen.set_env = lambda *_: None


def _index_from_zero() -> None:
    """Kernels never index from the end, so the test for it at every access can go."""
    slicing.fix_index = lambda _builder, index, _size: index


def compile_module(name: str) -> bytes:
    """One line of JSON that names the entries' symbols, then the object file."""
    machine = host_machine()
    code = llvm.parse_assembly(str(ir.Module()))
    code.triple, code.data_layout = machine.triple, str(machine.target_data)
    symbols: dict[str, str] = {}
    for signature, function, hints, layout in entries_of(importlib.import_module(name)):
        leaves = iter(layout)
        compiled = _c_function(function, [_numba_type(hint, leaves) for hint in hints])
        code.link_in(llvm.parse_assembly(compiled.inspect_llvm()))
        symbols[signature] = compiled.native_name
    # With all else private, the optimiser sees that no kernel raises, and drops Numba's runtime.
    for value in (*code.functions, *code.global_variables):
        if not value.is_declaration and value.name not in symbols.values():
            value.linkage = "internal"
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    # Most loops run over a few axes; vector and unrolled forms only add set-up cost to them.
    tuning.loop_vectorization = tuning.loop_unrolling = False
    for _ in range(2):
        passes = llvm.create_pass_builder(machine, tuning)
        passes.getModulePassManager().run(code, passes)
    needs = [
        value.name
        for value in (*code.functions, *code.global_variables)
        if value.is_declaration and not value.name.startswith("llvm.")
    ]
    header = json.dumps({"symbols": symbols, "needs": needs})
    return header.encode() + b"\n" + machine.emit_object(code)


if __name__ == "__main__":
    gc.disable()
    _stop_at_llvm_code()
    _index_from_zero()
    jit.from_python = False
    output = compile_module(sys.argv[1])
    sys.stdout.flush()
    sys.stdout.buffer.write(OUTPUT_MARK + len(output).to_bytes(8) + output)
    sys.stdout.buffer.flush()
