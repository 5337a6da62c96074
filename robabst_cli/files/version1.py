"""The checks that files of format version 1 allow. They have no seal, but say much twice."""

import contextlib
import hashlib
import json
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from robabst_cli.abstraction.layout import Layout
from robabst_cli.errors import InputError
from robabst_cli.files.hdf5 import dataset, header_entries, opening
from robabst_cli.problem.model import Problem

_TABLES = ("periods", "successors", "allowed", "tubes", "starts")  # in the digest's order


def is_version_1(file: Any) -> bool:
    return int(file.attrs["version"]) == 1


def check_store(file: Any, problem: Problem, layout: Layout) -> None:
    """Raises ValueError, which `opening` reports as damage."""
    _check_entries(file, problem)
    _require_equal("holds", file.attrs["holds"], layout.holds)
    if not file.attrs["digest"]:
        raise ValueError("its digest is blank")
    if not any(_has_digest(file, blobs) for blobs in (_on_disk(file), _packed_again(file, layout))):
        raise ValueError("its problem and tables do not match its digest")


def check_controller(file: Any, problem: Problem, store: str) -> None:
    """Raises ValueError. Only its store can vouch for the rest of a controller's problem."""
    _check_entries(file, problem)
    _require_equal("period", file.attrs["period"], float(problem.period))
    vouched = _problem_in_store(store, str(file.attrs["store_digest"]))
    ours = json.loads(file["problem"][()])
    if vouched and {**vouched, "specification": ""} != {**ours, "specification": ""}:
        raise ValueError(f"its problem is not that of its store, {store}")


def _check_entries(file: Any, problem: Problem) -> None:
    for name, expected in header_entries(problem).items():
        _require_equal(name, dataset(file, name, expected.shape)[()], expected)
    for name, names in (("grid", problem.state_names), ("inputs", problem.input_names)):
        if list(file[name].attrs["names"]) != list(names):
            raise ValueError(f"the names of its '{name}' are not those of its problem")


def _require_equal(name: str, found: Any, expected: Any) -> None:
    # Another release may round a constant such as pi / 3 to a neighbouring double.
    if not np.allclose(found, expected, rtol=2**-50, atol=0):
        raise ValueError(f"its '{name}' is not that of its problem")


def _problem_in_store(path: str, digest: str) -> Any:
    """The problem's document, if that very store is there and whole."""
    if path and digest:
        with contextlib.suppress(InputError), opening(path, "store") as file:
            if file.attrs["digest"] == digest and _has_digest(file, _on_disk(file)):
                return json.loads(file["problem"][()])
    return None


def _has_digest(file: Any, blobs: Iterable[bytes]) -> bool:
    digest = hashlib.sha256(dataset(file, "problem", ())[()])
    for blob in blobs:
        digest.update(blob)
    return digest.hexdigest() == file.attrs["digest"]


def _tables(file: Any) -> list[Any]:
    return [dataset(file, name) for name in _TABLES if name in file]


def _on_disk(file: Any) -> Iterator[bytes]:
    tables = _tables(file)
    if all(table.chunks for table in tables):
        for blocks in zip(*(table.iter_chunks() for table in tables), strict=False):
            for table, block in zip(tables, blocks, strict=True):
                yield table.id.read_direct_chunk(tuple(side.start for side in block))[1]


def _packed_again(file: Any, layout: Layout) -> Iterator[bytes]:
    """The digest is of compressed chunks, and a tool such as h5repack may have changed those."""
    tables = _tables(file)
    for number in range(layout.chunks):
        for table in tables:
            part = table[layout.chunk_slices(number)]
            block = np.zeros(layout.chunk_shape + part.shape[len(layout.chunk_shape) :], part.dtype)
            block[tuple(map(slice, part.shape))] = part
            yield zlib.compress(block.data, 1)
