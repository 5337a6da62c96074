"""What a store or a controller says about one cell, in the user's units."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.cells import Boxes, Cells
from robabst_cli.abstraction.grid import Grid
from robabst_cli.abstraction.layout import Allowances, Layout
from robabst_cli.abstraction.model import BEYOND_RADIUS, LEAVES_X, NO_BOUND, holds_at
from robabst_cli.controller.table import DONE, OUTSIDE, Controller
from robabst_cli.errors import InputError
from robabst_cli.files.store import Header, read_stencil
from robabst_cli.logic.borders import specification_of
from robabst_cli.logic.clocks import time_of
from robabst_cli.problem.model import Problem
from robabst_cli.reach.field import input_values

_CAUSES = {LEAVES_X: "may leave X", NO_BOUND: "no bound", BEYOND_RADIUS: "passes the radius"}


class Offer(NamedTuple):
    """One action of one cell. `start` and `tube` are as in `Tables`."""

    choice: int
    status: int  # its hold in periods if positive, or why the cell lacks it
    landing: Boxes
    start: NDArray[Any]
    tube: NDArray[Any]


def cell_index(grid: Grid, state: Sequence[float]) -> tuple[int, ...]:
    """Of a state, before any command has been given."""
    index = []
    for axis, value in zip(grid.states, state, strict=True):
        if (at := axis.cell_of(value)) is None:
            low, high = axis.bounds
            fault = "is none of its values" if axis.values else f"is outside X, [{low:g}, {high:g}]"
            raise InputError(f"--state: {axis.name}={value:g} {fault}.")
        index.append(at)
    return (*index, *(axis.count - 1 for axis in grid.axes if axis.last_input))


def input_number(problem: Problem, values: Sequence[float]) -> int:
    """Which grid input has these values, to the digits that people type."""
    number = 0
    for each, value in zip(problem.inputs, values, strict=True):
        choices = np.array(each.values, np.float64)
        nearest = int(np.abs(choices - value).argmin())
        spacing = np.diff(choices).min(initial=np.abs(choices).max())
        if abs(choices[nearest] - value) > 1e-3 * spacing:
            raise InputError(
                f"--input: {each.name}={value:g} is not on the input grid. "
                f"The nearest value is {choices[nearest]:g}."
            )
        number = number * len(choices) + nearest
    return number


def cells_in(cells: Cells, box: Boxes) -> NDArray[np.int64]:
    """The cells that a box of grid indices meets. It may run past the grid's ends."""
    box = cells.grid.within(box[None])
    if not cells.uniform:
        return np.sort(cells.meeting(box)[1])
    sides = [np.arange(first, last + 1) for first, last in box[0].tolist()]
    return np.ravel(np.ravel_multi_index(np.ix_(*sides), cells.shape, mode="wrap"))


def offers(header: Header, index: tuple[int, ...], applied: Sequence[float] | None) -> list[Offer]:
    """What the cell at a grid index has under one input or under all, by input and then hold."""
    layout = header.layout
    tables, corner = read_stencil(header, layout.stencil_of(index)), _box(layout, index)[:, :1]
    choices = tables.choices if layout.slots else np.arange(layout.actions) // layout.holds
    actions = np.lexsort((tables.periods if layout.slots else np.arange(len(choices)), choices))
    if applied is not None:
        actions = actions[choices[actions] == input_number(header.problem, applied)]
    holds = holds_at(layout, tables, index)
    return [
        Offer(
            choice=int(choices[action]),
            status=int(holds[action]),
            landing=corner + tables.successors[action],
            start=tables.starts,
            tube=tables.tubes[action],
        )
        for action in actions.tolist()
    ]


def _box(layout: Layout, index: tuple[int, ...]) -> Boxes:
    return layout.cells.boxes(layout.cells.at(index))


