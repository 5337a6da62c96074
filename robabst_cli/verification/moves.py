"""A controller's moves, looked up in the store."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from robabst_cli.abstraction.model import Abstraction
from robabst_cli.controller.table import DONE, OUTSIDE, Controller
from robabst_cli.verification.boxes import Array, Boxes
from robabst_cli.verification.partition import Partition
from robabst_cli.verification.report import Counterexample


def shown(names: Sequence[str], values: Sequence[float]) -> str:
    return ", ".join(f"{name}={value:.8g}" for name, value in zip(names, values, strict=True))


def in_cell(partition: Partition, cell: int, fault: str, **facts: Any) -> Counterexample:
    centre = partition.centre(cell)
    where = shown([state.name for state in partition.states], centre)
    return {"message": f"In the cell at {where}, {fault}.", "cell": centre, **facts}


def inputs_of(abstraction: Abstraction, stencil: Array, action: Array) -> Array:
    """The rows of the problem's inputs that some actions apply."""
    if abstraction.layout.slots:
        return np.asarray(abstraction.tables.choices[stencil, action])
    return action // abstraction.layout.holds


def describe_action(
    controller: Controller, choice: int, periods: int
) -> tuple[str, dict[str, Any]]:
    """An input and its hold, in words and as facts."""
    if not 0 <= choice < len(controller.inputs):
        return f"input number {choice}, which does not exist", {}
    values, duration = controller.inputs[choice].tolist(), controller.duration(periods)
    held = shown(controller.problem.input_names, values) or "the plant's motion"
    return f"{held} for {duration:g}", {"input": values, "duration": duration}


class Moves:
    """The nodes (memory and cell) at which the table applies an input. Arrays are over these."""

    def __init__(
        self, controller: Controller, abstraction: Abstraction, partition: Partition
    ) -> None:
        self.controller, self.abstraction, self.partition = controller, abstraction, partition
        self.nodes = np.nonzero(
            (controller.table.input != OUTSIDE) & (controller.table.input != DONE)
        )
        self.memory, self.cell = self.nodes
        self.state = self.memory % len(controller.certificate.automaton.target)
        self.index, self.stencil = partition.ends(self.cell)[0], self.cell
        layout = abstraction.layout
        if not layout.slots:
            own = [i * (not shared) for i, shared in zip(self.index, layout.shared, strict=True)]
            self.stencil = np.asarray(np.ravel_multi_index(own, layout.stencil_shape))
        self.periods = controller.table.periods[self.nodes]
        self.action = self._actions()

    def _actions(self) -> Array:
        """The store's action with the chosen input and hold; -1 where the cell has none."""
        layout, offered = self.abstraction.layout, self.abstraction.tables.periods
        action = np.full(len(self.cell), -1)
        choice = self.controller.table.input[self.nodes]
        exists = (choice >= 0) & (choice < layout.inputs) & (self.periods > 0)
        first = choice * exists * (0 if layout.slots else layout.holds)
        for slot in range(layout.slots or layout.holds):
            fits = self.abstraction.flat(offered)[self.stencil, first + slot] == self.periods
            fits &= inputs_of(self.abstraction, self.stencil, first + slot) == choice
            action = np.where(exists & fits, first + slot, action)
        allowed = self.abstraction.flat(self.abstraction.tables.allowed)[self.stencil, action]
        for k, axis in enumerate(layout.sliding_axes):
            at = self.index[axis]
            action[(at < allowed[:, k, 0]) | (at > allowed[:, k, 1])] = -1
        return action

    def stored(self, table: Array) -> Array:
        """Each move's entry in a table of the store."""
        return self.abstraction.flat(table)[self.stencil, self.action]

    @cached_property
    def successors(self) -> Boxes:
        """Boxes over [memory, *grid]. In a damaged store their sizes may be below 1."""
        return self._boxes(self.stored(self.abstraction.tables.successors))

    @cached_property
    def landing(self) -> Boxes:
        """Those to which the controller clamps; the successors if it has none for its moves."""
        landing, nodes = self.controller.landing, self.controller.table.input.shape
        usable = landing.shape == (*nodes, len(self.index), 2)
        return self._boxes(landing[self.nodes]) if usable else self.successors

    @cached_property
    def following(self) -> Boxes:
        """Those in which the next look-up may fall.

        Where nothing is clamped, a measurement lies up to twice the noise beyond the successors.
        """
        stored, boxes = self.successors, Boxes(*map(np.copy, self.landing))
        for i, (state, count) in enumerate(
            zip(self.partition.axes, self.partition.shape, strict=True), 1
        ):
            if self.controller.problem.margins != "tracked" or not state.measured:
                continue
            noise, (floor, ceiling) = 2 * state.noise / state.step, state.saturates
            below = math.ceil(noise) + state.resting * ceiling
            above = math.floor(noise) + (not state.values) + state.resting * floor
            first, size = stored.first[i].astype(np.int64) - below, stored.size[i] + below + above
            if state.periodic:
                free = boxes.size[i] == count
                boxes.first[i, free], boxes.size[i, free] = first[free] % count, size[free]
            else:
                end = np.minimum(first + size, boxes.first[i] + boxes.size[i])
                boxes.first[i] = np.maximum(first, boxes.first[i])
                boxes.size[i] = end - boxes.first[i]
            boxes.size[i] = boxes.size[i].clip(max=count)
        return Boxes(boxes.first, boxes.size.clip(1))

    def _boxes(self, offsets: Array) -> Boxes:
        boxes = Boxes(*np.ones((2, 1 + len(self.index), len(self.cell)), np.int32))
        boxes.first[0] = self.controller.table.next_memory[self.nodes] % self.controller.memories
        for i, count in enumerate(self.partition.shape):
            first, last = offsets[:, i].T.astype(np.int64) + self.index[i]
            if not self.partition.axes[i].periodic:  # beyond X, the nearest cell is meant
                empty = first > last
                first, last = first.clip(0, count - 1), last.clip(0, count - 1)
                last[empty] = -1
            boxes.first[i + 1] = first % count
            boxes.size[i + 1] = (last - first + 1).clip(0, count)
        return boxes

    def first_fault(self, faulty: Array | np.bool_, fault: str) -> Counterexample | None:
        return self.fault_at(int(faulty.argmax()), fault) if faulty.any() else None

    def fault_at(self, move: int, fault: str, **facts: Any) -> Counterexample:
        memory = int(self.memory[move])
        choice = int(self.controller.table.input[memory, self.cell[move]])
        action, applied = describe_action(self.controller, choice, self.periods[move])
        fault = f"with memory {memory}, the move ({action}) {fault}"
        return in_cell(self.partition, self.cell[move], fault, memory=memory, **applied, **facts)

    def successor_above(
        self,
        values: Array,
        limits: Array | int,
        among: Array,
        fault: Callable[[int, int, int], str],
    ) -> Counterexample | None:
        """Finds, `among` the moves, a successor whose value [memory, cell] is over a move's limit.

        `fault` words it, given the move and the successor's memory and cell.
        """
        rows, limits = np.flatnonzero(among), np.broadcast_to(limits, among.shape)
        found = self.partition.first_above(values, self.following.take(rows), limits[rows])
        if found is None:
            return None
        move, cell = int(rows[found[0]]), found[1]
        memory, centre = int(self.successors.first[0, move]), self.partition.centre(cell)
        where = shown(self.controller.problem.state_names, centre)
        words = f"may lead to the cell at {where}, {fault(move, memory, cell)}"
        return self.fault_at(move, words, successor=centre)
