"""A controller in formats that other tools read."""

import logging
from collections.abc import Iterable
from pathlib import Path

from robabst_cli.controller.table import Controller
from robabst_cli.errors import InputError, suggestion
from robabst_cli.files.atomic import StrPath, check_writable, replacing
from robabst_cli.files.exports.c_header import c_header, check_prefix
from robabst_cli.files.exports.matlab import mat_file
from robabst_cli.files.exports.rows import csv_rows, pass_rows
from robabst_cli.files.exports.scots import static_controller

_SUFFIXES = {".h": "c", ".hpp": "c", ".csv": "csv", ".scs": "scots", ".mat": "mat"}
_FORMATS = ("c", "csv", "scots", "mat", "passes")


def format_of(path: StrPath, format: str | None) -> str:
    """The format as given, or else the one that the path's suffix stands for."""
    if format is None:
        if (suffix := Path(path).suffix.lower()) not in _SUFFIXES:
            raise InputError(
                f"{path}: its suffix does not tell the format. End the name in .h, .csv, .scs or "
                f".mat, or give the format: {', '.join(_FORMATS)}."
            )
        return _SUFFIXES[suffix]
    if format.lower() not in _FORMATS:
        advice = suggestion(format, _FORMATS) or f" Choose from {', '.join(_FORMATS)}."
        raise InputError(f"'{format}' is not a format to export to.{advice}")
    return format.lower()


def export(
    controller: Controller, path: StrPath, format: str | None = None, prefix: str = "robabst"
) -> int:
    """Writes a controller as `c`, `csv`, `scots` or `mat`; by default, as the suffix says.

    `passes` is its shield as CSV.

    `prefix` starts every name in a C header. A controller that the format cannot hold raises
    `InputError` with the reason, and nothing is written. Returns the bytes of a header's tables,
    once compiled, or else those of the file.
    """
    format = format_of(path, format)
    check_prefix(prefix)
    check_writable(path)
    if format == "c":
        header = c_header(controller, prefix)
        _write([header.text], path)
        return header.table_bytes
    writers = {"csv": csv_rows, "scots": static_controller, "mat": mat_file, "passes": pass_rows}
    if controller.shield and format in ("csv", "scots"):
        logging.getLogger("robabst").warning(
            "This format holds only the controller's own answers. The formats c, mat and passes "
            "hold its shield."
        )
    return _write(writers[format](controller), path)


def _write(pieces: Iterable[bytes], path: StrPath) -> int:
    with replacing(path) as draft, draft.open("wb") as file:
        return sum(map(file.write, pieces))
