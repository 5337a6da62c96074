"""Tries an HDF5 file that no seal vouches for, in a process that may crash or hang in our place."""

import contextlib
import faulthandler
import itertools
import math
import os
import signal
import subprocess
import sys
import zlib
from typing import Any

import h5py

from robabst_cli.files.atomic import StrPath
from robabst_cli.files.seal import PREFIX, checksum, first_block

_DAMAGED = 3  # the child's exit status, after a line that says how
_BEGUN, _FAULT = "robabst: reading", "robabst: fault: "
_SECONDS_FOR_A_STEP = 2  # of processor time, for one object or one chunk
_DEFLATE, _SHUFFLE = h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE
_faults: dict[tuple[bytes, str], str] = {}


def fault_of(path: StrPath) -> str:
    """Why HDF5 must not be given this file; empty if it is safe to read."""
    key = first_block(path), checksum(path)
    if key not in _faults:
        _faults[key] = _run_child(path)
    return _faults[key]


def _run_child(path: StrPath) -> str:
    package = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
    places = os.pathsep.join([package, *filter(None, sys.path)])
    with open(path, "rb") as file:  # the child may not see the file under the same name
        done = subprocess.run(
            [sys.executable, "-P", "-m", "robabst_cli.files.probe"],
            env={**os.environ, "PYTHONPATH": places, "OPENBLAS_NUM_THREADS": "1"},
            stdin=file,
            capture_output=True,
        )
    said = done.stderr.decode(errors="replace")
    if done.returncode == 0:
        return ""
    if _BEGUN not in said:
        raise ChildProcessError(f"{path}: the process that checks it did not start: {said[-500:]}")
    if done.returncode == _DAMAGED:
        return said.partition(_FAULT)[2].partition("\n")[0] or "HDF5 cannot read it"
    return "HDF5 crashes or hangs on it"


def _allow_one_step() -> None:
    """Ends the process unless this is called again soon. A hung HDF5 runs no signal handler."""
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_PROF, _SECONDS_FOR_A_STEP)
    else:
        faulthandler.dump_traceback_later(15 * _SECONDS_FOR_A_STEP, exit=True)


def _try_group(group: Any) -> None:
    _try_attributes(group)
    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.HardLink):
            member = group[name]
            (_try_group if isinstance(member, h5py.Group) else _try_dataset)(member)


def _try_attributes(owner: Any) -> None:
    _allow_one_step()
    for name in owner.attrs:
        _check_type(owner.attrs.get_id(name), name)
        owner.attrs[name]


def _check_type(holder: Any, name: str) -> None:
    """HDF5 would convert from a damaged type, such as another byte order, without a word."""
    dtype = holder.dtype
    plain = (
        dtype.kind in "iuf" and dtype.isnative and holder.get_type() == h5py.h5t.py_create(dtype)
    )
    if not plain and not h5py.check_string_dtype(dtype):
        raise ValueError(f"'{name}' has an unknown type")


def _try_dataset(data: Any) -> None:
    name = data.name.lstrip("/")
    _try_attributes(data)
    _check_type(data.id, name)
    if data.external or data.is_virtual:
        raise ValueError(f"'{name}' lies in another file")
    if data.chunks:
        _try_chunks(data, name)
    elif data.id.get_storage_size() < data.nbytes:
        raise ValueError(f"'{name}' is incomplete")
    elif data.dtype.kind == "O":
        data[()]


def _try_chunks(data: Any, name: str) -> None:
    """HDF5 checks neither that a chunk went through its filters, nor what size comes out."""
    layout = data.id.get_create_plist()
    filters = [layout.get_filter(i)[0] for i in range(layout.get_nfilters())]
    if filters not in ([], [_DEFLATE], [_SHUFFLE, _DEFLATE]) or data.dtype.kind not in "if":
        raise ValueError(f"'{name}' has an unknown compression or type")
    starts = [range(0, side, step) for side, step in zip(data.shape, data.chunks, strict=True)]
    if data.id.get_num_chunks() != math.prod(map(len, starts)):
        raise ValueError(f"'{name}' is incomplete")
    size = math.prod(data.chunks) * data.dtype.itemsize
    for corner in itertools.product(*starts):
        _allow_one_step()
        skipped_filters, blob = data.id.read_direct_chunk(corner)
        if skipped_filters or len(zlib.decompress(blob) if filters else blob) != size:
            raise ValueError(f"a chunk of '{name}' is not as its index says")


def _main() -> int:
    with contextlib.suppress(ImportError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    sys.stderr.write(f"{_BEGUN}\n")
    sys.stderr.flush()
    try:
        _allow_one_step()
        with h5py.File(sys.stdin.buffer, "r") as file:
            if str(file.attrs.get("format")).startswith(PREFIX):
                _try_group(file)
            elif "written_by" in file.attrs and "problem" in file and "grid" in file:
                raise ValueError("it does not say its kind")
    except Exception as error:
        sys.stderr.write(f"{_FAULT}{error}\n")
        return _DAMAGED
    return 0


if __name__ == "__main__":
    sys.exit(_main())
