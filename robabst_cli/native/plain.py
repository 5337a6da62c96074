"""The way out: kernels as ordinary Numba functions in this process, with its compiler unpatched.

It gives the same results, and is slower to compile, to start and to run.
"""

import importlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numba

from robabst_cli.native import sources
from robabst_cli.native.signatures import entries_of, fields_of


def plain_entries(
    module: str, cache: Path
) -> dict[str, Callable[[Sequence[Any]], Callable[[], int]]]:
    """Each entry under its signature; it takes the leaves of its arguments."""
    numba.config.DISABLE_JIT = False  # kernels use intrinsics, which exist only compiled
    loaded = importlib.import_module(f"{sources.PACKAGE.name}.{module}")
    entries, callers = {}, {}
    for signature, function, hints, _ in entries_of(loaded):
        if function not in callers:
            _keep_in(cache, function)
            callers[function] = _caller(function, hints)
        entries[signature] = callers[function]
    return entries


def _keep_in(cache: Path, function: Any) -> None:
    """Numba's own cache misses edits to the files of callees; this folder is named after all."""
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache)
    try:
        cache.mkdir(exist_ok=True)
        function.enable_caching()
    except (OSError, RuntimeError):
        pass
    finally:
        numba.config.CACHE_DIR = usual


def _caller(function: Any, hints: Sequence[Any]) -> Callable[[Sequence[Any]], Callable[[], int]]:
    def prepare(leaves: Sequence[Any]) -> Callable[[], int]:
        rest = iter(leaves)
        arguments = [_rebuilt(hint, rest) for hint in hints]
        return lambda: int(function(*arguments))

    return prepare


def _rebuilt(hint: Any, leaves: Iterator[Any]) -> Any:
    fields = fields_of(hint)
    return next(leaves) if fields is None else hint(*(_rebuilt(f, leaves) for f in fields.values()))
