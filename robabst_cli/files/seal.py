"""The seal: a file's kind and the SHA-256 of all its other bytes, in HDF5's user block.

HDF5 trusts what it parses, and one flipped bit can crash it. The seal is checked without it.
"""

import hashlib
import os
import time
from collections.abc import Hashable

from robabst_cli.files.atomic import StrPath

SEAL_BYTES = 512  # the smallest user block
PREFIX = "robabst-"
_COARSEST_CLOCK = 2  # seconds between two time stamps that a file system can tell apart
_checksums: dict[Hashable, str] = {}


def checksum(path: StrPath) -> str:
    """Of the bytes after the seal. A command opens a file several times, but hashes it once."""
    with open(path, "rb", buffering=0) as file:
        facts = os.fstat(file.fileno())
        key = (facts.st_dev, facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns)
        if key in _checksums:
            return _checksums[key]
        # A file that has just changed may change again under the same time stamps.
        settled = time.time() > max(facts.st_mtime, facts.st_ctime) + _COARSEST_CLOCK
        file.seek(SEAL_BYTES)
        found = hashlib.file_digest(file, "sha256").hexdigest()
    if settled:
        _checksums[key] = found
    return found


def first_block(path: StrPath) -> bytes:
    with open(path, "rb") as file:
        return file.read(SEAL_BYTES)


def _seal_for(path: StrPath, kind: str) -> bytes:
    return f"{PREFIX}{kind}\nsha256 {checksum(path)}\n".encode().ljust(SEAL_BYTES, b"\0")


def seal(path: StrPath, kind: str) -> None:
    """Fills the user block of a finished file."""
    block = _seal_for(path, kind)
    with open(path, "r+b") as file:
        file.write(block)


def claimed_kind(path: StrPath) -> str:
    """The kind that a file's seal names, unchecked; empty if it begins with no seal."""
    line = first_block(path).partition(b"\n")[0].decode("latin-1")
    return line.removeprefix(PREFIX) if line in (f"{PREFIX}store", f"{PREFIX}controller") else ""


def is_intact(path: StrPath) -> bool:
    """Whether a file has a seal, and every byte of both is as it was written."""
    kind = claimed_kind(path)
    return bool(kind) and first_block(path) == _seal_for(path, kind)
