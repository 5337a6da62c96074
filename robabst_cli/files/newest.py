"""Picks the store or controller that a command uses when it is given none."""

import contextlib
import os
from pathlib import Path

from robabst_cli.controller.table import Controller
from robabst_cli.errors import InputError
from robabst_cli.files.hdf5 import UnusableFileError, kind_of, looks_like_hdf5
from robabst_cli.files.seal import claimed_kind
from robabst_cli.files.store import read_header
from robabst_cli.files.unfinished import refuse_newer_journal


def newest(kind: str) -> str:
    """The newest file of a kind in the current folder."""
    visible = (path for path in Path().iterdir() if not path.name.startswith("."))
    files = [path for path in visible if os.access(path, os.R_OK) and path.is_file()]
    files.sort(key=lambda path: path.stat().st_mtime_ns, reverse=True)
    chosen = next((path for path in files if _is_a(kind, path)), None)
    if kind == "store":
        refuse_newer_journal(chosen)
    if chosen:
        return str(chosen)
    maker = "abstract PROBLEM" if kind == "store" else "synthesize"
    raise InputError(
        f"there is no {kind} in the current folder. Give its path, or run 'robabst {maker}' first."
    )


def _is_a(kind: str, path: Path) -> bool:
    claimed = claimed_kind(path)
    named_so = path.suffix == ".h5" and (".controller." in path.name) == (kind == "controller")
    if claimed not in ("", kind) or not (named_so or looks_like_hdf5(path)):
        return False
    try:
        return kind_of(path) == kind
    except UnusableFileError:
        # To pass over a broken file would silently put an older one in its place.
        if claimed or named_so:
            raise
    except InputError:
        pass
    return False


def _notes(store_path: str, digest: str) -> list[Path]:
    """Where a fruitless synthesis is noted: beside the store, or else in the current folder."""
    return [
        folder / f".robabst-nothing-{digest[:16]}" for folder in (Path(store_path).parent, Path())
    ]


def note_synthesis(store_path: str, digest: str, found: bool) -> None:
    """Remembers whether the last synthesis on a store found a controller."""
    for note in _notes(store_path, digest) if digest.isalnum() else []:
        with contextlib.suppress(OSError):
            if found:
                note.unlink(missing_ok=True)
            else:
                note.write_text(f"The last synthesis on {store_path} found no controller.\n")
                return


def why_outdated(controller: Controller) -> str:
    """Why a controller is not the latest word on its store; empty if it is, as far as is known."""
    store, digest = controller.store_path, controller.store_digest
    if store and Path(store).exists():
        try:
            latest = read_header(store, checked=False).digest
        except InputError:
            return f"its store, {store}, can no longer be read"
        if latest != digest:
            failed = any(note.exists() for note in _notes(store, latest))
            return f"its store, {store}, has changed since" + (
                ", and the last 'synthesize' on that found no controller" if failed else ""
            )
    if store and any(note.exists() for note in _notes(store, digest)):
        return (
            f"the last 'synthesize' on {store} found no controller, so this one is from an "
            "earlier formula"
        )
    return ""
