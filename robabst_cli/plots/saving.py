"""The look that all pictures share, and how they reach a file. Matplotlib is imported late."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from robabst_cli.errors import InputError
from robabst_cli.files.atomic import StrPath, check_writable, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# For each format, what keeps the date out of it, so that a picture can be made again exactly.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_STYLE: Any = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "savefig.dpi": 130,
    "svg.fonttype": "none",
    "svg.hashsalt": "robabst",
    "agg.path.chunksize": 10_000,
}


def check_picture_path(path: StrPath, *sources: StrPath) -> None:
    """Refuses, before any work, a picture that could not be saved."""
    if _format(path) not in _METADATA:
        raise InputError(
            f"{path}: the name of a picture gives its format. End it in .png, .svg or .pdf."
        )
    check_writable(path, *sources)


def _format(path: StrPath) -> str:
    return Path(path).suffix.lower().removeprefix(".")


@contextlib.contextmanager
def picture(path: StrPath | None, width: float, height: float) -> Iterator[Figure]:
    """A figure, sized in inches, that is saved when the block ends, if it has a path.

    A matplotlibrc has no say.
    """
    if path is not None:
        check_picture_path(path)
    import matplotlib.style
    from matplotlib.figure import Figure

    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, and is still text in an SVG.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure = Figure((width, height), layout="constrained")
        yield figure
        if path is not None:
            with replacing(path) as draft:
                figure.savefig(draft, format=_format(path), metadata=_METADATA[_format(path)])


def add_legend(figure: Figure, entries: dict[str, Any], columns: int = 5) -> None:
    """One legend, under everything, in as many of these columns as fit."""
    if entries:
        # Matplotlib would drop a name that begins with an underscore.
        labels = [f" {label}" if label.startswith("_") else label for label in entries]
        for fewer in range(columns, 0, -1):
            legend = figure.legend(
                list(entries.values()), labels, loc="outside lower center", ncols=fewer
            )
            if fewer == 1 or legend.get_window_extent().width <= figure.bbox.width:
                return
            legend.remove()
