"""Gathers the chunks of an abstraction in memory: whole, or packed into about a third of that."""

import functools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple, cast

import deflate
import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.layout import Layout
from robabst_cli.abstraction.model import Tables, empty_tables, table_shapes
from robabst_cli.problem.model import Problem
from robabst_cli.resources import release_freed_memory

_BYTE = np.iinfo(np.int8)


def compressed(block: NDArray[Any]) -> bytes:
    """In zlib's format, which HDF5 reads. libdeflate writes it twice as fast as zlib does."""
    data = block.reshape(-1).view(np.uint8)
    return bytes(deflate.zlib_compress(data.data, 1)) if data.max(initial=0) else _zeros(len(data))


@functools.lru_cache(4)
def _zeros(size: int) -> bytes:
    return bytes(deflate.zlib_compress(bytes(size), 1))


def padded(layout: Layout, part: NDArray[Any], kind: Any) -> NDArray[Any]:
    """One chunk of a table at the full size of a chunk, as HDF5 keeps it."""
    shape = layout.chunk_shape + part.shape[len(layout.chunk_shape) :]
    if part.shape == shape:
        return np.ascontiguousarray(part, kind)
    block = np.zeros(shape, kind)
    block[tuple(map(slice, part.shape))] = part
    return block


class PackedTubes:
    """Stands for `Tables.tubes`, with each chunk compressed as in a store.

    It is read by a chunk's slices, or whole by `np.asarray`.
    """

    def __init__(self, layout: Layout, inner: tuple[int, ...], blobs: list[bytes]) -> None:
        self._layout, self._inner, self.blobs = layout, inner, blobs

    def __getitem__(self, chunk: tuple[slice, ...]) -> NDArray[np.float16]:
        layout = self._layout
        at = [side.start // size for side, size in zip(chunk, layout.chunk_shape, strict=True)]
        number = int(np.ravel_multi_index(at, layout.chunk_counts))
        assert chunk == layout.chunk_slices(number)
        shape = layout.chunk_shape + self._inner
        data = deflate.zlib_decompress(self.blobs[number], 2 * math.prod(shape))
        block = np.frombuffer(data, "<f2").reshape(shape)
        return block[tuple(slice(side.stop - side.start) for side in chunk)]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[np.float16]:
        tubes = np.empty(self._layout.stencil_shape + self._inner, np.float16)
        for chunk in map(self._layout.chunk_slices, range(self._layout.chunks)):
            tubes[chunk] = self[chunk]
        return tubes


class Packed(NamedTuple):
    """A chunk on its way to `gathered`. With a blob, its tables have no tubes."""

    tables: Tables
    tubes: bytes = b""


def packed(layout: Layout, part: Tables, tubes: bytes = b"") -> Packed:
    """Offsets take a byte if they fit. `tubes` spares compressing those of `part`."""
    offsets = part.successors
    if offsets.min(initial=0) >= _BYTE.min and offsets.max(initial=0) <= _BYTE.max:
        part = part._replace(successors=offsets.astype(np.int8))
    if part.tubes.size and not tubes:
        tubes = compressed(padded(layout, part.tubes, "<f2"))
    return Packed(part._replace(tubes=np.zeros(0, np.float16)) if tubes else part, tubes)


def gathered(problem: Problem, layout: Layout, chunks: Iterable[Packed]) -> Tables:
    """The tables of every chunk, given in order. Pages that are never written take no memory."""
    tables, blobs = empty_tables(problem, layout, layout.stencil_shape), []
    tables = tables._replace(successors=np.zeros(tables.successors.shape, np.int8))
    for number, (part, tubes) in enumerate(chunks):
        if part.successors.itemsize > tables.successors.itemsize:
            wider = np.zeros(tables.successors.shape, part.successors.dtype)
            for done in map(layout.chunk_slices, range(number)):
                wider[done] = tables.successors[done]
            tables = tables._replace(successors=wider)
        blobs += [tubes] if tubes else []
        for table, block in zip(tables, part, strict=True):
            if block.size and block.reshape(-1).view(np.uint8).max():
                table[layout.chunk_slices(number)] = block
    release_freed_memory()
    if blobs:
        inner, _ = table_shapes(problem, layout)["tubes"]
        return tables._replace(tubes=cast(NDArray[Any], PackedTubes(layout, inner, blobs)))
    return tables


def unpacked(tables: Tables) -> Tables:
    """For work on whole tables, and for sums that a byte would not hold."""
    successors = tables.successors.astype(np.int32, copy=False)
    return tables._replace(successors=successors, tubes=np.asarray(tables.tubes))
