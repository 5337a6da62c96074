"""A controller as a MAT-file, for MATLAB and Octave. docs/robabst_step.m is the look-up."""

import io
from typing import Any

import numpy as np

from robabst_cli.abstraction.cells import AXIS, BELOW, CUT
from robabst_cli.controller.table import DONE, Controller
from robabst_cli.errors import LimitError
from robabst_cli.files.exports.answers import answers_of

_MOST_ENTRIES = 2**29 - 2**10  # a variable of this format holds under 2 GiB


def mat_file(controller: Controller) -> list[bytes]:
    from scipy.io import savemat

    problem, axes, answers = controller.problem, controller.grid.axes, answers_of(controller)
    entries = answers.number.size * (2 * len(axes) if len(controller.landing) else 1)
    if entries > _MOST_ENTRIES:
        raise LimitError(
            f"this controller has {entries:,} entries, and a MAT-file holds "
            f"{_MOST_ENTRIES:,}. Read the controller's own file with h5read, or export it as csv."
        )
    moves = answers.input >= 0
    # Rows count from 1, which leaves 0 for outside and -1 for done.
    rows = np.where(moves, np.cumsum(moves), np.where(answers.input == DONE, -1, 0))
    table = rows.astype(np.int32)[answers.number]
    cells, splits = controller.cells, controller.splits
    cuts = np.vstack([splits, controller.shield.cells.splits]) if controller.shield else splits
    indices = [
        np.arange(axis.count + 1)
        if cells.uniform
        else np.unique([0, *cuts[cuts[:, AXIS] == i, CUT], axis.count])
        for i, axis in enumerate(axes)
    ]
    borders = [list(map(a.border, each.tolist())) for a, each in zip(axes, indices, strict=True)]
    variables: dict[str, Any] = {
        "state_names": _cells(problem.state_names),
        "input_names": _cells(problem.input_names),
        "specification": str(problem.document["specification"]),
        "borders": _cells([np.array([each]) for each in borders]),
        "indices": _cells([np.array([each], np.float64) for each in indices]),
        "points": _cells([np.array([axis.points]) for axis in axes]),
        "origin": np.array([axis.first - 0.5 for axis in axes]),
        "step": np.array([float(axis.step) for axis in axes]),
        "doubt": np.array([axis.tolerance if axis.values else axis.doubt for axis in axes]),
        "accepted": np.array([axis.accepted for axis in axes]),
        "start": np.array([np.nan if axis.start is None else axis.start for axis in axes]),
        "turn": np.array([axis.length * axis.periodic for axis in axes]),
        "inputs": controller.inputs[answers.input[moves]],
        "durations": answers.duration[moves],
        "next_memory": answers.next_row[moves] + 1.0,
    }
    if len(controller.landing):
        landings = [controller.landings(each, np.arange(cells.count)) for each in answers.memories]
        variables["landing"] = np.stack(landings, axis=-1)
    if not cells.uniform:
        below_and_above = splits[:, BELOW:] + (splits[:, BELOW:] >= 0)
        variables["splits"] = np.c_[splits[:, AXIS] + 1, splits[:, CUT], below_and_above]
        variables["root"] = cells.root + 1
    if controller.shield:
        variables["shield"] = _shield(controller, answers.memories)
    # Under another name, lest a look-up that knows nothing of the clamp should go without it.
    if cells.uniform and not len(controller.landing):
        variables["answer"] = np.moveaxis(table.reshape(-1, *cells.shape), 0, -1)
    else:
        variables["cell_answer"] = table.T
    buffer = io.BytesIO()
    savemat(buffer, variables, do_compression=True, oned_as="column")
    return [buffer.getvalue()]


def _shield(controller: Controller, memories: list[int]) -> dict[str, Any]:
    """A row for each pass."""
    shield, states = controller.own_shield(), len(controller.certificate.automaton.target)
    passes, boxes = shield.passes, shield.cells.leaves[shield.passes.cell]
    return {
        "state_of_memory": np.mod(memories, states).astype(np.float64),
        "state": passes.state.astype(np.float64),
        "first": boxes[..., 0],
        "last": boxes[..., 1],
        "low": passes.inputs[..., 0],
        "high": passes.inputs[..., 1],
        "next_memory": np.searchsorted(memories, passes.next_memory) + 1.0,
        "clamps": passes.clamps,
        "landing": controller.landings_after(np.arange(len(boxes))),
        "ranges": np.array(shield.ranges),
        "duration": controller.duration(controller.problem.shortest_hold),
    }


def _cells(items: list[str] | list[np.ndarray]) -> np.ndarray:
    cells = np.empty((1, len(items)), object)
    for i, item in enumerate(items):
        cells[0, i] = item
    return cells
