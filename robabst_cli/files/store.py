"""The store: an abstraction as an HDF5 file. docs/file-layouts.md describes it."""

import hashlib
import json
import math
import os
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.layout import Layout
from robabst_cli.abstraction.model import (
    Abstraction,
    Counts,
    Tables,
    empty_tables,
    table_bytes,
    table_shapes,
)
from robabst_cli.abstraction.packing import (
    Packed,
    PackedTubes,
    compressed,
    gathered,
    packed,
    padded,
)
from robabst_cli.files import version1
from robabst_cli.files.atomic import StrPath
from robabst_cli.files.hdf5 import creating, dataset, opening, read_cells, read_problem, write_cells
from robabst_cli.parallel import in_threads
from robabst_cli.problem.model import Problem
from robabst_cli.resources import release_freed_memory, require_memory

_SHORT_AXIS = 2**14  # on grids with no longer axis, cell offsets fit 16 bits


class Chunk(NamedTuple):
    """A chunk of stencils as it lies on disk, so that the worker that computes it compresses it."""

    number: int
    counts: Counts
    blobs: tuple[bytes, ...]  # one for each of `stored_tables`


class Header(NamedTuple):
    """A store without its tables."""

    path: str
    problem: Problem
    layout: Layout
    counts: Counts
    digest: str  # of the problem and the tables as they were written


def stored_tables(problem: Problem, layout: Layout) -> dict[str, tuple[tuple[int, ...], Any]]:
    """The tables that are not empty: their shape within one stencil, and their type on disk."""
    short = max(layout.grid.shape) <= _SHORT_AXIS and not layout.slots
    return {
        name: (shape, np.int16 if short and kind is np.int32 else kind)
        for name, (shape, kind) in table_shapes(problem, layout).items()
        if math.prod(shape)
    }


def encode(
    problem: Problem,
    layout: Layout,
    number: int,
    tables: Tables,
    counts: Counts,
    compress: Callable[[NDArray[Any]], bytes] = compressed,
) -> Chunk:
    """Tubes that are packed stand for those of all chunks."""
    blobs = (
        table.blobs[number]
        if isinstance(table := getattr(tables, name), PackedTubes)
        else compress(padded(layout, table, kind))
        for name, (_, kind) in stored_tables(problem, layout).items()
    )
    return Chunk(number, counts, tuple(blobs))


def write_store(path: StrPath, problem: Problem, layout: Layout, chunks: Iterable[Chunk]) -> Header:
    """Streams every chunk, in order, to a store."""
    digest = hashlib.sha256(json.dumps(problem.document).encode())
    digest.update(layout.cells.splits.astype("<i4").tobytes())
    counts, written = Counts(), 0
    with creating(path, "store", problem) as (file, sink):
        file["grid/shared"] = np.array(layout.shared, np.uint8)
        file.attrs["holds"] = layout.holds
        write_cells(file, layout.cells)
        datasets = [
            file.create_dataset(
                name,
                layout.stencil_shape + shape,
                kind,
                chunks=layout.chunk_shape + shape,
                compression="gzip",
                compression_opts=1,
            )
            for name, (shape, kind) in stored_tables(problem, layout).items()
        ]
        for chunk in chunks:
            if sink.failure or chunk.number != written:
                break
            corner = [block.start for block in layout.chunk_slices(chunk.number)]
            for data, blob in zip(datasets, chunk.blobs, strict=True):
                data.id.write_direct_chunk((*corner, *[0] * (data.ndim - len(corner))), blob)
                digest.update(blob)
            counts, written = Counts.total([counts, chunk.counts]), written + 1
        if written != layout.chunks:
            raise RuntimeError(f"chunk {written} of {layout.chunks} did not arrive")
        file.attrs.update(counts._asdict(), digest=digest.hexdigest())
    return Header(os.fspath(path), problem, layout, counts, digest.hexdigest())


def save_store(abstraction: Abstraction, path: StrPath, threads: int | None = 1) -> Header:
    problem, layout = abstraction.problem, abstraction.layout

    def chunk(number: int) -> Chunk:
        where = layout.chunk_slices(number)
        parts = (t if isinstance(t, PackedTubes) else t[where] for t in abstraction.tables)
        tables = Tables._make(parts)
        return encode(problem, layout, number, tables, Counts() if number else abstraction.counts)

    header = write_store(path, problem, layout, in_threads(chunk, range(layout.chunks), threads))
    release_freed_memory()
    return header


