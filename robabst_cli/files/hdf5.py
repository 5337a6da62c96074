"""What stores and controllers have in common: the header, and safe reading and writing."""

import contextlib
import io
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from robabst_cli import __version__
from robabst_cli.abstraction.cells import Cells
from robabst_cli.abstraction.grid import Grid
from robabst_cli.errors import InputError
from robabst_cli.files.atomic import StrPath, is_stream, replacing
from robabst_cli.files.probe import fault_of
from robabst_cli.files.seal import PREFIX, SEAL_BYTES, claimed_kind, is_intact, seal
from robabst_cli.files.unfinished import refuse_unfinished
from robabst_cli.problem.model import Problem
from robabst_cli.reach.field import input_values
from robabst_cli.reading.load import stored_problem

FORMAT_VERSION = 2


class UnusableFileError(InputError):
    """A file that is or may be one of ours, but is damaged or too new. A foreign file is not."""


class _Sink(io.FileIO):
    """Keeps a failed write from HDF5, which cannot close a file cleanly after one."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


@contextlib.contextmanager
def creating(path: StrPath, kind: str, problem: Problem) -> Iterator[tuple[Any, _Sink]]:
    """A new file with its header. A long writer should stop once the sink has a `failure`."""
    if is_stream(path) and not os.path.isdir(path):
        raise InputError(f"{path}: a {kind} must go to an ordinary file. Give a file's name.")
    with replacing(path) as draft:
        with _Sink(draft, "w+") as sink:
            try:
                with h5py.File(sink, "w", userblock_size=SEAL_BYTES) as file:
                    _write_header(file, kind, problem)
                    yield file, sink
            finally:
                if sink.failure:
                    raise sink.failure
        seal(draft, kind)


def header_entries(problem: Problem) -> dict[str, np.ndarray]:
    """The datasets that spell out the problem's grid and inputs for other readers."""
    grid = Grid.of(problem)
    return {
        "inputs": input_values(problem),
        "grid/step": np.array([float(axis.step) for axis in grid.axes]),
        "grid/first": np.array([axis.first for axis in grid.axes]),
        "grid/shape": np.array(grid.shape),
        "grid/range": np.array([(float(axis.low), float(axis.high)) for axis in problem.axes]),
        "grid/periodic": np.array([axis.periodic for axis in grid.axes], np.uint8),
    }


def _write_header(file: Any, kind: str, problem: Problem) -> None:
    file.attrs.update(format=PREFIX + kind, version=FORMAT_VERSION, written_by=__version__)
    file.attrs["name"] = problem.name.encode(errors="replace").decode()
    file["problem"] = json.dumps(problem.document)
    for name, values in header_entries(problem).items():
        file[name] = values
    file["inputs"].attrs["names"] = np.array(problem.input_names, h5py.string_dtype())
    file["grid"].attrs["names"] = [axis.name for axis in problem.axes]


def kind_of(path: StrPath) -> str:
    """`store`, `controller`, or another of our kinds; an error for any other file."""
    with opening(path) as file:
        return _kind(file)


def _kind(file: Any) -> str:
    written = file.attrs.get("format")
    ours = isinstance(written, str) and written.startswith(PREFIX)
    return written.removeprefix(PREFIX) if ours else ""


@contextlib.contextmanager
def opening(path: StrPath, kind: str | None = None, *, checked: bool = True) -> Iterator[Any]:
    """Opens one of our files. Whatever goes wrong while it is read is reported as damage.

    Unless `checked`, a file with a broken seal opens too, if HDF5 can read it safely.
    """
    wanted = kind or "store or controller"
    _require_hdf5(path, wanted)
    intact = is_intact(path)
    if not intact and checked and claimed_kind(path):
        raise _damaged(path, "its bytes do not match its checksum")
    if not intact and (fault := fault_of(path)):
        raise _damaged(path, fault)
    try:
        with h5py.File(path, "r", locking=False) as file:
            found = _kind(file)
            if not found:
                raise InputError(f"{path}: this HDF5 file is not a robabst {wanted}.")
            version = int(file.attrs["version"])
            if version > FORMAT_VERSION:
                raise UnusableFileError(
                    f"{path}: its format version is {version}, newer than this "
                    f"robabst reads ({FORMAT_VERSION}). Upgrade robabst."
                )
            if checked and not intact and (version != 1 or file.userblock_size):
                raise ValueError("its checksum is missing")
            if kind and found != kind:
                raise InputError(f"{path}: this is a {found}, and a {kind} is needed here.")
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        raise _damaged(path, str(error)) from None


def _damaged(path: StrPath, how: str) -> UnusableFileError:
    return UnusableFileError(
        f"{path}: the file is truncated or damaged ({how}). Copy it again, or make it anew."
    )


def looks_like_hdf5(path: StrPath) -> bool:
    """By its seal or by HDF5's signature, as either may be damaged. Nothing is parsed."""
    return bool(claimed_kind(path)) or h5py.is_hdf5(path)


def _require_hdf5(path: StrPath, wanted: str) -> None:
    refuse_unfinished(path)
    if not Path(path).is_file():
        problem = "this is not a file" if Path(path).exists() else "there is no such file"
        raise InputError(f"{path}: {problem}. Give the path of a {wanted}.")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path}: no permission to read it.")
    if not looks_like_hdf5(path):
        found = "is not an HDF5 file" if os.path.getsize(path) else "is empty"
        raise UnusableFileError(
            f"{path}: this {found}, so it is damaged or not a {wanted}. 'robabst abstract' makes "
            "a store from a problem file, and 'robabst synthesize' a controller from a store."
        )


def dataset(file: Any, name: str, shape: tuple[int, ...] | None = None) -> Any:
    """A dataset that lies in this very file, has this shape, and has no unwritten part."""
    for depth in range(name.count("/") + 1):
        link = file.get("/".join(name.split("/")[: depth + 1]), getlink=True)
        if not isinstance(link, h5py.HardLink):
            raise ValueError(f"'{name}' is missing")
    data = file[name]
    if data.external or data.is_virtual or (shape is not None and data.shape != shape):
        raise ValueError(f"'{name}' does not have the layout that its problem implies")
    if data.chunks and data.size:
        expected = np.prod(-(-np.array(data.shape) // data.chunks))
        if data.id.get_num_chunks() != expected:
            raise ValueError(f"'{name}' is incomplete")
    return data


def read_cells(file: Any, problem: Problem) -> Cells:
    if not problem.automatic:
        return Cells(Grid.of(problem))
    cells = Cells(Grid.of(problem), dataset(file, "splits")[()].astype(np.int32).reshape(-1, 4))
    if len(cells.leaves) < 2:
        raise ValueError("it has no splits")
    return cells


def write_cells(file: Any, cells: Cells) -> None:
    if not cells.uniform:
        file.create_dataset("splits", data=cells.splits, compression="gzip", compression_opts=1)


def read_problem(file: Any, path: StrPath) -> Problem:
    document = json.loads(dataset(file, "problem", ())[()])

    def fits(problem: Problem) -> bool:
        pairs = [(dataset(file, name)[()], each) for name, each in header_entries(problem).items()]
        period = np.array(float(problem.period))
        pairs.append((file.attrs.get("period", period), period))
        return all(np.shape(a) == np.shape(b) and np.allclose(a, b, 2**-50, 0) for a, b in pairs)

    name, version = str(file.attrs["name"]), int(file.attrs["version"])
    return stored_problem(document, name, os.fspath(path), version, fits)
