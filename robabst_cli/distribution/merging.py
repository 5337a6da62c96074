"""Joins the shards' parts into the store that one process would have written."""

import collections
import json
import os
from collections.abc import Sequence

from robabst_cli.abstraction.layout import Layout
from robabst_cli.errors import InputError
from robabst_cli.files.atomic import StrPath, check_writable
from robabst_cli.files.journal import Tell, claiming
from robabst_cli.files.parts import PartReader, release
from robabst_cli.files.store import Chunk, Header, write_store
from robabst_cli.files.unfinished import PART_MARK, mark_of, refuse_unfinished
from robabst_cli.parallel import Progress, silent
from robabst_cli.reading.load import problem_from_document

_MOST_NAMED = 20
_REDO = "Copy it again, or run its shard again."


def merge(
    paths: Sequence[StrPath], output: StrPath | None, tell: Tell, progress: Progress = silent
) -> Header:
    """Checks every part before it writes. Without an `output`, the store is <stem>.h5."""
    if output is not None:
        check_writable(output, *paths)
    parts = _whole_set(paths, progress)
    job = parts[0].job
    problem = problem_from_document(job.document, job.name, os.fspath(parts[0].path))
    if output is None:
        output = f"{os.path.basename(job.name)}.h5"
        check_writable(output, *paths)

    def chunk(number: int) -> Chunk:
        part = parts[job.shard_of(number)]
        progress("merging", number + 1, job.chunks)
        try:
            return part.read(number)
        except (EOFError, ValueError):
            raise InputError(f"{part.path}: it changed during the merge. Merge again.") from None

    with claiming(output, tell):
        return write_store(output, problem, Layout.of(problem), map(chunk, range(job.chunks)))


def _whole_set(paths: Sequence[StrPath], progress: Progress) -> list[PartReader]:
    """The parts by shard; or one error with every fault, so that one more round mends them all."""
    faults, opened = [], []
    for path in paths:
        try:
            opened.append(_open(path))
        except InputError as error:
            faults.append(str(error))
    by_shard: dict[int, PartReader] = {}
    usual = _most_usual(opened) if opened else None
    for done, part in enumerate(opened, 1):
        assert usual is not None
        progress("checking", done, len(opened))
        job = part.job
        if difference := job.difference(usual.job):
            faults.append(
                f"{part.path}: this part is foreign: beside {usual.path}, it comes from "
                f"{difference}. Leave it out, or run its shard again."
            )
        elif job.shard in by_shard:
            faults.append(
                f"{part.path}: shard {job.shard}/{job.shards} is repeated: "
                f"{by_shard[job.shard].path} holds it too. Give each part once."
            )
        else:
            by_shard[job.shard] = part
            faults += filter(None, [_damage(part)])
    if len(faults) > _MOST_NAMED:
        faults[_MOST_NAMED:] = [f"... and {len(faults) - _MOST_NAMED:,} more faulty parts."]
    if usual is not None and len(by_shard) < usual.job.shards:
        faults.append(_missing(by_shard, usual.job.shards))
    if faults:
        raise InputError("\n".join(faults))
    return [by_shard[shard] for shard in sorted(by_shard)]


def _open(path: StrPath) -> PartReader:
    mark = mark_of(path)
    if mark != PART_MARK:
        refuse_unfinished(path)
        if not os.path.exists(path):
            raise InputError(f"{path}: this part is missing: there is no such file.")
        if not os.access(path, os.R_OK):
            raise InputError(f"{path}: no permission to read it.")
        raise InputError(
            f"{path}: this is not a part, or its start is damaged. "
            "Give the files that 'robabst abstract --shard I/N' wrote."
        )
    try:
        part = PartReader(path)
    except (EOFError, ValueError):
        raise InputError(f"{path}: this part is damaged in its header. {_REDO}") from None
    if part.job.release != release():
        raise InputError(
            f"{path}: this part is foreign: it comes from another version, robabst "
            f"{part.job.release}, and this is {release()}. Use one version for all steps."
        )
    return part


def _most_usual(parts: Sequence[PartReader]) -> PartReader:
    """A part of the job that most are from, so that the odd one out gets the blame."""
    kinds = [json.dumps([part.job.document, part.job.shards]) for part in parts]
    return parts[kinds.index(collections.Counter(kinds).most_common(1)[0][0])]


def _damage(part: PartReader) -> str:
    job, done = part.job, 0
    subject = f"{part.path}: this part, shard {job.shard}/{job.shards},"
    try:
        for number in job.numbers:
            part.read(number)
            done += 1
    except EOFError:
        return (
            f"{subject} is unfinished, or damaged by being cut short: it has {done:,} of "
            f"{len(job.numbers):,} chunks. Copy it again, or run its shard with --resume."
        )
    except ValueError as error:
        return f"{subject} is damaged: {error}. {_REDO}"
    if not part.at_end:
        return f"{subject} is damaged: it goes on after its last chunk. {_REDO}"
    part.rewind()
    return ""


def _missing(present: dict[int, PartReader], shards: int) -> str:
    absent = [shard for shard in range(shards) if shard not in present]
    named = ", ".join(f"{shard}/{shards}" for shard in absent[:_MOST_NAMED])
    if len(absent) > _MOST_NAMED:
        named += f" and {len(absent) - _MOST_NAMED:,} more"
    subject = f"Shard {named} is" if len(absent) == 1 else f"Shards {named} are"
    return f"{subject} missing. Give all {shards:,} parts; 'robabst abstract --shard' makes each."