def read_header(path: StrPath, *, checked: bool = True) -> Header:
    with opening(path, "store", checked=checked) as file:
        return _header(file, path, checked)


def _header(file: Any, path: StrPath, checked: bool) -> Header:
    problem = read_problem(file, path)
    shared = tuple(dataset(file, "grid/shared", (len(problem.axes),))[()].astype(bool).tolist())
    layout = Layout.of(problem, shared)
    if problem.automatic:
        slots = dataset(file, "periods").shape[-1]
        layout = Layout.of_tree(problem, read_cells(file, problem), slots)
    if checked and version1.is_version_1(file):
        version1.check_store(file, problem, layout)
    counts = Counts(*(int(file.attrs[name]) for name in Counts._fields))
    return Header(os.fspath(path), problem, layout, counts, str(file.attrs["digest"]))


def read_store(path: StrPath, *, checked: bool = True, pack: bool = False) -> Abstraction:
    """The abstraction in a store, in memory. Unless `checked`, it is fit only for `verify`.

    With `pack`, it takes less memory, and is fit only to be solved.
    """
    with opening(path, "store", checked=checked) as file:
        header = _header(file, path, checked)
        problem, layout = header.problem, header.layout
        needed = table_bytes(problem, layout)
        require_memory(needed, f"{path}: reading this store", "Use a machine with more memory.")
        pack = pack and not layout.slots  # a tree's offsets are long, and it is labelled by rows

        def chunk(number: int) -> Packed:
            where = layout.chunk_slices(number)
            tubes = _tubes_as_stored(file, header, where) if pack else b""
            shape = tuple(side.stop - side.start for side in where)
            part = _read_tables(file, header, where, shape, ("tubes",) if tubes else ())
            if checked:
                _check_boxes(layout, part)
            return packed(layout, part, tubes) if pack else Packed(part)

        tables = gathered(problem, layout, map(chunk, range(layout.chunks)))
    return Abstraction(problem, layout, tables, header.counts, header.path, header.digest)


def read_stencil(header: Header, stencil: tuple[int, ...]) -> Tables:
    """The tables of one stencil, without its axes."""
    with opening(header.path, "store") as file:
        return _read_tables(file, header, stencil, ())


def _read_tables(
    file: Any,
    header: Header,
    where: tuple[Any, ...],
    shape: tuple[int, ...],
    skipped: tuple[str, ...] = (),
) -> Tables:
    layout = header.layout
    tables = empty_tables(header.problem, layout, shape)
    for name, (inner, _) in stored_tables(header.problem, layout).items():
        if name not in skipped:
            data = dataset(file, name, layout.stencil_shape + inner)
            data.read_direct(getattr(tables, name), where)
    return tables


def _tubes_as_stored(file: Any, header: Header, where: tuple[slice, ...]) -> bytes:
    """A chunk's compressed bytes; none if there are no tubes, or another tool packed them anew."""
    layout = header.layout
    inner, _ = table_shapes(header.problem, layout)["tubes"]
    if not math.prod(inner):
        return b""
    data = dataset(file, "tubes", layout.stencil_shape + inner)
    filters = data.compression, data.id.get_create_plist().get_nfilters()
    if (data.chunks, data.dtype.str, filters) != (layout.chunk_shape + inner, "<f2", ("gzip", 1)):
        return b""
    skipped, blob = data.id.read_direct_chunk((*(side.start for side in where), *[0] * len(inner)))
    return b"" if skipped else blob


def _check_boxes(layout: Layout, tables: Tables) -> None:
    """The solver cuts boxes off at the grid's ends, but it trusts those that wrap."""
    if not 0 <= tables.choices.min(initial=0) <= tables.choices.max(initial=0) < layout.inputs:
        raise ValueError("an action names an input that does not exist")
    for i, axis in enumerate(layout.grid.axes):
        if axis.periodic:
            first, last = np.moveaxis(tables.successors[..., i, :], -1, 0)
            outside = (first <= -axis.count) | (first >= axis.count) | (last < first)
            if (outside | (last >= first + axis.count)).any():
                raise ValueError(f"a box of successors does not fit the axis of {axis.name}")
