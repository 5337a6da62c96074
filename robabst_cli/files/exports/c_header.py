"""A controller as one C99 header. header.h.in holds the code; this fills in its tables."""

import hashlib
import re
import string
from fractions import Fraction
from importlib import resources
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli import __version__
from robabst_cli.abstraction.grid import Axis
from robabst_cli.controller.table import DONE, Controller
from robabst_cli.errors import InputError, LimitError
from robabst_cli.files.exports.answers import Answers, answers_of
from robabst_cli.files.exports.c_shield import c_shield
from robabst_cli.files.exports.c_text import comment, literal, narrowed, rows, table
from robabst_cli.files.exports.packing import Integers, Packed, pack

_PAGE = 2**14  # bytes; an AVR has no array of 32 kB
_MOST_PAGES = 16  # nor more flash than this
_MOST_ULPS_OFF = 6  # four bits mend a border that is up to seven away

_SINGLE = """\
typedef float ${p}_real;
typedef uint32_t ${p}_word;

#if FLT_RADIX != 2 || FLT_MANT_DIG != 24
#error "This controller needs a 32-bit float."
#endif"""
_DOUBLE = """\
typedef double ${p}_real;
typedef uint64_t ${p}_word;

#if FLT_RADIX != 2 || DBL_MANT_DIG < 53
#error "This controller needs a 64-bit double. Build it with 'precision: single'."
#endif
#if $rounds && defined(FLT_EVAL_METHOD) && (FLT_EVAL_METHOD < 0 || FLT_EVAL_METHOD == 2)
#error "Excess precision moves seams and the ends of landings. On x86, use -msse2 -mfpmath=sse."
#endif
/* An error here means that constants lose digits, which moves the borders of the cells. */
typedef char ${p}_compile_without_fsingle_precision_constant[sizeof(0.1) == 8 ? 1 : -1];"""


class Header(NamedTuple):
    text: bytes
    table_bytes: int  # of flash, without the code


def check_prefix(prefix: str) -> None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,49}", prefix):
        raise InputError(
            f"the prefix {prefix!r} cannot start a name in C. Use up to 50 ASCII letters, digits "
            "and '_', and begin with a letter."
        )


def c_header(controller: Controller, prefix: str) -> Header:
    axes, answers = controller.grid.axes, answers_of(controller)
    single = controller.problem.precision == "single"
    real = np.float32 if single else np.float64
    _require_room(answers.number.size < 2**32 and max(controller.grid.shape) < 2**28)
    packed = pack(controller, answers)
    _require_room(8 * len(packed.bits) < 2**32)
    shield = c_shield(controller, answers.memories, prefix, real)
    borders = list(map(_borders, axes, map(np.union1d, packed.cuts, shield.cuts)))
    arrays = _arrays(controller, answers, packed, np.concatenate(borders), real)
    tables = [table(prefix, name, *each) for name, each in arrays.items()]
    data = {"axes": _axes(axes, borders, real), "tables": "\n\n".join(tables)}
    data["tables"] += f"\n\n{_paged(packed.bits, prefix)}"
    data["filter"] = shield.text
    # Another controller under the same prefix must clash, not be skipped in silence.
    digest = hashlib.sha256("".join(data.values()).encode()).hexdigest()[:8]
    template = resources.files(__package__).joinpath("header.h.in").read_text("utf-8")
    tracked = shield.clamps or any(controller.clamps(memory).any() for memory in answers.memories)
    text = string.Template(
        template.replace("$precision", _SINGLE if single else _DOUBLE)
    ).substitute(
        data,
        p=prefix,
        P=prefix.upper(),
        guard=f"{prefix}_{digest}_H".upper(),
        description=_description(controller),
        states=len(controller.grid.measured),
        axis_count=len(axes),
        inputs=len(controller.problem.inputs),
        period=literal(real(controller.duration(1))),
        memories=len(answers.memories),
        tracked=int(tracked),
        shield=int(bool(controller.shield)),
        finite=int(any(axis.values for axis in controller.grid.measured)),
        rounds=int(
            tracked or bool(controller.shield) or any(axis.periodic or axis.values for axis in axes)
        ),
        exponent="UINT32_C(0x7f800000)" if single else "UINT64_C(0x7ff0000000000000)",
        most_turns=literal(real(axes[0].most_turns)),
    )
    size = (
        sum(values.nbytes for _, values in arrays.values()) + len(packed.bits) + shield.table_bytes
    )
    return Header(text.encode(), size + len(axes) * (6 * real().itemsize + 12))


def _require_room(fits: bool) -> None:
    if not fits:
        raise LimitError(
            "this controller is too large for a C header, whose tables have 32-bit indices. "
            "Use larger steps, or export it as csv."
        )


