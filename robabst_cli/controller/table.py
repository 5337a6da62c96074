"""The controller: a table over memory and cells, and its look-up."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, SupportsInt

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robabst_cli.abstraction.cells import Cells, no_splits
from robabst_cli.abstraction.grid import Grid
from robabst_cli.controller.shield import Shield
from robabst_cli.errors import InputError
from robabst_cli.logic.automaton import Automaton
from robabst_cli.problem.model import Problem
from robabst_cli.problem.vectors import Vector, in_order

# In `Table.input`, in place of an index.
OUTSIDE = -1
DONE = -2

Landing = list[list[int]]  # for each axis, the first and last grid index


class Table(NamedTuple):
    """Arrays over [memory, cell]. Every run starts with memory 0.

    Memory is the automaton's state, plus a multiple of their number if more is remembered.
    """

    input: NDArray[np.int32]  # a row of `Controller.inputs`, or OUTSIDE or DONE
    periods: NDArray[np.int16]  # how long to hold it
    next_memory: NDArray[np.int16]
    time: NDArray[np.int32]  # periods, at worst, to the next goal
    settled: NDArray[np.bool_]  # from here on, p of every `F G p` holds


@dataclass(frozen=True)
class Certificate:
    """Why the table wins, in a form that can be checked without the solver.

    Each move reads `cell_letter`, then `action_letter` if there is one, and has the larger of the
    two colours. Take the ranks whose colour is at least the move's, in the order stored: from a
    node to any successor that is not done, this tuple never grows, and under an odd colour it
    shrinks.

    `waits` bounds, in periods, how long each deadline's goal may still be awaited: along a move
    that awaits it, the bound falls by the hold.
    """

    propositions: tuple[str, ...]  # bit i of a letter claims that proposition i holds
    automaton: Automaton
    cell_letter: NDArray[np.int16]  # [cell] -> index into `automaton.letters`
    action_letter: NDArray[np.int16]  # [memory, cell]; no rows if a step reads one letter
    rank_colours: tuple[int, ...]  # odd, descending
    ranks: NDArray[np.int32]  # [rank, memory, cell]
    # [deadline, memory, cell]
    waits: NDArray[np.int32] = field(default_factory=lambda: np.zeros((0, 0, 0), np.int32))


class Decision(NamedTuple):
    """An answer to a measurement. `input` and `duration` count only if `status` is `apply`."""

    status: Literal["apply", "done", "outside"]
    input: NDArray[np.float64]
    duration: float


def no_landing() -> NDArray[np.int32]:
    return np.zeros((0, 0, 0, 2), np.int32)


@dataclass(frozen=True, eq=False)
class Controller:
    """A controller for `problem`. `start` begins a run of it."""

    problem: Problem
    inputs: NDArray[np.float64]  # [combination, input]
    table: Table
    certificate: Certificate
    initial_cells: NDArray[np.bool_]  # [cell]: those that `initial` needs; empty without it
    store_path: str = ""
    store_digest: str = ""
    splits: NDArray[np.int32] = field(default_factory=no_splits)  # as in `Cells`
    # [memory, cell, state] -> the first and last grid index, counted from the cell's first, to
    # which the next measurement is clamped. It has no rows unless `Problem.keeps_landing`.
    landing: NDArray[np.int32] = field(default_factory=no_landing)
    # [memory, cell] -> at most what it costs to the next goal. It has no rows without a `cost`.
    cost: NDArray[np.float64] = field(default_factory=lambda: np.zeros((0, 0)))
    shield: Shield | None = None

    def __repr__(self) -> str:
        return (
            f"<Controller for {self.problem.name}: {np.count_nonzero(self.winning):,} of "
            f"{self.cells.count:,} cells win{', with a shield' * bool(self.shield)}>"
        )

    @cached_property
    def grid(self) -> Grid:
        return Grid.of(self.problem)

    @cached_property
    def cells(self) -> Cells:
        return Cells(self.grid, self.splits)

    @property
    def memories(self) -> int:
        return len(self.table.input)

    @cached_property
    def winning(self) -> NDArray[np.bool_]:
        """The cells from which a run may start. On a uniform grid it has an axis for each state."""
        return (self.table.input[0] != OUTSIDE).reshape(self.cells.shape)

    @cached_property
    def gentlest(self) -> int:
        """The row of `inputs` that is nearest to zero."""
        return int(np.abs(self.inputs).sum(axis=1).argmin())

    @property
    def starts(self) -> NDArray[np.bool_]:
        """[cell]: those that `initial` needs, or without it all that win."""
        return self.initial_cells if self.problem.initial else self.winning.ravel()

    def start(self) -> Loop:
        return Loop(self)

    def own_shield(self) -> Shield:
        if self.shield is None:
            raise InputError(
                f"the controller for {self.problem.name} has no shield, so it takes no wanted "
                "input. Add 'shield: true' to the problem, and build it again."
            )
        return self.shield

    def duration(self, periods: SupportsInt) -> float:
        period = self.problem.period
        return int(periods) * period.numerator / period.denominator

    def time_bound(self, measurement: Vector, memory: int = 0) -> float | None:
        """The longest it takes from this measured instant to the next goal; None outside.

        For `F G p` the goal is the first entry into p. The instant at which the goal is measured
        may be up to the delay later than the holds alone suggest.
        """
        return self.time_from(self.cell_of(measurement), memory)

    def time_from(self, cell: int | None, memory: int) -> float | None:
        if cell is None or self.table.input[memory, cell] == OUTSIDE:
            return None
        periods = int(self.table.time[memory, cell])
        return float(periods * self.problem.period + self.problem.delay) if periods else 0.0

    def cost_bound(self, measurement: Vector, memory: int = 0) -> float | None:
        """The most that it costs from this measured instant to the goal of `time_bound`.

        None outside, without a `cost`, and where no bound was found.
        """
        return self.cost_from(self.cell_of(measurement), memory)

    def cost_from(self, cell: int | None, memory: int) -> float | None:
        if cell is None or not len(self.cost) or self.table.input[memory, cell] == OUTSIDE:
            return None
        bound = float(self.cost[memory, cell])
        return bound if math.isfinite(bound) else None

    def cell_of(self, measurement: Vector, within: Landing | None = None) -> int | None:
        """The cell of a measurement, clamped to a box of grid indices if one is given."""
        index = self.index_of(measurement, within)
        return None if index is None else self.cells.at(index)

    def index_of(self, measurement: Vector, within: Landing | None) -> tuple[int, ...] | None:
        values = in_order(measurement, self.problem.measured_names, "a measurement")
        if len(values) != len(self.grid.measured) or not all(map(math.isfinite, values)):
            names = ", ".join(self.problem.measured_names)
            raise InputError(
                f"a measurement is one finite number for each of {names}: got {values}"
            )
        return self.grid.locate(values, within)

    def landing_of(self, memory: int, cell: int) -> Landing | None:
        """Where the answer at a node leaves the state, if the margins are tracked."""
        if not len(self.landing):
            return None
        return (self.landing[memory, cell] + self.cells.boxes(cell)[:, :1]).tolist()

    def landings(self, memory: int, cells: ArrayLike) -> NDArray[np.int32]:
        """The same for many cells, as boxes within the grid."""
        offsets = self.landing[memory, np.asarray(cells)]
        return self.grid.within(offsets + self.cells.boxes(cells)[..., :1])

    def landings_after(self, passes: ArrayLike) -> NDArray[np.int32]:
        """The same for some of the shield's passes, which leave the last inputs unknown."""
        own = self.own_shield().landings(passes)
        boxes = np.tile(np.array(self.grid.shape, np.int32)[:, None] - 1, (len(own), 1, 2))
        boxes[:, : own.shape[1]] = own
        return boxes

    def clamps(self, memory: int) -> NDArray[np.bool_]:
        """[cell]: whether its answer limits the next measurement."""
        found = np.zeros(self.cells.count, np.bool_)
        if len(self.landing):
            cells = np.flatnonzero(self.table.input[memory] >= 0)
            found[cells] = self.grid.inner_faces(self.landings(memory, cells)).any(axis=(1, 2))
        return found


