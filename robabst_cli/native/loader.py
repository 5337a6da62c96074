"""Calls compiled kernels by name, with arrays, numbers and named tuples of them."""

import ctypes
import functools
import json
import logging
import os
import struct
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from typing import Any

import numpy as np

from robabst_cli.native.cache import check_c_library, entry_path, object_code
from robabst_cli.native.host import host_description, host_machine
from robabst_cli.parallel import in_background

Ready = Callable[[], int]  # a kernel with its arguments
Entries = dict[str, Callable[[Sequence[Any]], Ready]]  # by signature; each takes the leaves

_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p)
SECONDS_BETWEEN_REPORTS = 0.3
_log = logging.getLogger("robabst")
_loading = threading.Lock()
_modules: dict[str, Entries] = {}
_engines: list[Any] = []  # they own the machine code


def load(layer: str, threads: int | None = None) -> Entries:
    """The entries of a layer's `kernels` module, compiled first if need be."""
    with _loading:
        if layer not in _modules:
            _modules[layer] = _entries(f"{layer}.kernels", threads)
        return _modules[layer]


def _entries(module: str, threads: int | None) -> Entries:
    host = host_description()
    if not _modules:
        check_c_library(host)
    if os.environ.get("ROBABST_KERNELS") != "plain":
        try:
            return _link(module, object_code(module, host, threads))
        except (ChildProcessError, MemoryError):
            raise
        except Exception as error:
            _log.warning(
                "Notice: %s. Falling back to plain Numba, which gives the same results more "
                "slowly, and may compile for some minutes. ROBABST_KERNELS=plain goes straight "
                "to it.",
                str(error).rstrip("."),
                exc_info=bool(os.environ.get("ROBABST_TRACEBACK")),
            )
    from robabst_cli.native.plain import plain_entries

    return plain_entries(module, entry_path(module, f"plain {host}"))


def _link(module: str, compiled: bytes) -> Entries:
    import llvmlite.binding as llvm

    line, _, code = compiled.partition(b"\n")
    header = json.loads(line)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), host_machine())
    # LLVM would abort the process on a symbol that it cannot find.
    if missing := [name for name in header["needs"] if not llvm.address_of_symbol(name)]:
        raise RuntimeError(f"{module} needs {', '.join(missing)}, which this process lacks")
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return {
        signature: functools.partial(_enter, _ENTRY(engine.get_function_address(symbol)))
        for signature, symbol in header["symbols"].items()
    }


def _enter(function: Any, leaves: Sequence[Any]) -> Ready:
    words: list[int] = []
    for leaf in leaves:
        if isinstance(leaf, np.ndarray):
            words += [leaf.__array_interface__["data"][0], *leaf.shape]
        elif isinstance(leaf, float):
            words += struct.unpack("q", struct.pack("d", leaf))
        else:
            words.append(leaf)
    packed = struct.pack(f"{len(words)}q", *words)
    return lambda _kept_alive=leaves: function(packed)  # type: ignore[misc]


def _flatten(value: Any, leaves: list[Any], layout: list[str]) -> None:
    if isinstance(value, tuple):
        for part in value:
            _flatten(part, leaves, layout)
    elif isinstance(value, np.ndarray):
        if not (value.flags.c_contiguous and value.dtype.isnative):
            raise TypeError("kernels take contiguous arrays in native byte order")
        leaves.append(value)
        layout.append(f"{value.dtype.str[1:]}:{value.ndim}")
    else:
        leaves.append(value if isinstance(value, float) else int(value))
        layout.append("float" if isinstance(value, float) else "int")


def load_kernels(threads: int | None = None) -> None:
    """Those that solve a problem: before a clock starts, as the first run compiles them."""
    for layer in ("abstraction", "labels", "games"):
        load(layer, threads)


def call(name: str, *arguments: Any) -> int:
    """Runs the entry `layer.function` without the interpreter lock."""
    return prepared(name, *arguments)()


def prepared(name: str, *arguments: Any) -> Ready:
    """`call`, to be made many times on the same arrays."""
    layer, _, function = name.partition(".")
    leaves: list[Any] = []
    layout: list[str] = []
    _flatten(arguments, leaves, layout)
    signature = f"{function}({','.join(layout)})"
    entries = load(layer)
    if signature not in entries:
        raise TypeError(f"{layer}.kernels has no entry {signature}")
    return entries[signature](leaves)


def call_interruptibly(
    name: str, *arguments: Any, meanwhile: Callable[[], None] = lambda: None
) -> int:
    """`call` for a long kernel: it runs aside, so that this thread still receives signals."""
    load(name.partition(".")[0])
    running = in_background(lambda: call(name, *arguments))
    while not wait([running], SECONDS_BETWEEN_REPORTS).done:
        meanwhile()
    return running.result()