def _borders(axis: Axis, cuts: Integers) -> Integers:
    """Sixteen times the index of each border in use, plus its last four bits.

    The header's product is close enough to find it from those. There are none if it is exact.
    """
    if axis.values or axis.single or axis.start is not None:
        return cuts[:0]
    digits = Fraction(float(axis.step)).numerator
    digits //= digits & -digits
    if float(axis.step) == axis.step and digits * 2 * (abs(axis.first) + axis.count + 1) < 2**53:
        return cuts[:0]
    indices = [0, *cuts.tolist(), axis.count]
    exact, near = (
        np.array(list(map(border, indices))).view(np.int64)
        for border in (axis.border, axis.product)
    )
    if np.abs(exact - near).max() > _MOST_ULPS_OFF:
        raise LimitError(f"the step of {axis.name} is too small for a C header. Use other units.")
    return 16 * np.array(indices) + (exact & 15)


def _axes(axes: tuple[Axis, ...], borders: list[Integers], real: Any) -> str:
    lines, first_border, first_point = [], 0, 0
    for axis, listed in zip(axes, borders, strict=True):
        length, doubt = axis.length * axis.periodic, axis.tolerance if axis.values else axis.doubt
        fields = list(map(real, (*axis.accepted, length, axis.first - 0.5, axis.step, doubt)))
        fields += [axis.count, first_border, len(listed)]
        points = len(axis.values) * (axis.start is None)
        if any(each.values and each.start is None for each in axes):
            fields.append(first_point if points else -1)
        if any(each.start is not None for each in axes):
            fields.append(-1 if axis.start is None else axis.start)
        lines.append(f"    {{{', '.join(map(literal, fields))}}},")
        first_border, first_point = first_border + len(listed), first_point + points
    return "\n".join(lines)


def _arrays(
    controller: Controller, answers: Answers, packed: Packed, borders: Integers, real: Any
) -> dict[str, tuple[str, NDArray[Any]]]:
    choices = answers.input[packed.answers]
    used = np.unique(choices[choices >= 0])
    periods, holds = np.unique(answers.periods[packed.answers], return_inverse=True)
    arrays = {
        "borders": ("Axis after axis: 16 * grid index, plus the border's last bits.", borders),
        "values": (
            "The inputs in use, one after another.",
            controller.inputs[used].ravel().astype(real),
        ),
        "periods": ("The holds in use, in periods.", periods),
        "durations": ("The same in time.", np.array(list(map(controller.duration, periods)), real)),
        "kinds": ("For each symbol, its kind.", packed.kinds),
        "choices": (
            "For each that is an answer: 0 is done, 1 is outside, and 2 + k is input k.",
            np.where(choices >= 0, 2 + used.searchsorted(choices), choices != DONE),
        ),
        "holds": ("Its hold.", holds),
        "following": ("Its next memory state.", answers.next_row[packed.answers]),
        "codes": ("How many symbols have codes of 1, 2, ... bits.", packed.codes_of_length),
        "roots": ("The bit at which each memory state's tree starts.", packed.roots),
    }
    if points := [point for axis in controller.grid.measured for point in axis.points]:
        arrays["points"] = "The values of the finite axes.", np.array(points, real)
    if not controller.problem.inputs:
        del arrays["values"]
    return {name: (remark, narrowed(values)) for name, (remark, values) in arrays.items()}


def _paged(bits: NDArray[np.uint8], p: str) -> str:
    """One array, which an AVR sees as several, and the function that reads it."""
    pages = [bits[at : at + _PAGE] for at in range(0, len(bits), _PAGE)]
    if len(pages) > _MOST_PAGES:
        pages = [bits]
    array = f"static const uint8_t {p}_bits%d[] {p.upper()}_PAGE = {{\n"
    seams = [
        array % 0,
        *(f"#ifdef __AVR__\n}};\n{array % k}#endif\n" for k in range(1, len(pages))),
    ]
    on_avr = "".join(
        f"    if (at < {(k + 1) * _PAGE}ul)" * (k + 1 < len(pages))
        + f"    return {p.upper()}_BYTE({p}_bits{k}, (uint16_t)at % {_PAGE}u);\n"
        for k in range(len(pages))
    ).replace(")    return", ") return")
    if len(pages[0]) > _PAGE:
        on_avr = '#error "These tables fit no AVR. Try --compact."\n'
    return (
        "/* The trees. */\n"
        + "".join(seam + rows(page) for seam, page in zip(seams, pages, strict=True))
        + f"}};\n\nstatic inline uint8_t {p}_byte(uint32_t at)\n{{\n#ifdef __AVR__\n{on_avr}"
        + f"#else\n    return {p}_bits0[at];\n#endif\n}}"
    )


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
    for i, state in enumerate(state for state in problem.states if state.measured):
        kind = f"{'periodic, ' * state.periodic}noise {float(state.noise - state.rounding):g}"
        lines.append(
            f"measurement[{i}]: {state.name} in [{float(state.low):g}, {float(state.high):g}], "
            + (f"exactly one of its {len(state.values)} values" if state.values else kind)
        )
    lines += [
        f"not measured: {state.name}, which must start within "
        f"{float(state.noise - state.rounding):g} of {float(state.estimate):g}"
        for state in problem.states
        if state.estimate is not None
    ]
    return comment([*lines, *(f"input[{i}]: {name}" for i, name in enumerate(problem.input_names))])
