"""Checks that a store and a controller are still the ones that were written."""

import dataclasses
import functools
import hashlib
import json
import os
import zlib
from collections.abc import Callable, Iterable, Iterator

from robabst_cli.abstraction.model import Abstraction, Counts, Tables
from robabst_cli.files.controller import read_controller
from robabst_cli.files.hdf5 import UnusableFileError, opening
from robabst_cli.files.store import Chunk, encode, read_header, stored_tables
from robabst_cli.verification.report import Check, Verification

_CLAIM = "the files hold what was written"
_encode_as_version_1 = functools.partial(encode, compress=lambda part: zlib.compress(part.data, 1))


def check_digest(abstraction: Abstraction) -> Check:
    """The digest is of compressed chunks, and a file may have been packed anew."""
    readings = (
        _chunks_on_disk(abstraction),
        _chunks_packed_again(abstraction, encode),
        _chunks_packed_again(abstraction, _encode_as_version_1),
    )
    intact = any(_digest(abstraction, blobs) == abstraction.digest for blobs in readings)
    fault = (
        "does not hash to the digest that it records"
        if abstraction.digest
        else "has a blank digest"
    )
    message = (
        f"The store {fault}, so it was changed after it was written. Run 'robabst abstract' again."
    )
    return Check("digest", "proof", _CLAIM, None if intact else {"message": message})


def with_refusals(found: Verification, controller: str, store: str) -> Verification:
    """`verify` examines files that other commands refuse as damaged, but must not pass them."""
    if any(check.name == "digest" and not check.passed for check in found.checks):
        return found
    try:
        read_controller(controller)
        read_header(store)
    except UnusableFileError as error:
        failed = Check("digest", "proof", _CLAIM, {"message": str(error)})
        others = (check for check in found.checks if check.name != "digest")
        return dataclasses.replace(found, checks=(*others, failed))
    return found


def _digest(abstraction: Abstraction, blobs: Iterable[bytes]) -> str:
    digest = hashlib.sha256(json.dumps(abstraction.problem.document).encode())
    digest.update(abstraction.layout.cells.splits.astype("<i4").tobytes())
    for blob in blobs:
        digest.update(blob)
    return digest.hexdigest()


def _chunks_on_disk(abstraction: Abstraction) -> Iterator[bytes]:
    if not os.path.isfile(abstraction.path):
        return
    with opening(abstraction.path, "store", checked=False) as file:
        tables = [file[name] for name in stored_tables(abstraction.problem, abstraction.layout)]
        if all(table.chunks for table in tables):
            for blocks in zip(*(table.iter_chunks() for table in tables), strict=False):
                for table, block in zip(tables, blocks, strict=True):
                    yield table.id.read_direct_chunk(tuple(side.start for side in block))[1]


def _chunks_packed_again(
    abstraction: Abstraction, encoder: Callable[..., Chunk]
) -> Iterator[bytes]:
    problem, layout = abstraction.problem, abstraction.layout
    for number in range(layout.chunks):
        part = Tables(*(table[layout.chunk_slices(number)] for table in abstraction.tables))
        yield from encoder(problem, layout, number, part, Counts()).blobs