def describe_cell(
    header: Header, state: Sequence[float], applied: Sequence[float] | None = None
) -> dict[str, Any]:
    """A cell's margins, and its actions under one input or under all, shortest first."""
    problem, layout, cells = header.problem, header.layout, header.layout.cells
    index, steps = cell_index(layout.grid, state), layout.grid.steps
    allowances, inputs = Allowances.of(problem), input_values(problem)
    actions: list[dict[str, Any]] = []
    unavailable: list[dict[str, Any]] = []
    for offer in offers(header, index, applied):
        entry: dict[str, Any] = {"input": inputs[offer.choice].tolist()}
        if offer.status > 0:
            entry["duration"] = float(offer.status * problem.period)
            entry["successors"] = list(map(cells.centre, cells_in(cells, offer.landing).tolist()))
            actions.append(entry)
        elif offer.status < 0:
            entry["cause"] = _CAUSES[offer.status]
            unavailable += [entry] * (entry not in unavailable)
    widths = np.diff(_box(layout, index))[:, 0] + 1
    growth = (read_stencil(header, layout.stencil_of(index)).starts.max(axis=1) * widths).tolist()
    n = len(problem.states)
    return {
        "cell": cells.centre(cells.at(index)),
        "bounds": cells.bounds(cells.at(index)).tolist(),
        "gamma1": [
            float(noise * step) + grown * float(step)
            for noise, step, grown in zip(allowances.noise, steps, growth, strict=True)
        ][:n],
        "gamma2": [float(m * step) for m, step in zip(allowances.gamma2, steps, strict=True)][:n],
        "actions": sorted(actions, key=lambda action: action["duration"]),
        "unavailable": unavailable,
    }


def _waits(controller: Controller, memory: int, cell: int | None) -> dict[str, float]:
    """By deadline, the longest that its goal may still be awaited."""
    problem, waits = controller.problem, controller.certificate.waits[:, memory, cell].tolist()
    pairs = zip(specification_of(problem).clocks, waits, strict=False)
    return {clock.deadline.text(): float(time_of(problem, periods)) for clock, periods in pairs}


def _passes(controller: Controller, state: Sequence[float], memory: int) -> list[Any]:
    """The boxes of inputs that a shield lets through."""
    shield, index = controller.own_shield(), controller.index_of(state, None)
    if index is None:
        return []
    memory %= len(controller.certificate.automaton.target)
    return [
        shield.passes.inputs[k].tolist() for k in shield.passes_at(memory, shield.cells.at(index))
    ]


def describe_decision(
    controller: Controller, state: Sequence[float], memory: int
) -> dict[str, Any]:
    """What a controller answers to a measurement, and what it promises from there."""
    if not 0 <= memory < controller.memories:
        raise InputError(f"--memory: this controller's memory is 0 to {controller.memories - 1}.")
    table, cell = controller.table, controller.cell_of(state)
    choice = OUTSIDE if cell is None else int(table.input[memory, cell])
    moves, has_deadlines = choice >= 0, len(controller.certificate.waits) > 0
    landing = None
    if cell is not None and moves and len(controller.landing):
        landing = controller.cells.extents(controller.landings(memory, [cell]))[0].tolist()
    return {
        "cell": None if cell is None else controller.cells.centre(cell),
        "bounds": None if cell is None else controller.cells.bounds(cell).tolist(),
        "landing": landing,
        "memory": memory,
        "winning": choice != OUTSIDE,
        "done": choice == DONE,
        "input": controller.inputs[choice].tolist() if moves else None,
        "duration": controller.duration(table.periods[memory, cell]) if moves else None,
        "next_memory": int(table.next_memory[memory, cell]) if moves else None,
        "settled": moves and bool(table.settled[memory, cell]),
        "time_bound": controller.time_bound(state, memory),
        **({"cost_bound": controller.cost_bound(state, memory)} if len(controller.cost) else {}),
        **({"deadlines": _waits(controller, memory, cell)} if moves and has_deadlines else {}),
        **({"passes": _passes(controller, state, memory) * moves} if controller.shield else {}),
    }
