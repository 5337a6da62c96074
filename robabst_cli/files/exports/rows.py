"""A controller as CSV: a row for each winning cell and memory state."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.cells import Boxes
from robabst_cli.abstraction.grid import Axis
from robabst_cli.controller.table import DONE, OUTSIDE, Controller
from robabst_cli.files.exports.answers import answers_of
from robabst_cli.language.text import unused_name

_ROWS_AT_ONCE = 2**16


def csv_rows(controller: Controller) -> Iterator[bytes]:
    """Nothing needs quotes: the fields are numbers, and names are identifiers."""
    axes, answers = controller.grid.axes, answers_of(controller)
    yield _header(controller)
    endings = np.full(len(answers.input), "," * (len(controller.problem.inputs) + 2) + "1", object)
    for number in np.flatnonzero(~np.isin(answers.input, (DONE, OUTSIDE))):
        values = [*controller.inputs[answers.input[number]], answers.duration[number]]
        following = answers.memories[answers.next_row[number]]
        endings[number] = ",".join([*map(repr, map(float, values)), str(following), "0"])
    for memory, numbers in zip(answers.memories, answers.number, strict=True):
        winning = np.flatnonzero(controller.table.input[memory] != OUTSIDE)
        for at in range(0, len(winning), _ROWS_AT_ONCE):
            cells = winning[at : at + _ROWS_AT_ONCE]
            boxes = controller.cells.boxes(cells)
            columns = [_texts(axis.at, boxes[:, i].sum(axis=1)) for i, axis in enumerate(axes)]
            columns += [np.full(len(cells), str(memory), object), endings[numbers[cells]]]
            if not controller.cells.uniform:
                columns += _ends(axes, boxes)
            if len(controller.landing):
                moves = controller.table.input[memory, cells] >= 0
                ends = _ends(axes, controller.landings(memory, cells))
                columns += [np.where(moves, texts, "") for texts in ends]
            yield "".join(f"{','.join(row)}\n" for row in zip(*columns, strict=True)).encode()


def pass_rows(controller: Controller) -> Iterator[bytes]:
    """The shield: a row for each pass, with the names and meanings of `csv_rows`."""
    shield, problem = controller.own_shield(), controller.problem
    passes, axes = shield.passes, shield.cells.grid.axes
    ends = [f"{name}_{end}" for name in problem.state_names for end in ("low", "high")]
    inputs = [f"{name}_{end}" for name in problem.input_names for end in ("low", "high")]
    names = ends + inputs
    for name in ("memory", "duration", "next_memory", *(f"next_{end}" for end in ends)):
        names.append(unused_name(name, names))
    yield _first_line(names)
    columns = _ends(axes, shield.cells.leaves[passes.cell])
    duration = np.full(len(passes.cell), controller.duration(problem.shortest_hold))
    numbers = (
        *passes.inputs.reshape(-1, len(inputs)).T,
        passes.state,
        duration,
        passes.next_memory,
    )
    columns += [np.array(list(map(repr, each.tolist())), object) for each in numbers]
    landings = shield.landings(np.arange(len(duration)))
    columns += [np.where(passes.clamps, texts, "") for texts in _ends(axes, landings)]
    yield "".join(f"{','.join(row)}\n" for row in zip(*columns, strict=True)).encode()


def _texts(place: Callable[[int], float], indices: NDArray[Any]) -> NDArray[Any]:
    distinct, which = np.unique(indices, return_inverse=True)
    return np.array([repr(place(each)) for each in distinct.tolist()], object)[which]


def _ends(axes: tuple[Axis, ...], boxes: Boxes) -> list[NDArray[Any]]:
    return [
        _texts(axis.border, boxes[:, i, end] + end) for i, axis in enumerate(axes) for end in (0, 1)
    ]


def _header(controller: Controller) -> bytes:
    states, inputs = controller.problem.state_names, controller.problem.input_names
    for name in controller.problem.remembered:
        states.append(unused_name(f"last_{name}_rank", states + inputs))
    ours = ["memory", "duration", "next_memory", "done"]
    ends = [f"{name}_{end}" for name in states for end in ("low", "high")]
    ours += ends * (not controller.cells.uniform)
    ours += [f"next_{end}" for end in ends] * bool(len(controller.landing))
    names = states + inputs
    for name in ours:
        names.append(unused_name(name, names))
    memory, *last = names[-len(ours) :]
    return _first_line([*states, memory, *inputs, *last])


def _first_line(names: list[str]) -> bytes:
    line = ",".join(names) + "\n"
    # Without a byte-order mark, Excel garbles Greek names.
    return line.encode("ascii" if line.isascii() else "utf-8-sig")
