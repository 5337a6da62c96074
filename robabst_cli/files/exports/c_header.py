"""A controller as one C99 header. header.h.in holds the code; this fills in its tables."""

import hashlib
import math
import re
import string
import textwrap
from fractions import Fraction
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robabst_cli import __version__
from robabst_cli.abstraction.grid import FARTHEST_CELL, Grid
from robabst_cli.controller.table import DONE, Controller
from robabst_cli.errors import InputError, LimitError
from robabst_cli.files.exports.answers import Answers, answers_of
from robabst_cli.files.exports.packing import BLOCK, Packed, pack

_MOST_ENTRIES = 2**32 - 1  # of the table, and of its bits
_WIDTH = 100


def check_prefix(prefix: str) -> None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,49}", prefix):
        raise InputError(
            f"the prefix {prefix!r} cannot start a name in C. Use up to 50 ASCII letters, digits "
            "and '_', and begin with a letter."
        )


def c_header(controller: Controller, prefix: str) -> bytes:
    grid, answers = controller.grid, answers_of(controller)
    _require_32_bits(answers.number.size)
    table = answers.number.reshape(-1, *grid.shape)
    order = _axis_order(table)
    packed = pack(table.transpose(0, *(axis + 1 for axis in order)).ravel())
    _require_32_bits(8 * len(packed.bits))
    axes, tables = _axes(grid, order), _tables(controller, answers, packed, prefix)
    # Another controller under the same prefix must clash, not be skipped in silence.
    digest = hashlib.sha256((axes + tables).encode()).hexdigest()[:8]
    template = resources.files(__package__).joinpath("header.h.in").read_text("utf-8")
    text = string.Template(template).substitute(
        p=prefix,
        P=prefix.upper(),
        guard=f"{prefix}_{digest}_H".upper(),
        description=_description(controller),
        states=len(grid.axes),
        inputs=len(controller.problem.inputs),
        memories=len(answers.memories),
        cells=grid.cells,
        periodic=int(any(axis.periodic for axis in grid.axes)),
        block=BLOCK,
        most_turns=float(FARTHEST_CELL),
        axes=axes,
        tables=tables,
    )
    return text.encode()


def _require_32_bits(entries: int) -> None:
    if entries > _MOST_ENTRIES:
        raise LimitError(
            "this controller is too large for a C header, whose tables have 32-bit indices. "
            "Use larger steps, or export it as csv."
        )


def _axis_order(table: NDArray[np.int32]) -> list[int]:
    """The axis along which the answer changes least goes last, where it makes the longest runs."""
    rates = [
        np.count_nonzero(np.diff(table, axis=axis)) + table.size // table.shape[axis]
        for axis in range(1, table.ndim)
    ]
    return sorted(range(len(rates)), key=lambda axis: -rates[axis])


def _axes(grid: Grid, order: list[int]) -> str:
    lines, first_border = [], 0
    for i, axis in enumerate(grid.axes):
        stride = math.prod(grid.shape[later] for later in order[order.index(i) + 1 :])
        low, high = axis.accepted
        length = axis.length if axis.periodic else 0.0
        fields = map(_literal, (low, high, length, axis.count, stride, first_border))
        lines.append(f"    {{{', '.join(fields)}}},")
        first_border += axis.count + 1
    return "\n".join(lines)


def _tables(controller: Controller, answers: Answers, packed: Packed, prefix: str) -> str:
    choices = answers.input[packed.symbols]
    used = np.unique(choices[choices >= 0])
    durations, holds = np.unique(answers.duration[packed.symbols], return_inverse=True)
    arrays = {
        "borders": (
            "Of the cells, axis after axis.",
            np.concatenate([axis.borders for axis in controller.grid.axes]),
        ),
        "values": ("The inputs in use, one after another.", controller.inputs[used].ravel()),
        "durations": ("The holds in use.", durations),
        "choices": (
            "For each answer: 0 is done, 1 is outside, and 2 + k is input k.",
            np.where(choices >= 0, 2 + used.searchsorted(choices), choices != DONE),
        ),
        "holds": ("For each answer, its hold.", holds),
        "following": ("For each answer, the next memory state.", answers.next_row[packed.symbols]),
        "codes": ("How many codes have 1, 2, ... bits.", packed.codes_of_length),
        "blocks": ("The bit at which each block starts.", packed.starts),
        "bits": ("The answer for each memory state and cell.", packed.bits),
    }
    if not controller.problem.inputs:
        del arrays["values"]
    return "\n\n".join(
        f"/* {comment} */\n{_array(f'{prefix}_{name}', values)}"
        for name, (comment, values) in arrays.items()
    )


def _array(name: str, values: NDArray[Any]) -> str:
    if not values.size:  # C has no empty arrays
        values = np.zeros(1, values.dtype)
    kind = "double"
    if values.dtype != np.float64:
        kind = f"{np.min_scalar_type(int(values.max())).name}_t"
    words = list(map(_literal, values.tolist()))
    in_line = (_WIDTH - 4) // (max(map(len, words)) + 1)
    lines = (",".join(words[at : at + in_line]) for at in range(0, len(words), in_line))
    return f"static const {kind} {name}[] = {{\n    " + ",\n    ".join(lines) + "\n};"


def _literal(value: float) -> str:
    """Far enough from a tie that a compiler may round it twice, by way of a long double."""
    text = str(value)
    if isinstance(value, float) and value:
        gap = math.ulp(math.nextafter(value, 0))
        if abs(Fraction(text) - Fraction(value)) > Fraction(gap) * Fraction(49, 100):
            return f"{value:.16e}"
    return text


def _description(controller: Controller) -> str:
    problem = controller.problem
    lines = [
        f"A controller for {problem.name}, written by robabst {__version__}. Do not edit.",
        "",
        f"Specification: {problem.document['specification']}",
        f"It holds {'at all times' if problem.semantics == 'continuous' else 'at measurements'}, "
        + (
            "but only without noise and delay ('margins: none')."
            if problem.margins == "none"
            else f"for a delay of up to {float(problem.delay):g} and the noise below."
        ),
        "",
    ]
    for i, state in enumerate(problem.states):
        lines.append(
            f"measurement[{i}]: {state.name} in [{float(state.low):g}, {float(state.high):g}], "
            f"{'periodic, ' * state.periodic}noise {float(state.noise):g}"
        )
    lines += [f"input[{i}]: {name}" for i, name in enumerate(problem.input_names)]
    wrapped = (part for line in lines for part in textwrap.wrap(_inert(line), _WIDTH - 3) or [""])
    return "\n".join(f" * {line}".rstrip() for line in wrapped)


def _inert(text: str) -> str:
    """Text that cannot end a comment, open one, join lines or form a trigraph."""
    text = "".join(each if each.isprintable() and each != "\\" else " " for each in text)
    return re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", text)