class Loop:
    """One run of a controller: it takes measurements in turn and keeps the memory."""

    def __init__(self, controller: Controller) -> None:
        self.controller = controller
        self.reset()

    def __repr__(self) -> str:
        return (
            f"<Loop of {self.controller.problem.name}: memory {self.memory}{', done' * self.done}>"
        )

    def reset(self) -> None:
        self.memory = 0
        self.done = False
        self.settled = False
        self.landing: Landing | None = None  # of the last answer, if the margins are tracked
        self.cell: int | None = None  # of the last measurement
        self.overridden = False  # whether `filter` last gave another input than the wanted one
        self.held = self.controller.inputs[self.controller.gentlest]  # the last input given
        self._waiting = 0  # periods for which `tick` repeats it

    def frozen(self) -> NDArray[np.float64]:
        """All that later answers depend on, as numbers. They are zeros before the first answer."""
        landing = self.landing or [[0, 0]] * len(self.controller.grid.axes)
        moved = (self.held != self.controller.inputs[self.controller.gentlest]).any()
        flags = self.memory, self.done, self._waiting, self.landing is not None, moved
        return np.array([*flags, *self.held * moved, *np.ravel(landing)], np.float64)

    @staticmethod
    def thawed(controller: Controller, numbers: NDArray[np.float64]) -> Loop:
        loop, (flags, held, landing) = (
            Loop(controller),
            np.split(numbers, [5, 5 + controller.inputs.shape[1]]),
        )
        loop.memory, done, loop._waiting, landed, moved = map(round, flags.tolist())
        loop.done, loop.held = bool(done), held.copy() if moved else loop.held
        loop.landing = np.rint(landing).astype(int).reshape(-1, 2).tolist() if landed else None
        return loop

    def tick(self, measurement: Vector, wanted: Vector | None = None) -> Decision:
        """`step` or `filter`, called once in every period. In a hold it reads no argument."""
        period = self.controller.duration(1)
        if self._waiting:
            self._waiting -= 1
            return Decision("apply", self.held.copy(), period)
        decision = self.step(measurement) if wanted is None else self.filter(measurement, wanted)
        return decision._replace(duration=period) if decision.status == "apply" else decision

    def step(self, measurement: Vector) -> Decision:
        """`done` is final. `outside` leaves the memory as it was, and ends the guarantee.

        No answer then says where the state goes, so the next measurement is taken as it is.
        """
        return self._answer(self.controller.index_of(measurement, self.landing))

    def filter(self, measurement: Vector, wanted: Vector) -> Decision:
        """The wanted input for the shortest hold, if that is proved to keep the run winning.

        Otherwise the nearest input that is; or, if there is none, the answer of `step`.
        """
        controller, shield = self.controller, self.controller.own_shield()
        asked = in_order(wanted, controller.problem.input_names, "a wanted input")
        if len(asked) != len(controller.problem.inputs):
            names = ", ".join(controller.problem.input_names)
            raise InputError(f"a wanted input is one number for each of {names}: got {asked}")
        index = controller.index_of(measurement, self.landing)
        state = self.memory % len(controller.certificate.automaton.target)
        decision = self._answer(index)
        self.settled, self.overridden = False, False  # a later pass may leave again
        if index is None or decision.status != "apply":
            return decision
        if found := shield.nearest(state, index, asked):
            number, periods = found[0], controller.problem.shortest_hold
            self._waiting, self.held, self.landing = periods - 1, np.array(found[1]), None
            if shield.passes.clamps[number]:
                self.landing = controller.landings_after([number])[0].tolist()
            self.memory = int(shield.passes.next_memory[number])
            decision = Decision("apply", self.held.copy(), controller.duration(periods))
        self.overridden = not shield.is_wanted(decision.input, asked)
        return decision

    def _answer(self, index: tuple[int, ...] | None) -> Decision:
        controller, table = self.controller, self.controller.table
        cell = self.cell = None if index is None else controller.cells.at(index)
        choice = OUTSIDE if cell is None else int(table.input[self.memory, cell])
        self.done, self._waiting = self.done or choice == DONE, 0
        if self.done or cell is None or choice == OUTSIDE:
            self.landing = None
            return Decision("done" if self.done else "outside", np.zeros(0), 0.0)
        periods = int(table.periods[self.memory, cell])
        self._waiting, self.held = periods - 1, controller.inputs[choice]
        self.settled = self.settled or bool(table.settled[self.memory, cell])
        self.landing = controller.landing_of(self.memory, cell)
        self.memory = int(table.next_memory[self.memory, cell])
        return Decision("apply", self.held.copy(), controller.duration(periods))
