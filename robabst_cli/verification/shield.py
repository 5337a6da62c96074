"""Checks a shield. Each pass is a move of its own, and must end where the table wins."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robabst_cli.abstraction.layout import Layout
from robabst_cli.abstraction.model import Abstraction, Counts, empty_tables
from robabst_cli.controller.table import OUTSIDE, Controller, Table, no_landing
from robabst_cli.logic.borders import specification_of
from robabst_cli.parallel import Progress
from robabst_cli.problem.pieces import passing_problem
from robabst_cli.verification.boxes import Array, Boxes
from robabst_cli.verification.letters import check_letters
from robabst_cli.verification.moves import Moves, in_cell, shown
from robabst_cli.verification.partition import Partition, opening_indices
from robabst_cli.verification.report import Check, Counterexample
from robabst_cli.verification.trajectories import Sampler
from robabst_cli.verification.trials import least_trials

_ROUNDS = 4  # of trajectories: at the lowest inputs, the highest, any corners, and inside
_LOOKUPS = 300


class ShieldChecker:
    def __init__(self, controller: Controller, partition: Partition) -> None:
        self._controller, self._partition, problem = controller, partition, controller.problem
        self._shield, self._passes = controller.own_shield(), controller.own_shield().passes
        self._plant = replace(passing_problem(problem), inputs=problem.inputs, shield=True)
        self._own = Partition(self._plant, self._shield.cells.splits)
        order = np.argsort(self._passes.cell, kind="stable")
        cells, self._slot = self._passes.cell[order], np.zeros(len(order), np.int64)
        self._slot[order] = np.arange(len(order)) - cells.searchsorted(cells)
        self.trajectories = 0

    def checks(self, samples: int, rng: np.random.Generator, progress: Progress) -> Iterator[Check]:
        claim = (
            f"each of {len(self._slot):,} passes follows the automaton, and all its successors win"
        )
        yield (closure := Check("shield", "proof", claim, next(filter(None, self._faults()), None)))
        if not (closure.passed and len(self._slot)):
            return
        moves = self._as_moves(self._passes.inputs[..., 0])
        for check in check_letters(moves, specification_of(self._plant), rng):
            yield replace(check, name="shield letters")
        found = next(filter(None, (self._wrong_answer(rng) for _ in range(_LOOKUPS))), None)
        claim = f"a wanted input passes just if a pass of its cell holds it ({_LOOKUPS})"
        yield Check("shield look-up", "sampling", claim, found)
        if samples:
            found = self._stray_trajectory(samples, rng, progress)
            claim = f"trajectories of passed inputs keep to their sets ({self.trajectories:,})"
            yield Check("shield trajectories", "sampling", claim, found)

    def _fault(self, faulty: Array | np.bool_, words: str) -> Counterexample | None:
        if not faulty.any():
            return None
        number, names = int(faulty.argmax()), self._plant.input_names
        low, high = self._passes.inputs[number].T.tolist()
        memory = int(self._passes.state[number])
        span = f"{shown(names, low)} to {shown(names, high)}"
        words = f"with memory {memory}, the pass from {span} {words}"
        return in_cell(
            self._own, self._passes.cell[number], words, memory=memory, passes=[low, high]
        )

    def _faults(self) -> Iterator[Counterexample | None]:
        passes, target = self._passes, self._controller.certificate.automaton.target
        for j, each in enumerate(self._plant.inputs):
            low, high = passes.inputs[:, j].T
            fits = (low == high) & np.isin(low, each.commands)
            if each.passable:
                ends = np.array(each.passable, float).astype(np.float32 if each.single else float)
                fits = (ends[0] <= low) & (low <= high) & (high <= ends[1])
            yield self._fault(~fits, f"has values that {each.name} cannot take")
        state = target[passes.state, passes.cell_letter]
        astray = (state < 0) | (target[state.clip(0), passes.tube_letter] != passes.next_memory)
        yield self._fault(astray, "does not lead the automaton to the next memory")
        own = self._by_cell()[passes.cell]
        repeats = (passes.tube_letter == own) | bool(passes.tube.shape[1])
        yield self._fault((passes.cell_letter != own) | ~repeats, "has not its cell's letter")
        yield self._fault(~(passes.tube >= 0).all(axis=(1, 2)), "has a tube that misses its start")
        yield self._fault(
            (passes.landing[..., 0] > passes.landing[..., 1]).any(1), "has no successor"
        )
        boxes = self._following()
        for i, axis in enumerate(self._plant.states):
            if axis.periodic and self._plant.margins == "tracked":
                gap = self._own.shape[i] - boxes.size[i + 1]
                doubtful = (
                    passes.clamps & (gap > 0) & (gap <= math.ceil(4 * axis.noise / axis.step))
                )
                yield self._fault(
                    doubtful, f"clamps to so long an arc of {axis.name} that noise hides its end"
                )
        losing, numbers = self._controller.table.input == OUTSIDE, np.arange(len(self._slot))
        if len(numbers) and (found := self._partition.first_above(losing, boxes, 0 * numbers)):
            where = shown(self._plant.state_names, self._partition.centre(found[1]))
            yield self._fault(
                numbers == found[0], f"may lead to the cell at {where}, which does not win"
            )

    def _following(self) -> Boxes:
        """Over [memory, *the controller's grid]: where the next look-up may fall."""
        passes, shape = self._passes, self._partition.shape
        boxes = Boxes(*np.ones((2, 1 + len(shape), len(self._slot)), np.int64))
        boxes.first[0], boxes.first[1:] = passes.next_memory, np.array(shape)[:, None] - 1
        corner = self._own.ends(passes.cell)[0]
        for i, state in enumerate(self._plant.states):
            first, last = passes.landing[:, i].T.astype(np.int64) + corner[i]
            free = ~passes.clamps & (self._plant.margins == "tracked") & (not state.values)
            # A state is within the noise of its cell, and its measurement within as much again.
            noise, opening = 2 * state.noise / state.step, opening_indices(state)
            below, above = math.ceil(noise) * free, (math.floor(noise) + 1) * free
            if state.periodic:
                first, last = first - below, last + above
            else:
                ends = np.where(free, opening.start, 0), np.where(free, opening.stop, shape[i]) - 1
                first = (first.clip(*ends) - below).clip(*ends)
                last = (last.clip(*ends) + above).clip(*ends)
            boxes.first[i + 1], boxes.size[i + 1] = (
                first % shape[i],
                (last - first + 1).clip(1, shape[i]),
            )
        return boxes

    def _by_cell(self) -> Array:
        letters = np.zeros(self._own.count, np.int16)
        letters[self._passes.cell] = self._passes.cell_letter
        return letters

    def _as_moves(self, applied: Array) -> Moves:
        """A controller and a store in which a cell's k-th pass is the move of memory k."""
        controller, passes, slots = self._controller, self._passes, int(self._slot.max()) + 1
        inputs, at = np.concatenate([controller.inputs, applied]), (passes.cell, self._slot)
        layout = Layout.of_tree(self._plant, self._shield.cells, slots)
        layout = replace(layout, inputs=len(inputs))
        tables = empty_tables(self._plant, layout, (self._own.count,))
        tables.periods[at], tables.starts[:] = self._plant.shortest_hold, np.inf
        tables.successors[at], tables.tubes[at] = passes.landing, passes.tube
        tables.choices[at] = len(controller.inputs) + np.arange(len(applied))
        letters = np.zeros_like(tables.periods)
        letters[at] = passes.tube_letter
        choice, none = np.where(tables.periods, tables.choices, OUTSIDE).T, 0 * letters.T
        table = Table(choice, tables.periods.T, none, none.astype(np.int32), none > 0)
        certificate = replace(
            controller.certificate,
            cell_letter=self._by_cell(),
            action_letter=letters.T[: slots if passes.tube.shape[1] else 0],
        )
        twin = Controller(
            self._plant,
            inputs,
            table,
            certificate,
            np.zeros(0, np.bool_),
            splits=self._own.splits,
            landing=no_landing(),
        )
        return Moves(twin, Abstraction(self._plant, layout, tables, Counts()), self._own)

    def _stray_trajectory(
        self, samples: int, rng: np.random.Generator, progress: Progress
    ) -> Counterexample | None:
        low, high = self._passes.inputs.transpose(2, 0, 1)
        least, budget = least_trials(self._plant), max(samples // _ROUNDS, 1)
        actions = self._passes.cell.astype(np.int64) * (self._slot.max() + 1) + self._slot
        for share in (0, 1, rng.integers(0, 2, low.shape), rng.random(low.shape)):
            moves = self._as_moves((low * (1 - share) + high * share).clip(low, high))
            picked = rng.permutation(actions)[: max(budget // least, 1)]
            outcome = Sampler(moves).run(picked, max(budget // len(picked), least), rng, progress)
            self.trajectories += outcome.trajectories
            if outcome.counterexample:
                return outcome.counterexample
        return None

    def _wrong_answer(self, rng: np.random.Generator) -> Counterexample | None:
        passes, number = self._passes, int(rng.integers(len(self._slot)))
        first, last = self._own.ends(passes.cell[number])
        point = self._own.point_in((first + last) // 2)
        loop, box = (
            self._controller.start(),
            passes.inputs[number if rng.random() < 0.5 else rng.integers(len(self._slot))],
        )
        loop.memory, wanted = (
            int(passes.state[number]),
            box[np.arange(len(box)), rng.integers(0, 2, len(box))],
        )
        index = self._controller.index_of(point, None)
        decision = loop.filter(point, wanted)
        if index is None or decision.status != "apply":
            return None
        cell = self._own.cell_at(index[: len(point)])
        own = np.flatnonzero((passes.cell == cell) & (passes.state == passes.state[number]))

        def holding(values: Array) -> Array:
            low, high = passes.inputs[own].transpose(2, 0, 1)
            return own[((low <= values) & (values <= high)).all(axis=1)]

        right = loop.memory in passes.next_memory[holding(decision.input)]
        right &= decision.duration == self._controller.duration(self._plant.shortest_hold)
        if not len(own) or (
            right and np.array_equal(decision.input, wanted) == bool(len(holding(wanted)))
        ):
            return None
        names = self._plant.input_names
        words = (
            f"the shield answers {shown(names, decision.input.tolist())} to {shown(names, wanted)}"
        )
        return in_cell(self._own, cell, words, measurement=point)
