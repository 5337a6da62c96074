"""A controller as CSV: a row for each winning cell and memory state."""

from collections.abc import Iterator

import numpy as np

from robabst_cli.controller.table import DONE, OUTSIDE, Controller
from robabst_cli.files.exports.answers import answers_of
from robabst_cli.language.text import unused_name

_ROWS_AT_ONCE = 2**16


def csv_rows(controller: Controller) -> Iterator[bytes]:
    """Nothing needs quotes: the fields are numbers, and names are identifiers."""
    grid, answers = controller.grid, answers_of(controller)
    yield _header(controller)
    centres = [np.array(list(map(repr, axis.centres.tolist())), object) for axis in grid.axes]
    endings = np.full(
        len(answers.input), "," * (len(controller.problem.inputs) + 2) + "1\n", object
    )
    for number in np.flatnonzero(~np.isin(answers.input, (DONE, OUTSIDE))):
        values = [*controller.inputs[answers.input[number]], answers.duration[number]]
        following = answers.memories[answers.next_row[number]]
        endings[number] = ",".join([*map(repr, map(float, values)), str(following), "0\n"])
    for memory, numbers in zip(answers.memories, answers.number, strict=True):
        winning = np.flatnonzero(controller.table.input[memory] != OUTSIDE)
        for at in range(0, len(winning), _ROWS_AT_ONCE):
            cells = winning[at : at + _ROWS_AT_ONCE]
            pairs = zip(centres, np.unravel_index(cells, grid.shape), strict=True)
            columns = [texts[index] for texts, index in pairs]
            rows = zip(*columns, [str(memory)] * len(cells), endings[numbers[cells]], strict=True)
            yield "".join(map(",".join, rows)).encode()


def _header(controller: Controller) -> bytes:
    states, inputs = controller.problem.state_names, controller.problem.input_names

    ours = ("memory", "duration", "next_memory", "done")
    memory, *last = (unused_name(name, states + inputs) for name in ours)
    line = ",".join([*states, memory, *inputs, *last]) + "\n"
    # Without a byte-order mark, Excel garbles Greek names.
    return line.encode("ascii" if line.isascii() else "utf-8-sig")
